import { expect, test } from "vitest";
import { dialect } from "../../../backends/postgres/dialect.js";
import { onEngines } from "../../support/engines.js";

const NOWHERE = "CONNECTION 'host=/nonexistent' PUBLICATION p";
const EARLIER = [
  "CREATE TABLE plain (i int)",
  "CREATE INDEX plain_i ON plain (i)",
  `CREATE TABLE public."parts" (i int) PARTITION BY RANGE (i)`,
  "CREATE TABLE part PARTITION OF parts DEFAULT",
  "CREATE INDEX parts_i ON parts (i)",
  `CREATE SUBSCRIPTION slotless ${NOWHERE} WITH (connect = false, slot_name = NONE)`,
  `CREATE SUBSCRIPTION slotted ${NOWHERE} WITH (connect = false)`,
  "ALTER SUBSCRIPTION slotted ENABLE",
];
const STATEMENTS = [
  ...["REINDEX (CONCURRENTLY) TABLE plain", "reindex (verbose, concurrently true) index plain_i"],
  ...["REINDEX (CONCURRENTLY 'off') TABLE plain", "REINDEX TABLE CONCURRENTLY plain", "REINDEX SCHEMA public"],
  ...["REINDEX TABLE plain", "REINDEX TABLE public.parts", "REINDEX (VERBOSE) INDEX parts_i", "REINDEX TABLE part"],
  ...["CLUSTER", "CLUSTER VERBOSE", "CLUSTER parts USING parts_i", "CLUSTER plain USING plain_i"],
  ...["ALTER DATABASE template0 SET TABLESPACE pg_default", 'ALTER DATABASE "template0" WITH TABLESPACE = pg_default'],
  ...["ALTER DATABASE template0 SET default_tablespace = ''", "ALTER TABLE plain SET TABLESPACE pg_default"],
  ...[`CREATE SUBSCRIPTION s ${NOWHERE}`, `CREATE SUBSCRIPTION s ${NOWHERE} WITH (connect = 'false')`],
  ...["ALTER SUBSCRIPTION slotted REFRESH PUBLICATION", "ALTER SUBSCRIPTION slotted ADD PUBLICATION q"],
  ...["ALTER SUBSCRIPTION slotted SET PUBLICATION q WITH (refresh = false)", "ALTER SUBSCRIPTION slotted DISABLE"],
  ...["DROP SUBSCRIPTION slotted", "DROP SUBSCRIPTION IF EXISTS slotless"],
  ...["COMMIT PREPARED 'x'", "ROLLBACK PREPARED 'x'", "DISCARD ALL", "DISCARD PLANS", "VACUUM (ANALYZE) plain"],
  ...["ANALYZE plain", "ALTER SYSTEM RESET work_mem", "CREATE DATABASE d", "DROP TABLESPACE IF EXISTS t"],
  ...["ALTER TABLE parts DETACH PARTITION part CONCURRENTLY", "ALTER TABLE parts DETACH PARTITION part"],
  ...["DROP INDEX CONCURRENTLY plain_i", "CREATE /* slowly */ INDEX CONCURRENTLY ON plain (i)"],
];

onEngines(["postgres"], (create) => {
  test("a statement is known to refuse a transaction exactly when the server refuses it in one", async () => {
    const db = await create();
    const byServer: Record<string, unknown> = {};
    // Nothing commits, so no subscription ever starts.
    await db.query(`BEGIN; ${EARLIER.join(";")}; SAVEPOINT s`);
    for (const statement of STATEMENTS) {
      byServer[statement] = await db.query(statement).then(
        () => false,
        (error) => error.code === "25001" || error.message,
      );
      await db.query("ROLLBACK TO s");
    }
    await db.query("ROLLBACK");
    expect(Object.fromEntries(STATEMENTS.map((it) => [it, dialect.refusesTransaction?.(it, EARLIER)]))).toEqual(
      byServer,
    );
  });
});
