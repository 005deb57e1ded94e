import mysql from "mysql2/promise";
import { expect, test } from "vitest";
import { apply, check } from "../../src/index.js";
import { cleanUp } from "../support/clean-up.js";
import { available, onEngines, uniqueName } from "../support/engines.js";
import { folderWith } from "../support/files.js";
import { project } from "../support/project.js";
import { queryOnce, serverUrl } from "../support/query-once.js";

const as = (user: string, url: string) => url.replace(/\/\/[^@]*@/, `//${user}:pw@`);
const unread = ({ notCompared = [] }) =>
  notCompared.filter(({ side }) => side === "left").map(({ kind, name }) => `${kind} ${name}`);

onEngines(["mysql"], (create) => {
  async function twoDatabases(grant: string) {
    const [p, other, user] = [await project({}, create), await create(), uniqueName()];
    await other.query(`CREATE USER ${user} IDENTIFIED BY 'pw'`);
    cleanUp(() => other.query(`DROP USER ${user}`));
    for (const [n, db] of [p.db, other].entries()) {
      await db.query("CREATE TABLE t (i INT)");
      await db.query(`CREATE VIEW v AS SELECT ${n} AS n`);
      await db.query(`CREATE FUNCTION f() RETURNS INT RETURN ${n}`);
      await db.query(`CREATE TRIGGER g BEFORE INSERT ON t FOR EACH ROW DO ${n}`);
      await db.query(`CREATE EVENT e ON SCHEDULE AT '2036-01-01' DO DO ${n}`);
      await db.query(
        `GRANT ${grant.replace("DB", db.name.replace("_", grant.includes("*") ? "\\_" : "_"))} TO ${user}`,
      );
    }
    return { p, other, user, options: { database: as(user, p.db.url), other: as(user, other.url), config: false } };
  }

  test("a routine whose body the user cannot read is named, and the comparison is not called clean", async () => {
    const { p, options } = await twoDatabases("ALL ON `DB`.*");
    const args = ["check", options.other, "-d", options.database, "--ignore", "views,triggers,events"];
    const { code, stdout } = await p.cli(...args);
    expect(code).toBe(1);
    expect(stdout).toMatch(/^Not compared: functions FUNCTION f in .*only to its definer/);
    expect(stdout).not.toContain("No differences");
    expect(await p.cli(...args, "functions")).toMatchObject({ code: 0, stdout: "No differences.\n" });
    expect((await check({ ...options, format: "html" })).report).toContain("<h2>Not compared (2)</h2>");
    expect(unread(await check({ ...options, privileges: true }))).toEqual(["functions FUNCTION f", "privileges *"]);
  });

  test("kinds that the user cannot list are named, and are not said to be absent", async () => {
    const { other, options } = await twoDatabases("SELECT ON `DB`.*");
    const result = await check({ ...options, other: other.url });
    expect(result.differences).toEqual([]);
    expect(unread(result)).toEqual(["views v", "functions *", "triggers *", "events *"]);
  });

  test("a user with a grant on one table may not see the others", async () => {
    const { other, options } = await twoDatabases("SELECT ON `DB`.t");
    const result = await check({ ...options, other: other.url });
    expect(result.differences).toEqual([]);
    expect(unread(result)).toContain("tables *");
  });

  test("--privileges sees the grants on tables, columns and routines", async () => {
    const { p, other, user } = await twoDatabases("SELECT ON `DB`.t");
    await p.db.query(`GRANT INSERT, UPDATE (i) ON t TO ${user}`);
    await p.db.query(`GRANT EXECUTE ON FUNCTION f TO ${user}`);
    const { differences } = JSON.parse((await p.cli("check", other.url, "--privileges", "--json")).stdout);
    expect(differences.filter(({ kind }) => kind === "privileges")).toMatchObject([
      { name: `columns t.i TO ${user}@%`, left: "Update", right: null },
      { name: `functions FUNCTION f TO ${user}@%`, left: "Execute", right: null },
      { name: `tables t TO ${user}@%`, left: "Select,Insert", right: "Select" },
    ]);
  });

  test("a borrowed connection's settings change nothing, and are kept", async () => {
    const [left, right] = [await create(), await create()];
    for (const db of [left, right]) {
      await db.query("CREATE TABLE t (a TIMESTAMP DEFAULT '2030-01-01')");
      // One view's table has the name of its database.
      await db.query(`CREATE TABLE ${left.name} (i INT)`);
      await db.query(`CREATE VIEW v AS SELECT i FROM ${left.name}`);
    }
    const handle = await mysql.createConnection(left.url);
    cleanUp(() => handle.end());
    await handle.query("SET sql_mode = 'ANSI_QUOTES', time_zone = '+03:00', sql_quote_show_create = 0");
    expect((await check({ database: handle, other: right.url, config: false })).report).toBe("No differences.");
    const [rows] = await handle.query("SELECT @@sql_mode AS mode, @@time_zone AS zone");
    expect(rows).toEqual([{ mode: "ANSI_QUOTES", zone: "+03:00" }]);
  });
});

