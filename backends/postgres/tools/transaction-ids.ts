/** SQL for a transaction id, as text, that is above those of all ended transactions and not above that of a later one. */
export const NEXT_TRANSACTION =
  "(pg_catalog.txid_snapshot_xmax(pg_catalog.txid_current_snapshot()) % 4294967296)::text";

/**
 * Returns SQL that says whether a row was inserted or updated by the transaction `id` or a later one. Transaction ids
 * wrap around, so only their ages can be compared.
 */
export function writtenSince(row: string, id: string): string {
  return `pg_catalog.age(${row}.xmin) <= (SELECT pg_catalog.age(${id}::xid))`;
}
