import Sqlite from "better-sqlite3";
import postgres from "postgres";
import { describe, expect, test } from "vitest";
import { apply, history, rollback } from "../../src/index.js";
import { cleanUp } from "../support/clean-up.js";
import { ALL, onEngines, sessionsRunning } from "../support/engines.js";
import { failure, idsOf, project, tableMigration } from "../support/project.js";

const IDS = Array.from({ length: 24 }, (_, n) => `m${10 + n}`);
const EARLIER = IDS.slice(0, 12);
/** Enough for a series on either side of m22. */
const around = (m22: string) => Object.assign({}, ...IDS.map((id) => tableMigration(id)), { "m22.sql": m22 });
const tablesOf = (ids: string[]) => ids.map((id) => `t_${id}`);

onEngines(ALL, (create) => {
  test("many migrations are recorded as a few are, and each is reported once it can be seen", async () => {
    const p = await project(around("CREATE TABLE t_m22 (i INT)"), create);
    expect(idsOf(await apply(p.options))).toEqual(IDS);
    const told = (type: string) => p.events.flatMap((event) => (event.type === type ? event.id : []));
    expect([told("start"), told("statement"), told("finish")]).toEqual([IDS, IDS, IDS]);
    expect(await p.db.column("SELECT migration_id FROM _yoyo_log ORDER BY 1")).toEqual(IDS);
    p.write({ "m15.sql": "SELECT 1" });
    expect((await history(p.options)).flatMap(({ id, changed }) => (changed ? id : []))).toEqual(["m15"]);
    expect(idsOf(await rollback({ ...p.options, count: -1 }))).toEqual(IDS.toReversed());
    expect(await p.db.tables()).toEqual([]);
  });

  test("a failure among many keeps the earlier ones, and names its line", async () => {
    const p = await project(around("INSERT INTO t_m10 VALUES (1);\nINSERT INTO absent VALUES (1);"), create);
    const error = await failure(apply(p.options));
    expect(error.message).toMatch(/m22\.sql:2:[\s\S]*Nothing from this attempt was kept/);
    expect([error.committed.map(({ id }) => id), await p.db.applied()]).toEqual([EARLIER, EARLIER]);
    expect([await p.db.tables(), await p.db.column("SELECT i FROM t_m10")]).toEqual([tablesOf(EARLIER), []]);
  });

  test("a migration among many that loses the lock is not recorded", async () => {
    const p = await project(around("DELETE FROM _migrate_lock;"), create);
    const error = await failure(apply(p.options));
    expect([error.code, error.migration, await p.db.applied()]).toEqual(["LOCK_LOST", "m22", EARLIER]);
  });

  test("a signal among many keeps just what is reported", async () => {
    const p = await project(around("CREATE TABLE t_m22 (i INT)"), create);
    const controller = new AbortController();
    const onEvent = (event) => event.type === "start" && event.id === "m22" && controller.abort();
    const error = await failure(apply({ ...p.options, onEvent, signal: controller.signal }));
    const kept = error.committed.map(({ id }) => id);
    // The server may have had m22 already.
    expect(kept).toBeOneOf([EARLIER, ...(p.db.engine === "postgres" ? [[...EARLIER, "m22"]] : [])]);
    expect([error.code, await p.db.applied(), await p.db.tables()]).toEqual(["ABORTED", kept, tablesOf(kept)]);
  });

  test("a listener that throws among many keeps just what is reported", async () => {
    const p = await project(around("CREATE TABLE t_m22 (i INT)"), create);
    function onEvent(event) {
      p.options.onEvent(event);
      if (event.type === "start" && event.id === "m22") throw new Error("deaf");
    }
    await expect(apply({ ...p.options, onEvent })).rejects.toThrow("deaf");
    const kept = p.events.flatMap((event) => (event.type === "finish" ? event.id : []));
    expect(kept).toBeOneOf([EARLIER, ...(p.db.engine === "postgres" ? [[...EARLIER, "m22"]] : [])]);
    expect([await p.db.applied(), await p.db.tables()]).toEqual([kept, tablesOf(kept)]);
  });

  test.each([false, true])("of many INSERTs, the one that fails is named (%s)", async (singleTransaction) => {
    const inserts = Array.from({ length: 1200 }, (_, n) => `INSERT INTO t VALUES (${n === 1100 ? 7 : n});\n`);
    const p = await project({ "a.sql": inserts.join("") }, create);
    await p.db.query("CREATE TABLE t (i INT PRIMARY KEY)");
    const options = { ...p.options, singleTransaction: singleTransaction && p.db.engine !== "mysql" };
    expect((await failure(apply(options))).message).toContain("a.sql:1101:");
    expect(await p.db.column("SELECT i FROM t")).toEqual([]);
    p.write({ "a.sql": inserts.with(1100, "INSERT INTO t VALUES (1100);\n").join("") });
    await apply(options);
    expect(await p.db.column("SELECT i FROM t ORDER BY i")).toEqual([...inserts.keys()]);
  });
});