onEngines(["postgres"], (create) => {
  test("a user who is no superuser is told which user mappings and subscriptions were not compared", async () => {
    const user = uniqueName();
    const admin = (sql: string) =>
      queryOnce("postgres", `${serverUrl("postgres", available.postgres.port)}/postgres`, sql);
    await admin(`CREATE ROLE ${user} LOGIN PASSWORD 'pw'`);
    cleanUp(() => admin(`DROP ROLE ${user}`));
    const [left, right] = [await create(), await create()];
    for (const [n, db] of [left, right].entries()) {
      await db.query(`CREATE SCHEMA closed; CREATE TABLE closed.t (i serial PRIMARY KEY); CREATE TYPE closed.e AS ENUM ();
        CREATE FOREIGN DATA WRAPPER w; CREATE SERVER s FOREIGN DATA WRAPPER w; GRANT USAGE ON FOREIGN SERVER s TO ${user};
        CREATE USER MAPPING FOR postgres SERVER s OPTIONS (password 'CANARY${n}');
        CREATE USER MAPPING FOR ${user} SERVER s OPTIONS (password 'CANARY${n}');
        CREATE SUBSCRIPTION b CONNECTION 'dbname=none password=CANARY${n}' PUBLICATION p WITH (connect = false, slot_name = NONE)`);
      cleanUp(() => db.query("DROP SUBSCRIPTION b"));
    }
    const result = await check({
      database: as(user, left.url),
      other: as(user, right.url),
      privileges: true,
      config: false,
    });
    expect(unread(result)).toEqual(["foreign-data USER MAPPING FOR postgres SERVER s", "subscriptions b"]);
    expect(result.differences).toMatchObject([
      { name: `USER MAPPING FOR ${user} SERVER s`, left: "OPTIONS password=***" },
    ]);
    expect(JSON.stringify(result)).not.toContain("CANARY");
  });

  test("an object in a catalogue that is not modelled is reported", async () => {
    const [left, right] = [await create(), await create()];
    // No release has such an object yet, so a dependency makes the database itself stand in for one.
    await left.query(`INSERT INTO pg_depend SELECT 'pg_database'::regclass, oid, 0, 'pg_namespace'::regclass, 2200, 0, 'n'
      FROM pg_database WHERE datname = current_database()`);
    const result = await check({ database: left.url, other: right.url, config: false });
    expect(unread(result)).toEqual([`others database ${left.name}`]);
    expect(result.report).toMatch(/\nThe comparison is incomplete\..*$/);
  });

  test("a database's own settings do not change what is compared", async () => {
    const [left, right] = [await create(), await create()];
    for (const db of [left, right])
      await db.query(String.raw`CREATE TABLE t (d date DEFAULT '2020-03-04', b bytea DEFAULT '\x01', s text DEFAULT 'a\b',
        f float8 DEFAULT '0.12345678'::float8, i interval DEFAULT '1 day')`);
    const settings = ["DateStyle = 'SQL, DMY'", "bytea_output = escape", "standard_conforming_strings = off"];
    for (const setting of [...settings, "extra_float_digits = -10", "quote_all_identifiers = on"])
      await left.query(`ALTER DATABASE ${left.name} SET ${setting}`);
    expect((await check({ database: left.url, other: right.url, config: false })).report).toBe("No differences.");
  });

  test("in a PUM project, a body is no drift with its comments or without them, but a changed one is", async () => {
    const db = await create();
    const define = (body: string) => `CREATE OR REPLACE FUNCTION f() RETURNS text LANGUAGE plpgsql AS $$${body}$$;`;
    const written = "\nBEGIN\n  -- why\n  PERFORM 1; -- one\n  RETURN /* two */ 'a /* b */'; -- end\nEND\n";
    const cwd = folderWith({ ".pum.yaml": "pum:\n  module: m\n", "changelogs/1.0.0/f.sql": define(written) });
    const options = { cwd, database: db.url };
    await apply(options);
    const asPumLeavesIt = "\nBEGIN\n  PERFORM 1;  RETURN  'a ';END\n";
    for (const [body, count] of [
      [written, 0],
      [asPumLeavesIt, 0],
      [written.replace("1", "2"), 1],
    ] as const) {
      await db.query(define(body));
      expect((await check({ ...options, drift: true })).differences, body).toHaveLength(count);
    }
  });
});
