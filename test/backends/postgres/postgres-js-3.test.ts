import postgres3 from "postgres3";
import { describe, expect, test } from "vitest";
import { apply, type Db } from "../../../src/index.js";
import { available, createDatabase, cutSessions, ENDLESS, sessionsRunning } from "../../support/engines.js";
import { postgresPool } from "../../support/postgres-handles.js";
import { failure, idsOf } from "../../support/project.js";

const TABLE = { id: "00", apply: "CREATE TABLE t (i INT)" };
const INSERT = { id: "a", apply: "INSERT INTO t VALUES (0)" };

describe.skipIf(!available.postgres)("a pool of postgres.js 3", () => {
  async function open(options = {}) {
    const db = await createDatabase.postgres();
    const closed: number[] = [];
    const onclose = (id) => closed.push(id);
    const database = postgresPool(db.url, { max: 1, onclose, ...options }, postgres3);
    return { db, database, untilClosed: () => expect.poll(() => closed).toHaveLength(1) };
  }

  test("fails cleanly if the server ends the session in a statement, and serves the next run", async () => {
    const { db, database, untilClosed } = await open();
    const endless = { id: "a", apply: `INSERT INTO t VALUES (1); ${ENDLESS.postgres}` };
    const run = failure(apply({ database, migrations: [TABLE, endless] }));
    await expect.poll(() => sessionsRunning(db, "%pg_sleep%")).toHaveLength(1);
    await cutSessions(db, "%pg_sleep%");
    expect(await run).toMatchObject({ code: "MIGRATION_FAILED", migration: "a" });
    await untilClosed();
    // The library hands the lost session's error to whichever query comes next.
    await database`SELECT`.catch(() => undefined);
    expect(idsOf(await apply({ database, migrations: [TABLE, INSERT] }))).toEqual(["a"]);
    expect(await db.column("SELECT i FROM t")).toEqual([0]);
  });

  test.each([false, true])("does not go on in another session (the application reconnects: %s)", async (reconnects) => {
    const { db, database, untilClosed } = await open();
    async function idle(inner: Db) {
      await inner.query("INSERT INTO t VALUES (1)");
      await cutSessions(db);
      await untilClosed();
      if (reconnects) await database`SELECT`;
      await inner.query("INSERT INTO t VALUES (2)");
    }
    const error = await failure(apply({ database, migrations: [TABLE, { id: "a", apply: idle }] }));
    expect([error.code, await db.column("SELECT i FROM t"), await db.applied()]).toEqual([
      "MIGRATION_FAILED",
      [],
      ["00"],
    ]);
    expect(idsOf(await apply({ database, migrations: [TABLE, INSERT] }))).toEqual(["a"]);
  });

  test("reports a bad row in COPY", async () => {
    const { db, database } = await open();
    const copy = (rows) =>
      apply({ database, migrations: [TABLE, { id: "a", sql: `COPY t FROM stdin;\n${rows}\n\\.\n` }] });
    await expect(copy("1\nx")).rejects.toThrow(/COPY t, line 2/);
    await copy("1\n2");
    expect(await db.column("SELECT i FROM t ORDER BY i")).toEqual([1, 2]);
  });

  test.each(["auto", "table"])("works with fetch_types off and lockMode %s", async (lockMode) => {
    const { database } = await open({ fetch_types: false, max: 2 });
    expect(idsOf(await apply({ database, lockMode, migrations: [TABLE, INSERT] }))).toEqual(["00", "a"]);
  });
});