describe("sqlite", () => {
  test("migrations that share a commit are not reported before it", async () => {
    const p = await project(around("CREATE TABLE t_m22 (i INT)"));
    const seen: unknown[] = [];
    function onEvent(event) {
      if (event.type !== "finish") return;
      const other = new Sqlite(p.db.name);
      seen.push(other.prepare("SELECT migration_id FROM _yoyo_migration WHERE migration_id = ?").pluck().get(event.id));
      other.close();
    }
    await apply({ ...p.options, onEvent });
    expect(seen).toEqual(IDS);
  });

  test.each([
    ["a conflict", "CREATE TABLE u (i INT UNIQUE);\nINSERT OR ROLLBACK INTO u VALUES (1), (1);"],
    [
      "a trigger",
      "CREATE TRIGGER g BEFORE INSERT ON t_m10 BEGIN SELECT RAISE(ROLLBACK, 'no'); END;\nINSERT INTO t_m10 VALUES (1);",
    ],
  ])("when %s aborts the whole transaction, the earlier migrations are kept", async (_, m22) => {
    const p = await project(around(m22));
    const error = await failure(apply(p.options));
    expect([error.migration, error.committed.map(({ id }) => id)]).toEqual(["m22", EARLIER]);
    expect([await p.db.applied(), await p.db.tables()]).toEqual([EARLIER, tablesOf(EARLIER)]);
  });

  test("so they are when the database is full", async () => {
    const p = await project(around("INSERT INTO t_m10 VALUES (zeroblob(9000000));"));
    const database = new Sqlite(p.db.name);
    cleanUp(() => database.close());
    database.pragma("max_page_count = 200");
    expect((await failure(apply({ ...p.options, database }))).message).toContain("full");
    expect([await p.db.applied(), await p.db.tables()]).toEqual([EARLIER, tablesOf(EARLIER)]);
  });

  test("a deferred key is checked for each migration", async () => {
    const m22 = `CREATE TABLE parent (i INT PRIMARY KEY);
      CREATE TABLE child (i INT REFERENCES parent DEFERRABLE INITIALLY DEFERRED); INSERT INTO child VALUES (1);`;
    const p = await project({ ...around(m22), "m23.sql": "INSERT INTO parent VALUES (1);" });
    const error = await failure(apply({ ...p.options, onConnect: "PRAGMA foreign_keys = ON" }));
    expect([error.migration, await p.db.applied()]).toEqual(["m22", EARLIER]);
  });
});

