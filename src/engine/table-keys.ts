/** A table as a backfill names it. Neither part is quoted. */
export interface TablePath {
  schema: string | undefined;
  name: string;
}

/**
 * Columns that are unique, indexed, never NULL and never computed, by which a table can be walked in order. A value of
 * the key is a list with one text for each column. Such a text means the same to every session, and is exact.
 */
export interface TableKey {
  /** The columns and their types. A value holds only for a key with the same signature. */
  signature: string;
  /** Every name by which an UPDATE could assign to a column of the key. */
  names: string[];
  /** The list that follows ORDER BY. */
  order: string;
  /** The expressions that give a row's value. */
  texts: string[];
  /** Returns the condition that a row's key comes after a value, or that it does not. */
  compare(operator: ">" | "<=", value: readonly string[]): string;
}

/** What a backfill has to know of a table. */
export interface TableKeys {
  /** The keys, with the primary key first. */
  keys: TableKey[];
  /** About how many rows the table has, if the engine knows. */
  estimatedRows: number | undefined;
  /** False if a rollback does not undo changes to the table. */
  transactional: boolean;
  /** Set if a batch keeps every other writer out of the database, so that they need pauses in which to write. */
  excludesWriters?: boolean;
}

/** Returns a table's name as SQL. */
export function quotedPath({ schema, name }: TablePath, quoteName: (name: string) => string): string {
  return schema === undefined ? quoteName(name) : `${quoteName(schema)}.${quoteName(name)}`;
}
