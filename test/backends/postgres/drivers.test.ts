import pg from "pg";
import { describe, expect, test } from "vitest";
import { contractCases } from "../../../src/api/testing/index.js";
import { apply, type Db, history } from "../../../src/index.js";
import { available, createDatabase, cutSessions, ENDLESS, sessionsRunning } from "../../support/engines.js";
import { emptyPGlite, PLAIN_HANDLES, pgClient, pgPool } from "../../support/postgres-handles.js";
import { failure, idsOf } from "../../support/project.js";
import { relayTo } from "../../support/relay.js";

const TABLE = { id: "00", apply: "CREATE TABLE t (i INT)" };
const inserts = (length: number) =>
  Array.from({ length }, (_, n) => ({ id: `m${100 + n}`, apply: `INSERT INTO t VALUES (${n})` }));
const upTo = (length: number) => Array.from({ length }, (_, i) => ({ i }));
const patchedMethods = (handle) => ["query", "_runExclusiveTransaction"].filter((it) => Object.hasOwn(handle, it));
const SINGLE = ["pg Client", "PGlite"];

describe.skipIf(!available.postgres).each(Object.entries(PLAIN_HANDLES))("%s", (kind, open) => {
  test.runIf(kind !== "pg Pool of one")("passes the contract cases", async () => {
    const { database, query } = await open();
    // A run inside a run needs a second connection.
    for (const { name, run } of contractCases.filter((it) => kind === "pg Pool" || !/second run/.test(it.name))) {
      await run(database).catch((cause) => Promise.reject(new Error(name, { cause })));
      await query("DROP SCHEMA public CASCADE");
      await query("CREATE SCHEMA public");
    }
  });

  test.each(["auto", "table"])("16 racing calls apply each migration once with lockMode %s", async (lockMode) => {
    const { database, query } = await open();
    const options = { database, lockMode, migrations: [TABLE, ...inserts(12)] };
    const results = await Promise.all(Array.from({ length: 16 }, () => apply(options)));
    expect([results.flatMap(idsOf).length, await query("SELECT i FROM t ORDER BY i")]).toEqual([13, upTo(12)]);
  });

  test("COPY, notices, error positions and the session's settings are as with a URL", async () => {
    const { database, query } = await open();
    const notices: string[] = [];
    const run = (...more) =>
      apply({
        database,
        migrations: [TABLE, ...more],
        onEvent: (it) => it.type === "notice" && notices.push(it.message),
      });
    const copy = (lines) => ({
      id: "a",
      sql: `COPY t FROM stdin;\n${lines}\n\\.\nSET work_mem = '77MB'; SET SESSION AUTHORIZATION pg_monitor;`,
    });
    await expect(run(copy("1\nx"))).rejects.toThrow(/invalid input syntax[\s\S]*COPY t, line 2/);
    await run(
      copy(
        upTo(30_000)
          .map(({ i }) => i)
          .join("\n"),
      ),
      { id: "b", sql: "DO $$ BEGIN RAISE NOTICE 'hi'; END $$" },
    );
    const broken = { id: "z", sql: "SELECT 1;\nSELECT '🌲', absent;" };
    await expect(run(broken)).rejects.toThrow(/:2:1[34]: column "absent"/);
    await expect(run(...inserts(12), broken)).rejects.toThrow(/:2:1[34]: column "absent"/);
    await expect(run(...inserts(24), { id: "m115a", sql: "SELECT 1 / 0" })).rejects.toThrow(/division by zero/);
    expect(notices).toContain("hi");
    expect(await query("SELECT count(*)::int AS n, current_setting('work_mem') AS memory FROM t")).toEqual([
      { n: 30_024, memory: "4MB" },
    ]);
  });

  test("a failure amid plain migrations keeps those before it, and names its statement", async () => {
    const { database, query } = await open();
    const migrations = [TABLE, ...inserts(24)];
    migrations[16] = { id: "m115", apply: "INSERT INTO t VALUES (15);\nINSERT INTO t VALUES (absent)" };
    const error = await failure(apply({ database, migrations }));
    expect([error.migration, error.committed.length, error.message]).toEqual([
      "m115",
      16,
      expect.stringMatching(/:2:23/),
    ]);
    expect(await query("SELECT i FROM t ORDER BY i")).toEqual(upTo(15));
  });

  test("the application's query is not rolled back with a migration, whose own queries on raw are", async () => {
    const { database, query } = await open();
    await query("CREATE TABLE t (i INT)");
    const entered = latch();
    const theirs = entered.promise.then(() => query("INSERT INTO t VALUES (0)"));
    async function fails(db: Db) {
      entered.resolve();
      await db.raw.query("INSERT INTO t VALUES (1)");
      if (SINGLE.includes(kind)) await query("INSERT INTO t VALUES (2)");
      throw new Error("on purpose");
    }
    await expect(apply({ database, migrations: [{ id: "a", apply: fails }] })).rejects.toThrow(/on purpose/);
    await theirs;
    expect([await query("SELECT i FROM t"), patchedMethods(database)]).toEqual([upTo(1), []]);
  });

  test.runIf(SINGLE.includes(kind))("a call from inside a transaction or a migration is refused", async () => {
    const { database, query } = await open();
    const nested = [{ id: "a", apply: () => history({ database, migrations: [] }) }];
    await expect(apply({ database, migrations: nested })).rejects.toThrow(/cannot start another command/);
    await query("BEGIN");
    await expect(apply({ database, migrations: [TABLE] })).rejects.toThrow(/inside a transaction/);
    await query("ROLLBACK");
  });
});

