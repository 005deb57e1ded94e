import type { Tool } from "../../migration.js";
import { isTool } from "../../sources/layouts/versions.js";
import { refuseHidden } from "../hidden.js";
import type { HistoryTables } from "../tables.js";
import { FOREIGN_TABLES, type ForeignHistory } from "./histories.js";

export interface Found {
  tool: Tool;
  table: string;
  history: ForeignHistory;
}

const TOOLS = Object.keys(FOREIGN_TABLES).filter(isTool);

/** The histories that other tools keep under their usual names, beside ours. */
export async function findHistories(tables: HistoryTables): Promise<Found[]> {
  const existing = await tables.backend.columns([...new Set(TOOLS.map((tool) => FOREIGN_TABLES[tool].name))]);
  const found: Found[] = [];
  for (const [table, columns] of existing) {
    const tool = TOOLS.find((it) => FOREIGN_TABLES[it].name === table && fits(it, columns));
    if (tool) found.push({ tool, table, history: await read(tables, tool, table) });
  }
  return found;
}

/** `table` may have a schema in front. Nothing if there is no such table, or it is not that tool's. */
export async function findHistory(
  tables: HistoryTables,
  tool: Tool,
  table: string,
): Promise<ForeignHistory | undefined> {
  const [, schema, name = table] = (tables.backend.schema && /^([^.]+)\.(.+)$/.exec(table)) || [];
  const columns = (await tables.backend.columns([name], schema)).get(name);
  return columns && fits(tool, columns) ? read(tables, tool, name, schema) : undefined;
}

/** dbmate's one column is too little to know it by, unless it is the only one. */
function fits(tool: Tool, present: readonly string[]): boolean {
  const { columns } = FOREIGN_TABLES[tool];
  return columns.every((column) => present.includes(column)) && (columns.length > 1 || present.length === 1);
}

async function read(
  { backend, select }: HistoryTables,
  tool: Tool,
  table: string,
  schema?: string,
): Promise<ForeignHistory> {
  await refuseHidden(backend, [backend.table(table, schema)]);
  const format = FOREIGN_TABLES[tool];
  return format.read(
    await select(`SELECT ${format.select} FROM ${backend.table(table, schema)} t ORDER BY ${format.orderBy}`),
  );
}
