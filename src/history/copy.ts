import { type HistoryTables, isTimeColumn, optional, TABLES, type Table, type Values } from "./tables.js";

interface TableCopy {
  columns: string[];
  rows: Values[];
}

/** The history tables that exist, held in memory. */
export type HistoryCopy = Map<Table, TableCopy>;

export async function copyHistory(tables: HistoryTables): Promise<HistoryCopy> {
  const { quoteName, timestampText } = tables.backend.dialect;
  const copy: HistoryCopy = new Map();
  for (const [table, columns] of await tables.inspect()) {
    const selected = columns.map(
      (column, index) => `${isTimeColumn(column) ? timestampText(column) : quoteName(column)} AS c${index}`,
    );
    const found = await tables.select(`SELECT ${selected.join(", ")} FROM ${tables.name(table)}`);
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
export async function putBack(tables: HistoryTables, copy: HistoryCopy, damaged: readonly Table[]): Promise<void> {
  const { backend } = tables;
  if (backend.schema && !(await backend.schema.exists())) await backend.schema.create();
  const remains = await copyHistory(tables);
  for (const table of TABLES) {
    const { columns = [], rows = [] } = copy.get(table) ?? {};
    const found = remains.get(table);
    if (!damaged.includes(table) && (table !== "lock" || found?.rows.length)) continue;
    await tables.transaction(async () => {
      const reshaped = found?.columns.toSorted().join() !== columns.toSorted().join();
      if (found && reshaped) await backend.query(`DROP TABLE ${tables.name(table)}`);
      if (reshaped) await tables.create(table);
      if (!(await backend.inTransaction())) await backend.begin();
      const kept = (await tables.inspect()).get(table) ?? [];
      await backend.query(`DELETE FROM ${tables.name(table)}`);
      for (const row of rows) await tables.insert(table, Object.fromEntries(kept.map((name) => [name, row[name]])));
    });
  }
}