onEngines(["postgres"], (create) => {
  test.each([
    ["a statement", ""],
    ["the COMMIT", "DEFERRABLE INITIALLY DEFERRED"],
  ])("when %s fails, the migration that was sent behind it does not start", async (_, deferred) => {
    const m22 = `CREATE TABLE u (i INT UNIQUE ${deferred});\nINSERT INTO u VALUES (1), (1);`;
    const p = await project({ ...around(m22), "m23.sql": "CREATE TABLE t_m23 AS SELECT nextval('calls');" }, create);
    await p.db.query("CREATE SEQUENCE calls");
    expect(await failure(apply(p.options))).toMatchObject({ code: "MIGRATION_FAILED", migration: "m22" });
    expect([await p.db.applied(), await p.db.tables()]).toEqual([EARLIER, tablesOf(EARLIER)]);
    expect([await p.db.column("SELECT is_called FROM calls"), p.warnings()]).toEqual([[false], []]);
  });

  test("one of many can use the enum value that the one before has added", async () => {
    const files = {
      ...around("CREATE TYPE hue AS ENUM ();"),
      "m23.sql": "ALTER TYPE hue ADD VALUE 'teal';",
      "m24.sql": "CREATE TABLE hues AS SELECT 'teal'::hue;",
    };
    const p = await project(files, create);
    await apply(p.options);
    expect(await p.db.column("SELECT hue::text FROM hues")).toEqual(["teal"]);
  });

  test.each(["URL", "handle", "on_connect"])("what a function sets does not reach the next one (%s)", async (kind) => {
    const p = await project(around("CREATE TABLE t_m22 AS SELECT public.stray();"), create);
    await p.db.query(`CREATE SCHEMA home; CREATE FUNCTION stray() RETURNS text LANGUAGE sql
      AS $$ SELECT set_config('search_path', 'public', false) $$`);
    const handle = postgres(p.db.url, { max: 1 });
    cleanUp(() => handle.end());
    const home = kind === "on_connect" ? { onConnect: "SET search_path = home" } : { schema: "home" };
    await apply({ ...p.options, ...home, ...(kind === "handle" && { database: handle }) });
    expect(await p.db.tables()).toEqual([]);
    expect(await handle`SHOW search_path`).toEqual([{ search_path: '"$user", public' }]);
    expect(await handle`SHOW synchronous_commit`).toEqual([{ synchronous_commit: "on" }]);
  });

  test.each(["ROLE pg_monitor", "default_transaction_read_only = on"])(
    "a function that sets %s hinders neither the history, nor the next one, nor the flush",
    async (setting) => {
      const call = "INSERT INTO calls (n) SELECT stray();";
      const p = await project({ ...around(call), "m33.sql": call }, create);
      await p.db.query(`CREATE TABLE calls (id INT GENERATED ALWAYS AS IDENTITY, n INT);
        CREATE FUNCTION stray() RETURNS int LANGUAGE sql AS $$ SET ${setting}; SELECT 1 $$`);
      expect(idsOf(await apply(p.options))).toEqual(IDS);
      expect(await p.db.column("SELECT id FROM calls ORDER BY id")).toEqual([1, 2]);
    },
  );

  test("a deferred trigger runs under the role that its migration has left", async () => {
    const p = await project(around("INSERT INTO calls SELECT stray();"), create);
    await p.db.query(`CREATE TABLE calls (n INT);
      CREATE FUNCTION stray() RETURNS int LANGUAGE sql AS $$ SET LOCAL ROLE pg_monitor; SELECT 1 $$;
      CREATE FUNCTION who() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'I am %', current_user; END $$;
      CREATE CONSTRAINT TRIGGER g AFTER INSERT ON calls INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION who()`);
    expect((await failure(apply(p.options))).message).toContain("I am pg_monitor");
    expect(await p.db.applied()).toEqual(EARLIER);
  });

  test("a trigger on the log sees the migration's row, as it does in a short run", async () => {
    const p = await project(around("CREATE TABLE t_m22 (i INT)"), create);
    await apply({ ...p.options, count: 1 });
    await p.db.query(`CREATE TABLE seen (id TEXT);
      CREATE FUNCTION see() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
        INSERT INTO seen SELECT migration_id FROM _yoyo_migration WHERE migration_id = NEW.migration_id; RETURN NEW; END $$;
      CREATE TRIGGER g BEFORE INSERT ON _yoyo_log FOR EACH ROW EXECUTE FUNCTION see()`);
    await apply(p.options);
    expect(await p.db.column("SELECT id FROM seen ORDER BY 1")).toEqual(IDS.slice(1));
  });

  test("the flush needs no right to update the history", async () => {
    const p = await project(around("REVOKE UPDATE ON ALL TABLES IN SCHEMA public FROM pg_monitor;"), create);
    await p.db.query("GRANT ALL ON SCHEMA public TO pg_monitor");
    expect(idsOf(await apply({ ...p.options, onConnect: "SET ROLE pg_monitor" }))).toEqual(IDS);
  });

  test("a row that the caller's handle could not convert does not reach the handle's transform", async () => {
    const p = await project(around("INSERT INTO t_m10 VALUES (1) RETURNING i AS odd;"), create);
    const from = (row) => ("odd" in row ? expect.unreachable("odd") : row);
    const database = postgres(p.db.url, { max: 1, transform: { row: { from } } });
    cleanUp(() => database.end());
    await apply({ ...p.options, database });
    expect([await p.db.applied(), await p.db.column("SELECT i FROM t_m10")]).toEqual([
      expect.arrayContaining([...EARLIER, "m22"]),
      [1],
    ]);
  });

  test("a placeholder without a value is not taken for a lost connection", async () => {
    const p = await project(around("INSERT INTO t_m10 VALUES ($1);"), create);
    const error = await failure(apply(p.options));
    expect(error.message).toMatch(/m22\.sql:1:[\s\S]*Nothing from this attempt was kept/);
    expect(error.committed.map(({ id }) => id)).toEqual(EARLIER);
  });

  test("a signal ends a series whose statement outlives the first request to cancel", async () => {
    const p = await project({ ...around("DROP TABLE t_m21;"), "m10.sql": "CREATE TABLE u AS SELECT deaf();" }, create);
    await p.db.query(`CREATE FUNCTION deaf() RETURNS int LANGUAGE plpgsql AS $$ BEGIN
      RAISE NOTICE 'asleep'; PERFORM pg_sleep(600); EXCEPTION WHEN query_canceled THEN PERFORM pg_sleep(600); END $$`);
    const controller = new AbortController();
    const onEvent = (event) => event.message === "asleep" && controller.abort();
    const error = await failure(apply({ ...p.options, onEvent, signal: controller.signal }));
    expect([error.code, error.migration, await p.db.applied()]).toEqual(["ABORTED", "m10", []]);
  });

  test.each([
    ["a series", around("CREATE TABLE slow AS SELECT pg_sleep(600)::text;"), EARLIER],
    ["a batch", { "m22.sql": `${"DELETE FROM yoyo_lock WHERE pg_sleep(600)::text = 'x';".repeat(30)}` }, []],
  ])("a signal cancels a statement of %s", async (_, files, kept) => {
    const p = await project(files, create);
    const controller = new AbortController();
    const run = failure(apply({ ...p.options, signal: controller.signal }));
    await expect.poll(() => sessionsRunning(p.db, "%pg_sleep%")).toHaveLength(1);
    controller.abort();
    const error = await run;
    expect([error.code, error.migration, error.committed.map(({ id }) => id)]).toEqual(["ABORTED", "m22", kept]);
    expect(await p.db.applied()).toEqual(kept);
  });
});
