import { MigrateError, reasonOf } from "../../errors.js";
import type { ForeignHistory, ToolFormat } from "../../sources/formats/format.js";
import { refuseHidden } from "../hidden.js";
import type { HistoryTables } from "../tables.js";

/**
 * Returns the name of the table in which a tool keeps its history by default. On an engine with schemas, the name may
 * have the tool's own in front.
 */
export function usualTable({ backend }: HistoryTables, { table }: ToolFormat): string {
  return table.schema !== undefined && backend.schema ? `${table.schema}.${table.name}` : table.name;
}

/**
 * Reads a tool's history from `table`, which may have a schema in front. Resolves to nothing if there is no such
 * table, or if its columns are not that tool's.
 */
export async function findHistory(
  tables: HistoryTables,
  format: ToolFormat,
  table: string,
): Promise<ForeignHistory | undefined> {
  const history = await readTable(tables, format, table);
  // A tool with a schema of its own can be told to use the schema that it migrates.
  const mayBeBeside = table !== format.table.name && table === usualTable(tables, format);
  return history ?? (mayBeBeside ? readTable(tables, format, format.table.name) : undefined);
}

async function readTable(
  { backend, select }: HistoryTables,
  { name: tool, history }: ToolFormat,
  table: string,
): Promise<ForeignHistory | undefined> {
  const [, schema, name = table] = (backend.schema && /^([^.]+)\.(.+)$/.exec(table)) || [];
  const columns = (await backend.columns([name], schema)).get(name);
  if (!columns || !fits(history.needs, columns)) return undefined;
  const quoted = backend.table(name, schema);
  await refuseHidden(backend, [quoted]);
  try {
    return history.read(await select(`SELECT ${history.select} FROM ${quoted} t ORDER BY ${history.orderBy}`));
  } catch (cause) {
    if (!isRefusedRead(cause)) throw cause;
    const rights = schema ? `SELECT on that table and USAGE on the schema ${schema}` : "SELECT on that table";
    const message = `Reading ${tool}'s history in ${table} failed: ${cause.message}\nThe database user needs ${rights}.`;
    throw new MigrateError("DATABASE_ERROR", message, { cause });
  }
}

/** Says whether the server has refused a query, and not because of a lock, a timeout or a lost connection. */
export function isRefusedRead(error: unknown): error is MigrateError {
  return error instanceof MigrateError && error.code === "DATABASE_ERROR" && !reasonOf(error);
}

/** One column is too little to know a table by, unless the table has no others but the times that an ORM adds. */
function fits(needed: readonly string[], present: readonly string[]): boolean {
  const own = present.filter((column) => column !== "createdAt" && column !== "updatedAt");
  return needed.every((column) => present.includes(column)) && (needed.length > 1 || own.length === 1);
}
