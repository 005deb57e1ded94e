import type { Backend } from "../../../src/engine/backend.js";
import { dialect } from "../dialect.js";

const { quoteName, quoteText } = dialect;

/** One object of a database. Its kind is the keyword of its CREATE statement, such as TABLE or PACKAGE BODY. */
export interface StoredObject {
  kind: string;
  name: string;
  /** The table of a trigger. */
  table?: string;
}

/** Says whether the object holds data, so that it has to be moved and cannot be made again from its definition. */
export function holdsData({ kind }: StoredObject): boolean {
  return kind === "TABLE" || kind === "SEQUENCE";
}

export function qualified(database: string, name: string): string {
  return `${quoteName(database)}.${quoteName(name)}`;
}

/**
 * Lists all the objects that the user can see in a database, by default the connection's own. Tables and views come
 * first, then routines, then triggers in the order in which they fire, and events last.
 */
export async function objectsOf(backend: Backend, database?: string): Promise<StoredObject[]> {
  const schema = database === undefined ? "DATABASE()" : quoteText(database);
  // Some of these views compare names without regard to case, even where the server tells two such databases apart.
  const inDatabase = (column: string): string =>
    `${column} = ${schema} AND (@@lower_case_table_names OR CAST(${column} AS BINARY) = CAST(${schema} AS BINARY))`;
  const queries = [
    `SELECT IF(table_type IN ('VIEW', 'SEQUENCE'), table_type, 'TABLE') AS kind, table_name AS name
     FROM information_schema.tables WHERE ${inDatabase("table_schema")} ORDER BY 1, 2`,
    `SELECT routine_type AS kind, routine_name AS name
     FROM information_schema.routines WHERE ${inDatabase("routine_schema")} ORDER BY 1, 2`,
    `SELECT 'TRIGGER' AS kind, trigger_name AS name, event_object_table AS tbl
     FROM information_schema.triggers WHERE ${inDatabase("event_object_schema")} ORDER BY action_order, 2`,
    `SELECT 'EVENT' AS kind, event_name AS name FROM information_schema.events WHERE ${inDatabase("event_schema")} ORDER BY 2`,
  ];
  const objects: StoredObject[] = [];
  for (const query of queries) {
    for (const { kind, name, tbl } of (await backend.query(query)).rows)
      objects.push({ kind: String(kind), name: String(name), table: tbl === undefined ? undefined : String(tbl) });
  }
  return objects;
}
