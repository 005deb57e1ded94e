import { describe, expect, test } from "vitest";
import { schemaWriter } from "../../../../backends/postgres/tools/writer/index.js";
import { available, type TestDatabase } from "../../../support/engines.js";
import { dumpedSchema } from "../../../support/pg-dump.js";
import { changeOf, runStages } from "./writing.js";

/** `gate` waits at the row with the id 0 for as long as another session holds an advisory lock. */
const START = `CREATE FUNCTION gate(i int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS
    'BEGIN IF i = 0 THEN PERFORM pg_advisory_xact_lock_shared(1); END IF; RETURN i; END';
  CREATE TABLE t (id int, n int);`;

/** Returns the locks for which other sessions of the database wait. */
function awaited(db: TestDatabase) {
  return db.column(`SELECT locktype FROM pg_locks JOIN pg_stat_activity USING (pid)
    WHERE NOT granted AND datname = current_database() ORDER BY locktype`);
}

describe.skipIf(!available.pgDump)("an online change", () => {
  test.each(["CREATE INDEX x ON t (gate(id))", "ALTER TABLE t ADD CONSTRAINT x CHECK (gate(id) >= 0)"])(
    "lets a writer through in the middle of its scan, which the plain form does not: %s",
    async (sql) => {
      const { db, from, to } = await changeOf(`${START} {|${sql}}`);
      await db.query("INSERT INTO t VALUES (0, 0)");
      const [migrator, writer] = [await db.session(), await db.session()];
      for (const online of [true, false]) {
        await db.query("SELECT pg_advisory_lock(1)");
        const migrating = runStages(migrator, schemaWriter.change(from, to, { online }).stages);
        await expect.poll(() => awaited(db)).toEqual(["advisory"]);
        const writing = writer("INSERT INTO t VALUES (1, 1)");
        if (online) await writing;
        await expect.poll(() => awaited(db)).toEqual(online ? ["advisory"] : ["advisory", "relation"]);
        await db.query("SELECT pg_advisory_unlock(1)");
        await Promise.all([migrating, writing]);
        await runStages(migrator, schemaWriter.change(to, from, { online }).stages);
      }
    },
  );

  test("scans no table while it holds a lock that stops writers, which the plain form does", async () => {
    const { db, target, from, to, stages, cautions } = await changeOf(
      `CREATE TABLE t (id int {|PRIMARY KEY}, n int {|NOT NULL REFERENCES t}, s text {|, more int UNIQUE});
      CREATE UNIQUE INDEX x ON t ({s|s, n});
      CREATE TABLE p (i int {|PRIMARY KEY}, j int) PARTITION BY LIST (i); CREATE TABLE q PARTITION OF p DEFAULT; {|CREATE INDEX ON p (j)}`,
      { online: true },
    );
    await db.query("INSERT INTO t VALUES (1, 1, 'a'); INSERT INTO p VALUES (1, 1)");
    const SCANS = "SELECT sum(seq_scan)::int FROM pg_stat_xact_user_tables";
    const STRONG = `SELECT 1 FROM pg_locks JOIN pg_stat_user_tables ON relid = relation
      WHERE pid = pg_backend_pid() AND mode IN ('ShareLock', 'ShareRowExclusiveLock', 'ExclusiveLock', 'AccessExclusiveLock')`;
    /** Runs a stage in a transaction that is left open. */
    async function blocks(statements: string[]) {
      await db.query("BEGIN");
      const [before] = await db.column(SCANS);
      await db.query(statements.join(";"));
      return (await db.column(SCANS))[0] !== before && (await db.column(STRONG)).length > 0;
    }
    expect(await blocks(schemaWriter.change(from, to, { online: false }).stages[0].statements)).toBe(true);
    await db.query("ROLLBACK");
    for (const { statements, transactional } of stages) {
      for (const together of transactional ? [statements] : statements.map((it) => [it])) {
        if (together[0].includes("CONCURRENTLY")) await db.query(together[0]);
        else expect(await blocks(together).finally(() => db.query("COMMIT")), together.join("\n")).toBe(false);
      }
    }
    expect(cautions).toEqual([]);
    expect(dumpedSchema(available.pgDump, db.url)).toEqual(dumpedSchema(available.pgDump, target.url));
  });

  test("builds an index under a passing name that neither schema has", async () => {
    const sql = "CREATE TABLE t (a int, b int); CREATE INDEX x ON t ({a|b}); {|CREATE INDEX x__new ON t (a, b)}";
    const { db, target, run } = await changeOf(sql, { online: true });
    await run();
    expect(dumpedSchema(available.pgDump, db.url)).toEqual(dumpedSchema(available.pgDump, target.url));
  });

  test("names each step that blocks all the same", async () => {
    const { cautions } = await changeOf(
      `CREATE {|UNLOGGED} TABLE t (a {int|bigint}, b varchar({5|9}), r int4range {|, c float8 DEFAULT random(), d date DEFAULT now(), EXCLUDE USING gist (r WITH &&)})`,
      { online: true },
    );
    const named = cautions.map((it) => /^The change of the (.*) blocks traffic/.exec(it)?.[1]);
    expect(named.sort()).toEqual(["column t.a", "column t.c", "constraint t_r_excl on t", "table t"]);
  });
});
