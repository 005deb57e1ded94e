import Sqlite from "better-sqlite3";
import mysql from "mysql2/promise";
import postgres from "postgres";
import { describe, expect, onTestFinished, test } from "vitest";
import { apply, check } from "../../src/index.js";
import { ALL, available, createDatabase, onEngines } from "../support/engines.js";
import { failure, project, tableMigration } from "../support/project.js";

const CASES = {
  sqlite: {
    set: "PRAGMA foreign_keys = ON; PRAGMA recursive_triggers = ON; PRAGMA analysis_limit = 7",
    meddle: "PRAGMA recursive_triggers = OFF",
    read: "SELECT foreign_keys || recursive_triggers AS v FROM pragma_foreign_keys, pragma_recursive_triggers",
    value: "11",
    async open(db) {
      const handle = new Sqlite(db.name).exec("PRAGMA foreign_keys = OFF");
      const state = async () => ["foreign_keys", "recursive_triggers", "analysis_limit"].map((it) => handle.pragma(it));
      return { handle, state, end: () => handle.close() };
    },
  },
  postgres: {
    set: "SET work_mem = '7MB'; SET app.tenant = 'a;b'",
    meddle: "RESET work_mem; SET app.tenant = 'other'",
    read: "SELECT current_setting('work_mem') || current_setting('app.tenant') AS v",
    value: "7MBa;b",
    async open(db) {
      const handle = postgres(db.url, { max: 1 });
      await handle.unsafe("SET app.tenant = 'mine'");
      return { handle, state: () => handle.unsafe(CASES.postgres.read), end: () => handle.end() };
    },
  },
  mysql: {
    set: "SET FOREIGN_KEY_CHECKS=0; SET @tenant = 'a;b'",
    meddle: "SET FOREIGN_KEY_CHECKS = 1, @tenant = 'other'",
    read: "SELECT CONCAT(@@foreign_key_checks + 0, @tenant) AS v",
    value: "0a;b",
    async open(db) {
      const handle = await mysql.createConnection(db.url);
      await handle.query("SET @tenant = 'mine'");
      return { handle, state: async () => (await handle.query(CASES.mysql.read))[0], end: () => handle.end() };
    },
  },
};

const filesFor = ({ read, meddle }) => ({
  "a.sql": `CREATE TABLE seen (v VARCHAR(20)); INSERT INTO seen ${read}; ${meddle};`,
  "b.sql": `INSERT INTO seen ${read};`,
});

onEngines(ALL, (create, engine) => {
  const { set, value, open } = CASES[engine];

  test("what on_connect sets holds for each migration, whatever the one before it did", async () => {
    const p = await project(filesFor(CASES[engine]), create, `on_connect = ${set}`);
    await apply(p.options);
    expect(await p.db.column("SELECT v FROM seen")).toEqual([value, value]);
  });

  test("a caller's handle does not keep it, even if it fails half-way", async () => {
    const p = await project(filesFor(CASES[engine]), create);
    const { handle, state, end } = await open(p.db);
    onTestFinished(async () => void (await end()));
    const before = await state();
    const options = { ...p.options, database: handle, onConnect: set };
    const error = await failure(apply({ ...options, onConnect: `${set};\nSELECT absent` }));
    expect(error).toMatchObject({ code: "BAD_CONFIG", message: expect.stringMatching(/^on_connect:2:1: .*absent/) });
    expect([await state(), await p.db.allTables()]).toEqual([before, []]);
    await apply(options);
    expect([await state(), await p.db.column("SELECT v FROM seen")]).toEqual([before, [value, value]]);
  });

  test("a scratch database gets it", async () => {
    const onConnect = "CREATE TEMPORARY TABLE given (i INT)";
    const copy = (name: string) => `CREATE TABLE ${name} AS SELECT * FROM given;`;
    const p = await project({ "a.sql": copy("a"), "b.sql": copy("b") }, create, `on_connect = ${onConnect}`);
    await apply(p.options);
    expect(await check({ ...p.options, drift: true })).toMatchObject({ differences: [] });
  });

  test("it cannot open a transaction", async () => {
    const p = await project(tableMigration("a"), create, "on_connect = BEGIN");
    await expect(apply(p.options)).rejects.toThrow(/on_connect:1:1: this setting cannot begin/);
  });
});

onEngines(["mysql"], (create) => {
  test("it cannot lead to another database", async () => {
    const p = await project(tableMigration("a"), create, `on_connect = USE ${(await create()).name}`);
    await expect(apply(p.options)).rejects.toThrow(/cannot choose the database/);
  });
});

async function pooled() {
  const db = await createDatabase.postgres();
  return { ...db, url: db.url.replace(/:\d+\//, `:${available.pgbouncer?.port}/`) };
}

async function migrateAsRole(create) {
  const settings =
    "on_connect = SET ROLE pg_monitor; SET search_path = app; SET work_mem = '7MB'; SET app.tenant = 'a;b'";
  const p = await project(filesFor(CASES.postgres), create, settings);
  await p.db.query(`GRANT CREATE ON DATABASE ${p.db.name} TO pg_monitor`);
  await apply({ ...p.options, createSchema: true });
  expect(await p.statuses()).toEqual({ a: "applied", b: "applied" });
  expect(await p.db.column("SELECT v FROM app.seen")).toEqual(["7MBa;b", "7MBa;b"]);
  const owners = `SELECT tableowner FROM pg_tables WHERE schemaname IN ('app', 'public')
    UNION SELECT nspowner::regrole::name FROM pg_namespace WHERE nspname = 'app'`;
  expect([await p.db.column(owners), await p.db.allTables()]).toEqual([["pg_monitor"], []]);
  return p;
}

onEngines(["postgres"], (create) => {
  test("its role and search path are the history's too", async () => void (await migrateAsRole(create)));
});

describe.skipIf(!available.pgbouncer)("PgBouncer in transaction mode", () => {
  test("its settings hold in each transaction, and the application gets none of them", async () => {
    const p = await migrateAsRole(pooled);
    const application = postgres(p.db.url, { max: 4, prepare: false });
    onTestFinished(() => application.end());
    const state = `SELECT current_user AS who, current_setting('work_mem') AS memory, current_schema() AS schema,
      coalesce(current_setting('app.tenant', true), '') AS tenant FROM pg_sleep(0.1)`;
    const seen = await Promise.all(Array.from({ length: 4 }, () => application.unsafe(state)));
    expect(seen.flat()).toEqual(Array(4).fill({ who: "postgres", memory: "4MB", schema: "public", tenant: "" }));
  });

  test("a statement that is not a setting is refused", async () => {
    const p = await project(tableMigration("a"), pooled, "on_connect = CREATE TEMP TABLE given (i INT)");
    await expect(apply(p.options)).rejects.toThrow(/behind a connection pooler, only SET/);
    expect(await p.db.allTables()).toEqual([]);
  });
});
