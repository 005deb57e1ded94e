import { isTimeColumn, optional, type Store, TABLES, type Table, type Values } from "./tables.js";

interface TableCopy {
  columns: string[];
  rows: Values[];
}

/** The history tables that exist, held in memory. */
export type HistoryCopy = Map<Table, TableCopy>;

export async function copyHistory(store: Store): Promise<HistoryCopy> {
  const { quoteName, timestampText } = store.backend.dialect;
  const copy: HistoryCopy = new Map();
  for (const [table, columns] of await store.inspect()) {
    const selected = columns.map(
      (column, index) => `${isTimeColumn(column) ? timestampText(column) : quoteName(column)} AS c${index}`,
    );
    const found = await store.select(`SELECT ${selected.join(", ")} FROM ${store.name(table)}`);
    const rows = found.map((row) =>
      Object.fromEntries(columns.map((column, index) => [column, optional(row[`c${index}`], String)])),
    );
    copy.set(table, { columns, rows });
  }
  return copy;
}

/**
 * Makes the `damaged` tables as they are in the copy, and gives the run its lock's row back if that is gone.
 * A table that has lost or gained a column is created anew.
 */
export async function putBack(store: Store, copy: HistoryCopy, damaged: readonly Table[]): Promise<void> {
  const { backend } = store;
  if (backend.schema && !(await backend.schema.exists())) await backend.schema.create();
  const remains = await copyHistory(store);
  for (const table of TABLES) {
    const { columns = [], rows = [] } = copy.get(table) ?? {};
    const found = remains.get(table);
    if (!damaged.includes(table) && (table !== "lock" || found?.rows.length)) continue;
    await store.transaction(async () => {
      const reshaped = found?.columns.toSorted().join() !== columns.toSorted().join();
      if (found && reshaped) await backend.query(`DROP TABLE ${store.name(table)}`);
      if (reshaped) await store.create(table);
      if (!(await backend.inTransaction())) await backend.begin();
      const kept = (await store.inspect()).get(table) ?? [];
      await backend.query(`DELETE FROM ${store.name(table)}`);
      for (const row of rows) await store.insert(table, Object.fromEntries(kept.map((name) => [name, row[name]])));
    });
  }
}