function latch() {
  let resolve = () => {};
  const promise = new Promise<void>((it) => {
    resolve = it;
  });
  return { promise, resolve };
}

test("PGlite finishes the application's transaction() first, and a call from inside one is refused", async () => {
  const database = await emptyPGlite();
  const [begun, called] = [latch(), latch()];
  const theirs = database.transaction(async (transaction) => {
    await transaction.query(TABLE.apply);
    begun.resolve();
    await called.promise;
  });
  await begun.promise;
  const run = apply({ database, migrations: inserts(1) });
  await expect.poll(() => patchedMethods(database)).toHaveLength(1);
  called.resolve();
  await theirs;
  expect(idsOf(await run)).toEqual(["m100"]);
  await expect(database.transaction(() => apply({ database, migrations: [TABLE] }))).rejects.toThrow(/inside a trans/);
});

describe.skipIf(!available.postgres).each([
  ["Pool", pgPool],
  ["Client", pgClient],
])("a pg %s", (kind, open) => {
  const ENDLESS_RUN = [TABLE, { id: "a", apply: `INSERT INTO t VALUES (1); ${ENDLESS.postgres}` }];
  const untilRunning = (db) => expect.poll(() => sessionsRunning(db, "%pg_sleep%")).toHaveLength(1);

  test("has its statement cancelled by the signal and not by query_timeout, and keeps no listener", async () => {
    const db = await createDatabase.postgres();
    const database = await open(db.url, { max: 1, query_timeout: 1 });
    const client = kind === "Pool" ? await database.connect() : database;
    client.release?.();
    const listeners = () =>
      [client, client.connection].map((it) => it.eventNames().map((name) => it.listenerCount(name)));
    const before = listeners();
    const controller = new AbortController();
    const run = failure(apply({ database, migrations: ENDLESS_RUN, signal: controller.signal }));
    await untilRunning(db);
    controller.abort();
    expect([(await run).code, await db.column("SELECT i FROM t"), listeners()]).toEqual(["ABORTED", [], before]);
    expect(idsOf(await apply({ database, migrations: [TABLE, ...inserts(1)], lockTimeout: 0 }))).toEqual(["m100"]);
  });

  test("honours its statement_timeout, unless the run sets its own", async () => {
    const database = await open((await createDatabase.postgres()).url, { statement_timeout: 77_000 });
    const seen = [];
    const look = (id) => [{ id, apply: async (db: Db) => seen.push(...(await db.query("SHOW statement_timeout"))) }];
    await apply({ database, migrations: look("a"), statementTimeout: 0 });
    await apply({ database, migrations: look("b") });
    expect(seen).toEqual([{ statement_timeout: "0" }, { statement_timeout: "77s" }]);
  });

  test.each(["in a statement", "between statements"])("fails cleanly if the server ends it %s", async (when) => {
    const db = await createDatabase.postgres();
    const database = await open(db.url);
    async function idle(inner: Db) {
      await inner.query("INSERT INTO t VALUES (1)");
      await cutSessions(db);
      await expect.poll(() => sessionsRunning(db, "%")).toEqual([]);
      await inner.query("INSERT INTO t VALUES (2)");
    }
    const busy = when === "in a statement";
    const run = failure(apply({ database, migrations: busy ? ENDLESS_RUN : [TABLE, { id: "a", apply: idle }] }));
    if (busy) await untilRunning(db).then(() => cutSessions(db, "%pg_sleep%"));
    expect(await run).toMatchObject({ code: "MIGRATION_FAILED", migration: "a" });
    expect([await db.column("SELECT i FROM t"), await db.applied()]).toEqual([[], ["00"]]);
    const again = apply({ database, migrations: [TABLE, ...inserts(1)] });
    if (kind === "Pool") expect(idsOf(await again)).toEqual(["m100"]);
    else await expect(again).rejects.toMatchObject({ code: "CONNECTION_FAILED" });
  });

  test("leaves a true history each time that the network is cut", async () => {
    const db = await createDatabase.postgres();
    const relay = await relayTo(db.url);
    const migrations = [TABLE, ...inserts(40)];
    for (const cutAt of ["m103", "m112", "m121"]) {
      const onEvent = (event) => event.id === cutAt && setImmediate(relay.cut);
      const error = await failure(apply({ database: await open(relay.url), migrations, onEvent }));
      await expect.poll(() => sessionsRunning(db, "%")).toEqual([]);
      const applied = await db.applied();
      expect(applied).toEqual(expect.arrayContaining(error.committed.map(({ id }) => id)));
      expect(await db.query("SELECT i FROM t ORDER BY i")).toEqual(upTo(applied.length - 1));
    }
    await apply({ database: await open(db.url), migrations });
    expect(await db.query("SELECT i FROM t ORDER BY i")).toEqual(upTo(40));
  });

  test("is refused once it has been ended", async () => {
    const database = await open((await createDatabase.postgres()).url);
    await database.end();
    await expect(apply({ database, migrations: [TABLE] })).rejects.toThrow(`The pg ${kind} has been ended`);
  });

  test.skipIf(!available.pgbouncer)("works behind PgBouncer, and holds no advisory lock there", async () => {
    const db = await createDatabase.postgres();
    const url = db.url.replace(/:\d+\//, `:${available.pgbouncer?.port}/`);
    async function work(inner: Db) {
      await inner.query("COPY t FROM stdin;\n0\n\\.\n");
      await inner.sql`INSERT INTO t SELECT unnest(${[1, 2]}::int[])`;
      await inner.query(`INSERT INTO t SELECT -1 FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()`);
    }
    const handles = [await open(url, { max: 2 }), await open(url, { max: 2 })];
    const migrations = [TABLE, { id: "a", apply: work }];
    await Promise.all([...handles, ...handles].map((database) => apply({ database, migrations })));
    expect(await db.query("SELECT i FROM t ORDER BY i")).toEqual(upTo(3));
  });
});

test.each([
  ["a pg Client that is not connected", new pg.Client({ host: "127.0.0.1" }), /await client\.connect\(\)/],
  ["Neon's HTTP function", Object.assign(() => {}, { query() {}, unsafe() {}, transaction() {} }), /Pool of @neon/],
  ["Bun.SQL", Object.assign(() => {}, { reserve() {}, unsafe() {}, transaction() {}, options: {} }), /Bun\.SQL.*URL/],
])("%s is refused with advice", async (_, database, advice) => {
  await expect(apply({ database, migrations: [TABLE] })).rejects.toMatchObject({
    code: "USAGE",
    message: expect.stringMatching(advice),
  });
});
