import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import mysql from "mysql2/promise";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { apply, type Db, history, rollback } from "../../../src/index.js";
import { cleanUp } from "../../support/clean-up.js";
import { startProgram } from "../../support/cli.js";
import { available, describeDatabase, uniqueName } from "../../support/engines.js";
import { failure, idsOf, project } from "../../support/project.js";
import { queryOnce, serverUrl } from "../../support/query-once.js";
import { Servers } from "../../support/servers.js";

/** These tests change the server's global settings, so they have a server of their own. */
describe.skipIf(!available.mysql)("a MariaDB server", () => {
  let [root, server, socket] = ["", "", ""];
  let servers: Servers;
  const administer = (sql: string) =>
    execFileSync("mariadb", ["--no-defaults", "-uroot", `--socket=${socket}`, "mysql"], { input: sql });

  beforeAll(async () => {
    root = mkdtempSync(join(tmpdir(), "slinky-mariadb-"));
    servers = new Servers(root);
    const started = await servers.mysql(["--plugin-load-add=auth_ed25519", "--innodb-force-primary-key"]);
    [server, socket] = [serverUrl("mysql", started.port), started.socket];
    // A zone that, like Berlin's, skips 02:00 to 03:00 on 28 March 2027.
    administer(`INSERT INTO time_zone VALUES (1, 'N'); INSERT INTO time_zone_name VALUES ('Saving', 1);
      INSERT INTO time_zone_transition_type VALUES (1, 0, 3600, 0, 'W'), (1, 1, 7200, 1, 'S');
      INSERT INTO time_zone_transition VALUES (1, ${Date.parse("2027-03-28T01:00Z") / 1000}, 1)`);
  });
  afterAll(async () => {
    await servers.stop();
    rmSync(root, { recursive: true, force: true });
  });

  async function create() {
    const name = uniqueName();
    administer(`CREATE DATABASE ${name}`);
    const url = `${server}/${name}`;
    const query = (sql: string) => queryOnce("mysql", url, sql);
    return describeDatabase({ engine: "mysql", name, url, query, session: async () => query });
  }
  /** Returns the function that takes the setting back. */
  function setGlobal(name: string, value: string) {
    administer(`SET GLOBAL ${name} = ${value}`);
    const undo = () => administer(`SET GLOBAL ${name} = DEFAULT`);
    cleanUp(undo);
    return undo;
  }
  function userOf(db, privileges: string) {
    administer(
      `CREATE USER IF NOT EXISTS ${db.name} IDENTIFIED BY 'pw'; GRANT ${privileges} ON ${db.name}.* TO ${db.name}`,
    );
    return db.url.replace(/\/\/.*@/, `//${db.name}:pw@`);
  }
  const table = (id: string) => ({
    [`${id}.sql`]: `CREATE TABLE t_${id} (i INT PRIMARY KEY);`,
    [`${id}.rollback.sql`]: `DROP TABLE t_${id};`,
  });

  test("in a long run, max_allowed_packet limits each statement, and not the whole migration", async () => {
    const updates = `UPDATE t_a0 SET i = LENGTH('${"漢".repeat(2000)}');`.repeat(10);
    const earlier = Array.from({ length: 9 }, (_, n) => table(`a${n}`));
    const p = await project(Object.assign({ "z.sql": updates }, ...earlier), create);
    setGlobal("max_allowed_packet", "49152");
    await apply(p.options);
    expect(await p.db.applied()).toHaveLength(10);
  });
  const THREE = { ...table("a"), ...table("b"), ...table("c") };

  test.each([
    ["sql_safe_updates", "1"],
    ["sql_select_limit", "1"],
    ["sql_select_limit", "0"],
    ["max_join_size", "1"],
    ["completion_type", "'CHAIN'"],
    ["completion_type", "'RELEASE'"],
  ])("with %s = %s keeps its history, and the migrations keep the setting", async (name, value) => {
    const sees = `CREATE TABLE seen (v VARCHAR(30) PRIMARY KEY); INSERT INTO seen VALUES (@@${name} = ${value});`;
    const p = await project({ ...THREE, "d.sql": sees, "d.rollback.sql": "DROP TABLE seen;" }, create);
    const undo = setGlobal(name, value);
    for (const lockMode of ["auto", "table"]) {
      expect(idsOf(await apply({ ...p.options, lockMode }))).toEqual(["a", "b", "c", "d"]);
      expect(idsOf(await apply(p.options))).toEqual([]);
      expect(idsOf(await rollback({ ...p.options, lockMode, count: -1 }))).toEqual(["d", "c", "b", "a"]);
    }
    const handle = await mysql.createConnection(p.db.url);
    cleanUp(() => handle.destroy());
    const settings = async () => (await handle.query(`SELECT @@${name}, @@sql_big_selects LIMIT 1`))[0];
    const before = await settings();
    await apply({ ...p.options, database: handle, onConnect: "SET @a = 1" });
    expect(await settings()).toEqual(before);
    undo();
    expect([await p.db.column("SELECT v FROM seen"), await p.db.column("SELECT pid FROM yoyo_lock")]).toEqual([
      ["1"],
      [],
    ]);
  });

  test("in the hour that its zone skips still records migrations, at times that yoyo reads", async () => {
    const p = await project(table("a"), create);
    setGlobal("time_zone", "'Saving'");
    vi.useFakeTimers({ toFake: ["Date"], now: new Date("2027-03-28T01:30:00Z") });
    cleanUp(() => vi.useRealTimers());
    await apply(p.options);
    vi.setSystemTime(new Date("2027-03-28T02:30:00Z"));
    p.write(table("b"));
    await apply(p.options);
    p.write({ "b.sql": "DO 0" });
    expect(await history(p.options)).toMatchObject([
      { appliedAt: "2027-03-28T01:30:00.000Z" },
      { appliedAt: "2027-03-28T03:00:00.000Z", changed: true },
    ]);
    if (!available.yoyo) return;
    const listed = await startProgram(available.yoyo, ["list", "--batch"], p.root).ended;
    expect(listed.stdout).toMatch(/^A +a .*^A +b /ms);
  });

  test.each(["URL", "handle"])("gets back the values that code read, through a %s", async (kind) => {
    const db = await create();
    const columns = "(id INT PRIMARY KEY, a DATETIME(6), b TIMESTAMP(6) NULL, c DATE, f FLOAT, d DOUBLE)";
    administer(`USE ${db.name}; CREATE TABLE src ${columns}; CREATE TABLE dst ${columns}; INSERT INTO src VALUES
      (1, '2027-03-28 02:30:00.123456', '2020-03-04 05:06:07.000001', '0099-03-04', 16777216, 0.1 + 0.2e0),
      (2, '0000-00-00', '0000-00-00', '2020-00-15', 0.1, 1.7976931348623157e308),
      (3, '9999-12-31 23:59:59.999999', NULL, '0000-00-00', 3.4028234e38, 1.2345678901234567e-300)`);
    setGlobal("time_zone", "'Saving'");
    vi.stubEnv("TZ", "Europe/Berlin");
    cleanUp(() => vi.unstubAllEnvs());
    let floats: unknown[];
    async function copy(inner: Db) {
      const unbound = await inner.query("SELECT * FROM src");
      floats = unbound.map(({ f }) => f);
      const bound = await inner.sql`SELECT id + 10 AS id, a, b, c, f, d FROM src WHERE id > ${0}`;
      for (const { id, a, b, c, f, d } of [...unbound, ...bound]) {
        expect(a).toBeInstanceOf(Date);
        await inner.sql`INSERT INTO dst VALUES (${id}, ${a}, ${b}, ${c}, ${f}, ${d})`;
      }
    }
    const handle = await mysql.createConnection(db.url);
    cleanUp(() => handle.destroy());
    await apply({ database: kind === "URL" ? db.url : handle, migrations: [{ id: "a", apply: copy }] });
    const same = [..."abcfd"].map((column) => `src.${column} <=> dst.${column}`).join(" AND ");
    expect(await db.column(`SELECT dst.id FROM src JOIN dst ON ${same} ORDER BY 1`)).toEqual([1, 2, 3, 11, 12, 13]);
    expect(floats.slice(0, 2)).toEqual([16777216, 0.1]);
  });

  test("that cuts a value to fit is heard by default", async () => {
    const p = await project(
      {
        "a.sql": `CREATE TABLE t (v VARCHAR(5) PRIMARY KEY); SET sql_mode = '';\nINSERT INTO t VALUES ('abcdefg');\nALTER TABLE t MODIFY v CHAR(2);\nDROP TABLE IF EXISTS absent;`,
        "b.mjs": `export async function apply(db) {
          await db.query("INSERT IGNORE INTO t VALUES ('xyz')");
          console.log("count", (await db.query("SELECT ROW_COUNT() AS n"))[0].n);
        }`,
      },
      create,
    );
    const { code, stdout, stderr } = await p.cli("apply");
    expect([code, stdout]).toEqual([0, expect.stringContaining("count 1")]);
    expect(stderr.trim().split("\n")).toEqual(
      [/a\.sql:2:1: /, /a\.sql:3:1: /, /\bb: /].map(({ source }) =>
        expect.stringMatching(`${source}.*truncated.*1265`),
      ),
    );
  });

  test.each(["URL", "on_connect", "server"])(
    "has its sql_mode followed by the splitter, from the %s",
    async (place) => {
      const mode = "NO_BACKSLASH_ESCAPES";
      const p = await project(
        { "a.sql": String.raw`CREATE TABLE t (v CHAR(9) PRIMARY KEY); INSERT INTO t VALUES ('C:\'); DO 1;` },
        create,
      );
      if (place === "server") setGlobal("sql_mode", `'${mode}'`);
      const database = place === "URL" ? `${p.db.url}?sql_mode=${mode}` : p.db.url;
      await apply({
        ...p.options,
        database,
        onConnect: place === "on_connect" ? `SET sql_mode = '${mode}'` : undefined,
      });
      p.write({ "b.sql": String.raw`ALTER TABLE t ADD "w\" INT; UPDATE t SET "w\" = length('\'');` });
      await apply({ ...p.options, database: `${p.db.url}?sql_mode=ANSI_QUOTES` });
      expect(await p.db.query("SELECT * FROM t")).toEqual([{ v: "C:\\", "w\\": 1 }]);
    },
  );

  test("with a short wait_timeout does not end a lease", async () => {
    const p = await project({ "a.sql": "DO SLEEP(3);" }, create, "lock_mode = table\nlock_lease = 8s");
    setGlobal("wait_timeout", "1");
    expect(idsOf(await apply(p.options))).toEqual(["a"]);
  });

  test("that is read-only, or withholds a privilege, gets a message with the step and the remedy", async () => {
    const p = await project(table("a"), create);
    const messageAs = async (privileges: string) =>
      (await failure(apply({ ...p.options, database: userOf(p.db, privileges) }))).message;
    expect(await messageAs("SELECT")).toMatch(
      /^Creating the history tables failed: CREATE command denied.*\nGrant the account/,
    );
    await apply(p.options);
    p.write({ "b.sql": "ALTER TABLE t_a ADD j INT;" });
    expect(await messageAs("SELECT")).toMatch(/^Taking the lock failed: INSERT command denied.*\nGrant the account/);
    expect(await messageAs("INSERT, UPDATE, DELETE")).toMatch(
      /ALTER command denied.*Grant the account.*After you have dealt with the cause/s,
    );
    setGlobal("read_only", "1");
    expect(await messageAs("ALL")).toMatch(
      /^Taking the lock failed: .*read-only.*\n.*Connect to the server that takes writes/,
    );
  });

  test("whose own time limit ends a statement is told how to lift it, and that works", async () => {
    const p = await project({ "a.sql": "CREATE TABLE t (i INT PRIMARY KEY) AS SELECT SLEEP(1.5) AS i;" }, create);
    setGlobal("max_statement_time", "1");
    const [, onConnect] = /config: on_connect = (.*)/.exec((await failure(apply(p.options))).message);
    expect(idsOf(await apply({ ...p.options, onConnect }))).toEqual(["a"]);
  });

  test.each(["x", "pässword with 🌲 and more than thirty-two bytes"])(
    "lets an ed25519 user in with %j",
    async (password) => {
      const p = await project(table("a"), create, "lock_mode = table");
      const { name, url } = p.db;
      administer(
        `SET NAMES utf8mb4; GRANT ALL ON ${name}.* TO ${name} IDENTIFIED VIA ed25519 USING PASSWORD('${password}')`,
      );
      const as = (secret: string) => ({
        ...p.options,
        database: url.replace(/\/\/.*@/, `//${name}:${encodeURIComponent(secret)}@`),
      });
      await expect(apply(as("wrong"))).rejects.toThrow("Access denied");
      expect(idsOf(await apply(as(password)))).toEqual(["a"]);
    },
  );
});
