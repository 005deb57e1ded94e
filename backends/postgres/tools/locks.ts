import type { Backend } from "../../../src/engine/backend.js";
import { isOwnTable } from "../../../src/engine/own-tables.js";
import type { LockWatch } from "../../../src/engine/toolkit.js";

/** From the weakest. */
const MODES = {
  AccessShareLock: "ACCESS SHARE",
  RowShareLock: "ROW SHARE",
  RowExclusiveLock: "ROW EXCLUSIVE",
  ShareUpdateExclusiveLock: "SHARE UPDATE EXCLUSIVE, which blocks other DDL,",
  ShareLock: "SHARE, which blocks writes,",
  ShareRowExclusiveLock: "SHARE ROW EXCLUSIVE, which blocks writes,",
  ExclusiveLock: "EXCLUSIVE, which blocks writes,",
  AccessExclusiveLock: "ACCESS EXCLUSIVE, which blocks reads and writes,",
};

const TABLES = `
  SELECT c.oid, c.relname, pg_catalog.format('%I.%I', n.nspname, c.relname) AS name, c.relfilenode
  FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
  WHERE c.relkind IN ('r', 'p', 'm') AND n.nspname !~ '^pg_' AND n.nspname <> 'information_schema' ORDER BY 3`;

/**
 * Starts to watch which existing tables a migration locks or rewrites. A transaction holds its locks to its end, so
 * they can all be read just before COMMIT. A rewritten table has a new file.
 */
export async function watchLocks(backend: Backend): Promise<LockWatch> {
  const before = (await backend.query(TABLES)).rows.filter(({ relname }) => !isOwnTable(String(relname)));
  const held = new Set<string>();
  return {
    async beforeCommit() {
      const { rows } = await backend.query(
        "SELECT relation, mode FROM pg_catalog.pg_locks WHERE pid = pg_catalog.pg_backend_pid()",
      );
      for (const { relation, mode } of rows) held.add(`${relation} ${mode}`);
    },
    async report() {
      const files = new Map((await backend.query(TABLES)).rows.map(({ oid, relfilenode }) => [oid, relfilenode]));
      return before.flatMap(({ oid, name, relfilenode }) => {
        const strongest = Object.entries(MODES).findLast(([mode]) => held.has(`${oid} ${mode}`))?.[1];
        const rewritten = files.has(oid) && files.get(oid) !== relfilenode;
        return [...(strongest ? [`Takes ${strongest} on ${name}.`] : []), ...(rewritten ? [`Rewrites ${name}.`] : [])];
      });
    },
  };
}
