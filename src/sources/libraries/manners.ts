import type { Dialect, QueryResult } from "../../engine/backend.js";
import type { DatabaseError } from "../../errors.js";
import type { Row } from "../../migration.js";

export type Columns = NonNullable<QueryResult["columns"]>;
export type Parser = (text: string) => unknown;

export interface ExecuteOptions {
  /** Returns the library's own parser for a type, by the engine's number for that type. The driver's is the default. */
  parserFor?(type: number): Parser | undefined;
}

/** How the usual driver of an engine treats values and errors. Libraries, and their migrations, rely on that. */
export interface Manners {
  /** Returns the text and the values to send, for those that a library has passed. */
  bind(text: string, values: readonly unknown[], dialect: Dialect): { text: string; values: readonly unknown[] };
  /** Turns the rows of an unconverted result into those that the driver gives. */
  convert(rows: Row[], columns: Columns, options: ExecuteOptions): Row[];
  returnsRows(statement: string, result: QueryResult): boolean;
  /** Returns the properties that the driver's error would have, such as `code`. */
  errorFields(error: DatabaseError): object;
  /** The query that selects the server's `version` and the database's `name`. */
  serverQuery: string;
}

/** Parses, in place, the text in each column whose type has a parser. */
export function parseColumns(rows: Row[], columns: Columns, parserFor: (type: number) => Parser | undefined): Row[] {
  // Of two columns with one name, a row has the last.
  for (const [name, type] of new Map(columns.map((column) => [column.name, column.type]))) {
    const parse = parserFor(type);
    if (!parse) continue;
    for (const row of rows) if (typeof row[name] === "string") row[name] = parse(row[name]);
  }
  return rows;
}
