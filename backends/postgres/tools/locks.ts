import type { Backend } from "../../../src/engine/backend.js";
import { isOwnTable } from "../../../src/engine/own-tables.js";
import type { LockWatch } from "../../../src/engine/toolkit.js";
import { byCodePoint } from "../../../src/text/code-point-order.js";
import { NEXT_TRANSACTION, writtenSince } from "./transaction-ids.js";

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

interface Table {
  name: string;
  file: string;
}

/** Returns a query for the tables whose name or file may be new since a transaction, or for all tables. */
function tablesQuery(since: string | undefined): string {
  const isNew = since ? `${writtenSince("c", `'${since}'`)} OR ${writtenSince("n", `'${since}'`)}` : "true";
  return `
    SELECT ${NEXT_TRANSACTION} AS next, tables.* FROM (SELECT) one LEFT JOIN (
      SELECT c.oid, c.relname, pg_catalog.format('%I.%I', n.nspname, c.relname) AS name, c.relfilenode
      FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
      WHERE c.relkind IN ('r', 'p', 'm') AND n.nspname !~ '^pg_' AND n.nspname <> 'information_schema' AND (${isNew})
    ) tables ON true`;
}

/**
 * Watches which existing tables each migration locks or rewrites. A transaction holds its locks to its end, so they can
 * all be read just before COMMIT. A rewritten table has a new file.
 */
export function lockWatcher(backend: Backend): () => Promise<LockWatch> {
  /** The tables by oid, as they were before the latest migration. A dropped table stays, since nothing can lock it. */
  const known = new Map<string, Table>();
  let since: string | undefined;

  async function changedTables(): Promise<{ tables: Map<string, Table | undefined>; next: string }> {
    const { rows } = await backend.query(tablesQuery(since));
    const tables = rows.map(({ oid, relname, name, relfilenode }): [string, Table | undefined] => [
      String(oid),
      oid === null || isOwnTable(String(relname)) ? undefined : { name: String(name), file: String(relfilenode) },
    ]);
    return { tables: new Map(tables), next: String(rows[0]?.next) };
  }

  return async () => {
    const start = await changedTables();
    for (const [oid, table] of start.tables) table ? known.set(oid, table) : known.delete(oid);
    since = start.next;
    const held = new Map<string, unknown[]>();
    return {
      async beforeCommit() {
        const { rows } = await backend.query(
          "SELECT relation, mode FROM pg_catalog.pg_locks WHERE pid = pg_catalog.pg_backend_pid()",
        );
        for (const { relation, mode } of rows)
          held.set(String(relation), [...(held.get(String(relation)) ?? []), mode]);
      },
      async report() {
        const { tables: changed } = await changedTables();
        return [...new Set([...held.keys(), ...changed.keys()])]
          .flatMap((oid) => {
            const before = known.get(oid);
            return before ? [{ ...before, modes: held.get(oid) ?? [], newFile: changed.get(oid)?.file }] : [];
          })
          .sort((a, b) => byCodePoint(a.name, b.name))
          .flatMap(({ name, file, modes, newFile = file }) => {
            const strongest = Object.entries(MODES).findLast(([mode]) => modes.includes(mode))?.[1];
            return [
              ...(strongest ? [`Takes ${strongest} on ${name}.`] : []),
              ...(newFile === file ? [] : [`Rewrites ${name}.`]),
            ];
          });
      },
    };
  };
}
