import { expect, test } from "vitest";
import { app, apply, history, info, install, rollback, uninstall, upgrade } from "../../../src/index.js";
import { ALL, createDatabase, onEngines } from "../../support/engines.js";
import { write } from "../../support/files.js";
import { failure, idsOf, project, tableMigration } from "../../support/project.js";

const CONFIG = `[parameter title]
default = plain
app_only = on
[application]
drop = DROP VIEW IF EXISTS v
create = app/v.sql app/log.py
uninstall = DROP VIEW v; DROP TABLE t; DROP TABLE runs`;

async function withApplication(create = createDatabase.sqlite) {
  const first =
    "CREATE TABLE t (a INT); INSERT INTO t VALUES (1); CREATE TABLE runs (title TEXT);\n-- migrate: rollback\nDROP TABLE t; DROP TABLE runs;";
  const made = await project({ "1.sql": first }, create, CONFIG);
  write(made.root, {
    // SQLite checks a view only when it is read.
    "app/v.sql": "CREATE VIEW v AS SELECT t.*, {title} AS title FROM t; SELECT * FROM v;",
    "app/log.py": "raise NotImplementedError",
    "app/log.ts": `export default (db, { title }) => db.sql\`INSERT INTO runs VALUES (\${title})\`;`,
  });
  return { ...made, view: () => made.db.query("SELECT * FROM v").catch(() => "absent") };
}

onEngines(ALL, (create) => {
  test("the application is dropped before migrations and created after them, and only then", async () => {
    const { db, options, write, view } = await withApplication(create);
    await apply(options);
    write({
      "2.sql": "ALTER TABLE t RENAME COLUMN a TO b;\n-- migrate: rollback\nALTER TABLE t RENAME COLUMN b TO a;",
    });
    await apply(options);
    await apply(options);
    expect(await view()).toEqual([{ b: 1, title: "plain" }]);
    await apply({ ...options, parameters: { title: "new" } });
    await rollback(options);
    expect(await view()).toEqual([{ a: 1, title: "new" }]);
    expect(await db.column("SELECT title FROM runs")).toEqual(["plain", "plain", "new", "new"]);
    await rollback(options);
    expect(await db.tables()).toEqual([]);
  });

  test("after a failed migration, the message says whether the application was restored", async () => {
    const { options, write, view } = await withApplication(create);
    await apply(options);
    write({ "2.sql": "INSERT INTO absent VALUES (1);" });
    expect((await failure(apply(options))).message).toMatch(/2 is still unapplied.*\nThe application was restored\.$/s);
    expect(await view()).toEqual([{ a: 1, title: "plain" }]);

    write({ "2.sql": "ALTER TABLE t RENAME TO u;", "3.sql": "INSERT INTO absent VALUES (1);" });
    const error = await failure(apply(options));
    expect(error.message).toMatch(/The application was not restored\..*v\.sql/s);
    expect(idsOf({ migrations: error.committed })).toEqual(["2"]);
    expect([await view(), (await info(options)).application]).toEqual(["absent", "dropped"]);
  });

  test("a run that died before it created the application is finished by the next apply", async () => {
    const { root, options, start, view, db } = await withApplication(create);
    write(root, {
      "app/v.sql": "SELECT 1",
      "app/log.ts": "export default () => process.kill(process.pid, 'SIGKILL');",
    });
    expect((await start("apply").ended).signal).toBe("SIGKILL");
    expect(await db.applied()).toEqual(["1"]);
    write(root, { "app/v.sql": "CREATE VIEW v AS SELECT 1 AS one", "app/log.ts": "export default () => {};" });
    await apply(options);
    expect(await view()).toEqual([{ one: 1 }]);
  });

  test("install, app, upgrade and uninstall serve an ordinary project", async () => {
    const { db, options, view } = await withApplication(create);
    expect((await failure(upgrade(options))).message).toContain("migrate install");
    await install(options);
    expect((await failure(install(options))).message).toContain("already installed");
    await app({ ...options, action: "drop" });
    await apply(options);
    expect(await view()).toBe("absent");
    await app({ ...options, action: "create", parameters: { title: "a" } });
    await app({ ...options, action: "recreate", parameters: { title: "b" } });
    await upgrade(options);
    expect(await db.column("SELECT title FROM runs")).toEqual(["plain", "a", "b", "b"]);
    expect(await uninstall(options)).toEqual({ removed: ["1"] });
    expect([await db.tables(), await db.applied()]).toEqual([[], []]);
  });
});

test("a Python hook without a port is refused before anything changes, unless it is skipped", async () => {
  const { db, root, options } = await project(
    tableMigration("a"),
    createDatabase.sqlite,
    "[application]\ncreate = make.py",
  );
  write(root, { "make.py": "" });
  expect(await failure(apply(options))).toMatchObject({
    code: "PYTHON_MIGRATION",
    message: expect.stringMatching(/make\.ts beside it.*--skip-create-app/),
  });
  expect(await db.allTables()).toEqual([]);
  await apply({ ...options, skipCreateApp: true });
  expect(await db.applied()).toEqual(["a"]);
});

