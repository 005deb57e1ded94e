import Sqlite from "better-sqlite3";
import mysqlWithCallbacks from "mysql2";
import mysql from "mysql2/promise";
import postgres from "postgres";
import { expect, onTestFinished, test } from "vitest";
import { apply, history, rollback } from "../../src/index.js";
import { onEngines } from "../support/engines.js";
import { idsOf } from "../support/project.js";

const migrationsWith = (meddling: string) => [
  { id: "a", apply: "CREATE TABLE t (i INT)", rollback: "DROP TABLE t" },
  { id: "b", apply: `INSERT INTO t VALUES (1); ${meddling}`, rollback: "DELETE FROM t" },
];

/** Three callers at once, a failure, a read and a rollback, all through one handle. */
async function exercise(db, database, meddling: string) {
  const options = { database, migrations: migrationsWith(meddling), ddlLockTimeout: 7 };
  const results = await Promise.all([apply(options), apply(options), apply(options)]);
  expect([results.flatMap(idsOf), await db.column("SELECT i FROM t")]).toEqual([["a", "b"], [1]]);
  await expect(
    apply({ ...options, migrations: [{ id: "c", apply: `${meddling}; DELETE FROM absent` }] }),
  ).rejects.toThrow(/absent/);
  await rollback(options);
  expect(await history(options)).toMatchObject([
    { status: "applied", appliedAt: expect.any(String) },
    { status: "unapplied" },
  ]);
}

onEngines(["sqlite"], (create) => {
  test.each([true, false])("a handle is left open with foreign_keys = %s, as it came", async (enforced) => {
    const db = await create();
    const handle = new Sqlite(db.name, { timeout: 1234 });
    onTestFinished(() => void handle.close());
    handle.exec(`PRAGMA foreign_keys = ${enforced}; CREATE TEMP TABLE mine (i)`);
    await exercise(db, handle, "PRAGMA recursive_triggers = ON");
    const pragmas = ["foreign_keys", "busy_timeout", "recursive_triggers"].map((name) =>
      handle.pragma(name, { simple: true }),
    );
    expect([pragmas, handle.prepare("SELECT * FROM mine").all()]).toEqual([[Number(enforced), 1234, 0], []]);
  });

  test("a database in memory is migrated, and one in a transaction is refused", async () => {
    const database = new Sqlite(":memory:");
    await apply({ database, migrations: migrationsWith("") });
    expect(database.prepare("SELECT i FROM t").all()).toEqual([{ i: 1 }]);
    database.exec("BEGIN");
    await expect(rollback({ database, migrations: migrationsWith("") })).rejects.toThrow(/inside a transaction/);
  });
});

onEngines(["postgres"], (create) => {
  test.each(["pool", "reserved connection"])("a %s is left open, as it came", async (kind) => {
    const db = await create();
    const pool = postgres(db.url, {
      max: 1,
      transform: postgres.camel,
      onnotice: (notice) => expect.unreachable(notice.message),
    });
    onTestFinished(() => pool.end({ timeout: 0 }));
    const sql = kind === "pool" ? pool : await pool.reserve();
    await sql.unsafe(
      "SET work_mem = '5MB'; SET app.tenant = 'mine'; SET app.other = 'kept'; CREATE TEMP TABLE mine (i INT)",
    );
    const state = () =>
      sql.unsafe(`SELECT current_user, current_setting('app.tenant') AS a, current_setting('app.other') AS b,
      (SELECT count(*) FROM mine) AS c, (SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()) AS d,
      (SELECT string_agg(name || setting, ' ') FROM pg_settings WHERE name NOT LIKE 'transaction%') AS e`);
    const before = await state();
    await exercise(
      db,
      sql,
      "SET work_mem = '9MB'; SET app.tenant = 'theirs'; SET timezone = 'UTC'; CREATE TEMP TABLE scratch (i INT); SET ROLE pg_monitor",
    );
    expect(await state()).toEqual(before);
  });

  test("a transaction's handle is refused", async () => {
    const pool = postgres((await create()).url);
    onTestFinished(() => pool.end());
    await expect(pool.begin((database) => apply({ database, migrations: migrationsWith("") }))).rejects.toThrow(
      /inside a transaction/,
    );
  });
});

onEngines(["mysql"], (create) => {
  test.each(
    Object.entries({
      connection: (uri) => mysql.createConnection({ uri, rowsAsArray: true }),
      pool: (uri) => mysql.createPool({ uri, connectionLimit: 1 }),
      "callback connection": (uri) => mysqlWithCallbacks.createConnection(uri),
      "callback pool": (uri) => mysqlWithCallbacks.createPool({ uri, connectionLimit: 1 }),
    }),
  )("a %s is left open, as it came", async (kind, open) => {
    const db = await create();
    const handle = await open(db.url);
    const promised = kind.startsWith("callback") ? handle.promise() : handle;
    onTestFinished(() => promised.end());
    await promised.query("SET @mine = 5, time_zone = '+01:00', autocommit = 0");
    const state = async () =>
      (
        await promised.query(
          "SELECT @mine, @@time_zone, @@autocommit, @@lock_wait_timeout, @@sql_mode, @@collation_connection",
        )
      )[0];
    const before = await state();
    await exercise(db, handle, "SET @mine = 'theirs', time_zone = '+02:00', sql_mode = ''; SET NAMES utf8mb4");
    expect(await state()).toEqual(before);
  });
});
