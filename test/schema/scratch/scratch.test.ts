import { existsSync, readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { schema, validate } from "../../../src/index.js";
import { run } from "../../support/cli.js";
import { ENDLESS, onEngines, SERVERS } from "../../support/engines.js";
import { folderWith } from "../../support/files.js";
import { project, tableMigration } from "../../support/project.js";
import { freePort } from "../../support/servers.js";

const OUTSIDE = {
  postgres: [
    "CREATE ROLE $NAME",
    "GRANT pg_monitor TO pg_signal_backend",
    "ALTER DATABASE $NAME SET work_mem = '7MB'",
    "REVOKE CONNECT ON DATABASE $NAME FROM PUBLIC",
    "DO $$ BEGIN EXECUTE 'REVOKE CONNECT ON DATA' || 'BASE $NAME FROM PUBLIC'; END $$",
    "DO $$ BEGIN CREATE ROLE $NAME; END $$",
    "DO $$ BEGIN EXECUTE 'CREATE RO' || 'LE $NAME'; END $$",
    "-- transactional: false\nALTER SYSTEM SET work_mem = '7MB'",
  ],
  mysql: [
    "CREATE USER $NAME",
    "CREATE TABLE `$NAME` . t (i INT)",
    "USE $NAME",
    "DROP DATABASE $NAME",
    "SET @a = 1, GLOBAL max_connections = 300",
    "SET @s = 'CREATE TABLE $NAME.t (i INT)'; PREPARE s FROM @s; EXECUTE s",
    "CREATE DEFINER = CURRENT_USER PROCEDURE p() EXECUTE IMMEDIATE 'DROP DATABASE $NAME'; CALL p()",
  ],
};

onEngines(SERVERS, (create, engine) => {
  const roleExists = async (db) =>
    (
      await db.column(
        engine === "postgres"
          ? `SELECT 1 FROM pg_roles WHERE rolname = '${db.name}'`
          : `SELECT 1 FROM mysql.user WHERE user = '${db.name}'`,
      )
    ).length > 0;
  const databases = (db) => db.column(engine === "postgres" ? "SELECT datname FROM pg_database" : "SHOW DATABASES");
  const logins = (db) =>
    db.column(engine === "postgres" ? "SELECT rolname FROM pg_roles" : "SELECT user FROM mysql.user");
  const remains = async (db, name: string) => [
    (await databases(db)).includes(name),
    (await logins(db)).includes(name.replace("scratch", "login")),
  ];
  const tellsName = (more: string) => ({
    "a.mjs": `export async function apply(db) {
      console.log((await db.query("SELECT ${engine === "postgres" ? "current_database()" : "DATABASE()"} AS name"))[0].name);
      await ${more};
    }`,
  });

  test.each(OUTSIDE[engine])("%j is refused on the target's own server", async (text) => {
    const p = await project({}, create);
    p.write({ "a.sql": text.replaceAll("$NAME", p.db.name) });
    for (const scratch of [undefined, p.db.url.replace("127.0.0.1", "localhost")]) {
      await expect(validate({ ...p.options, replay: true, scratch })).rejects.toMatchObject({
        code: "OUTSIDE_SCRATCH",
        message: expect.stringContaining("--scratch"),
      });
    }
    expect([await roleExists(p.db), await p.db.allTables()]).toEqual([false, []]);
  });

  test.runIf(engine === "postgres")("a scratch database that has subscriptions is dropped", async () => {
    const sql = (name: string, more = "") =>
      `CREATE SUBSCRIPTION "${name}" CONNECTION 'host=127.0.0.1 dbname=none' PUBLICATION p WITH (connect = false${more});`;
    const p = await project({ "a.sql": sql("left") + sql("Left too", ", slot_name = NONE") }, create);
    const database = p.db.url.replace(/:\d+\//, `:${await freePort()}/`);
    const text = await schema({ ...p.options, database, scratch: p.db.url });
    expect(JSON.stringify(text)).toContain("Left too");
    expect(await p.db.column("SELECT subname FROM pg_subscription WHERE subname ILIKE 'left%'")).toEqual([]);
  });

  test("the end of a very long statement is read too", async () => {
    const list = Array(4000).fill(1).join(", ");
    const text =
      engine === "postgres" ? `SELECT ARRAY[${list}], pg_reload_conf()` : `SELECT 1 IN (${list}) INTO OUTFILE 'rows'`;
    const p = await project({ "a.sql": text }, create);
    await expect(validate({ ...p.options, replay: true })).rejects.toMatchObject({ code: "OUTSIDE_SCRATCH" });
  });

  test("a function is held to the same, and ordinary SQL that only mentions such things is not", async () => {
    const p = await project(
      {
        "0.sql":
          "CREATE TABLE role (database_name TEXT); INSERT INTO role VALUES ('CREATE ROLE x; DROP DATABASE mysql.user'); ALTER TABLE role ADD role INT; ALTER TABLE role DROP role;",
      },
      create,
    );
    if (engine === "postgres") p.write({ "1.sql": "DO $$ BEGIN RAISE NOTICE 'Create user first'; END $$;" });
    else
      p.write({
        "1.sql": `CREATE TABLE log (event INT COMMENT 'Use this', advice VARCHAR(9) DEFAULT 'Use that');
          CREATE PROCEDURE p() COMMENT 'Reset it' SIGNAL SQLSTATE '45000' SET MESSAGE_TEXT = 'Use another';`,
      });
    expect((await validate({ ...p.options, replay: true })).ok).toBe(true);
    p.write({ "a.mjs": `export const apply = (db) => db.query("CREATE ROLE ${p.db.name}");` });
    await expect(validate({ ...p.options, replay: true })).rejects.toMatchObject({ code: "OUTSIDE_SCRATCH" });
    expect(await roleExists(p.db)).toBe(false);
  });

  test("on a server of its own a role is allowed, and goes with the scratch database", async () => {
    const p = await project({ ...tableMigration("b") }, create);
    p.write({
      "a.sql": `CREATE ROLE ${p.db.name};`,
      "../yoyo.ini": `[DEFAULT]\nsources = migrations\ndatabase = ${p.db.url.replace(/:\d+\//, `:${await freePort()}/`)}`,
    });
    expect([(await validate({ ...p.options, replay: true, scratch: p.db.url })).ok, await roleExists(p.db)]).toEqual([
      true,
      false,
    ]);
  });

  test.each(["SELECT 1", "SELECT * FROM absent"])(
    "the scratch database and its login are dropped after %s",
    async (statement) => {
      const p = await project(tellsName(`db.query("${statement}")`), create);
      const [name] = (await p.cli("validate", "--replay")).stdout.split("\n");
      expect(name).toMatch(/^migrate_scratch_/);
      expect(await remains(p.db, name)).toEqual([false, false]);
    },
  );

  test.each(["SIGINT", "SIGKILL"] as const)("after %s it is dropped, at the latest by the next run", async (signal) => {
    const p = await project(
      tellsName(signal === "SIGKILL" ? "new Promise(() => {})" : `db.query("${ENDLESS[engine]}")`),
      create,
    );
    const { child, output, ended } = p.start("validate", "--replay");
    await expect.poll(() => output.stdout).toContain("\n");
    const name = output.stdout.trim();
    expect(await remains(p.db, name)).toEqual([true, true]);
    child.kill(signal);
    await ended;
    p.write({ "a.mjs": 'export const apply = "SELECT 1";' });
    if (signal === "SIGKILL") await p.cli("validate", "--replay");
    expect(await remains(p.db, name)).toEqual([false, false]);
  });
});

test("SQLite replays in a temporary file that is removed, and attaches no other", async () => {
  const [p, temporary] = [await project(tableMigration("a")), folderWith({})];
  const replay = () => run(["validate", "--replay"], p.root, { TMPDIR: temporary, NODE_DISABLE_COMPILE_CACHE: "1" });
  expect([(await replay()).code, readdirSync(temporary)]).toEqual([0, []]);
  p.write({ "b.sql": `-- depends: a\nATTACH '${p.db.name}' AS target; CREATE TABLE target.t (i);` });
  expect(await replay()).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("b.sql:2:1: this statement would reach outside"),
  });
  expect([existsSync(p.db.name), readdirSync(temporary)]).toEqual([false, []]);
});