test("the API takes hooks as values, and a dry run lists them", async () => {
  const db = await createDatabase.sqlite();
  const options = {
    database: db.url,
    migrations: [{ id: "a", sql: "CREATE TABLE t (i INT)" }],
    declaredParameters: [{ name: "n", type: "integer" as const, default: 4 }],
    application: { drop: [{ code: "SELECT {n}" }], create: [(it, { n }) => it.sql`INSERT INTO t VALUES (${n})`] },
  };
  const { plan } = await apply({ ...options, dryRun: true });
  expect(plan?.map(({ id }) => id)).toEqual(["application.drop[0]", "a", "application.create[0]"]);
  expect(plan?.[0]?.statements).toEqual(["SELECT 4;"]);
  await apply(options);
  expect(await db.column("SELECT i FROM t")).toEqual([4]);
});

onEngines(["sqlite", "postgres"], (create) => {
  test("a single transaction keeps all or nothing, hooks included", async () => {
    const { db, options, write, view, events, cli } = await withApplication(create);
    await apply(options);
    write({ "2.sql": "BEGIN; CREATE TABLE two (i INT); COMMIT;", "3.sql": "ALTER TABLE t RENAME TO u;" });
    events.length = 0;
    const error = await failure(apply({ ...options, singleTransaction: true, parameters: { title: "new" } }));
    expect(error.message).toMatch(/v\.sql.*none of its changes were kept/s);
    expect([error.committed, events.filter(({ type }) => type === "finish")]).toEqual([[], []]);
    expect([await db.applied(), await view()]).toEqual([["1"], [{ a: 1, title: "plain" }]]);
    expect(await db.tables()).not.toContain("two");
    expect((await info(options)).parameters[0]?.value).toBe("plain");

    write({ "3.sql": "UPDATE t SET a = 2;" });
    expect((await cli("apply", "--single-transaction")).stdout).toMatch(/Applied 2.*Applied 3/s);
    expect(await view()).toEqual([{ a: 2, title: "plain" }]);
  });

  test.each([
    ["-- transactional: false\nSELECT 1;", "asks to run outside a transaction"],
    ["SELECT 1;\nCOMMIT;\nSELECT 2;", "b.sql:2:1 commits before the end"],
  ])("a single transaction refuses %j", async (sql, message) => {
    const { db, options } = await project({ ...tableMigration("a"), "b.sql": sql }, create, "single_transaction = on");
    expect(await failure(apply(options))).toMatchObject({
      code: "UNSUPPORTED",
      message: expect.stringContaining(message),
    });
    expect(await db.allTables()).toEqual([]);
    await apply({ ...options, singleTransaction: false });
    expect(await db.applied()).toEqual(["a", "b"]);
  });
});

onEngines(["mysql"], (create) => {
  test("a single transaction is refused where DDL commits", async () => {
    const { db, options } = await project(tableMigration("a"), create);
    expect((await failure(apply({ ...options, singleTransaction: true }))).message).toContain(
      "commits each schema change",
    );
    expect(await db.allTables()).toEqual([]);
  });
});

test("a single transaction on SQLite rebuilds a table without its cascades", async () => {
  const { db, options } = await project({
    "1.sql":
      "CREATE TABLE par (i INTEGER PRIMARY KEY); CREATE TABLE kid (i INT REFERENCES par ON DELETE CASCADE); INSERT INTO par VALUES (1); INSERT INTO kid VALUES (1);",
    "2.sql":
      "CREATE TABLE p2 (i INTEGER PRIMARY KEY); INSERT INTO p2 SELECT * FROM par; DROP TABLE par; ALTER TABLE p2 RENAME TO par;",
  });
  await apply({ ...options, singleTransaction: true });
  expect(await db.column("SELECT i FROM kid")).toEqual([1]);
});

onEngines(["postgres"], (create) => {
  test("in a single transaction each migration still has a session of its own, and a lock timeout starts it over", async () => {
    const { db, options, events } = await project(
      {
        "1.sql": "CREATE SCHEMA other; SET search_path = other; CREATE TEMP TABLE scrap ();",
        "2.sql": "CREATE TEMP TABLE scrap (); CREATE TABLE two (); ALTER TABLE busy ADD i INT;",
      },
      create,
    );
    await db.query("CREATE TABLE busy ()");
    const holder = await db.session();
    await holder("BEGIN");
    await holder("LOCK busy");
    const running = apply({ ...options, singleTransaction: true, ddlLockTimeout: "50ms" });
    await expect.poll(() => events.some(({ type }) => type === "retry")).toBe(true);
    await holder("COMMIT");
    expect(idsOf(await running)).toEqual(["1", "2"]);
    expect(await db.tables()).toEqual(["busy", "two"]);
    expect((await history(options)).map(({ status }) => status)).toEqual(["applied", "applied"]);
  });
});
