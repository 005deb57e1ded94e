import type { QueryResult } from "../../src/engine/backend.js";

/** A value in one of SQLite's five storage classes. A bigint is an INTEGER, and a number is a REAL. */
export type Value = null | bigint | number | string | Uint8Array;

/**
 * Runs a prepared statement to its end, with one value for each `?`. In the rows every integer is a bigint and every
 * blob is a Uint8Array, whatever the application has set on its handle.
 */
export type Prepared = (values: readonly Value[]) => QueryResult;

/**
 * What the engine and its tools need of a driver. Every call is synchronous. An error from SQLite has SQLite's
 * message, and the name of the extended result code as its `code`, such as SQLITE_CONSTRAINT_UNIQUE.
 */
export interface Connection {
  /** The driver's own object, which a migration sees as `db.raw`. */
  readonly raw: object;
  /** Names the copy of SQLite that the driver contains. Two copies in one process do not see each other's file locks. */
  readonly library: string;
  /** The path of the database, or undefined for a database in memory. */
  readonly file: string | undefined;
  isOpen(): boolean;
  /** Says whether a transaction is open. The answer for a closed connection is false. */
  inTransaction(): boolean;
  /** Compiles one statement without running it. */
  prepare(text: string): Prepared;
  /** Runs statements that take no values, and discards their rows. */
  exec(text: string): void;
  loadExtension(path: string): void;
  /** Opens another file with the same driver. */
  openAnother: Open;
  /** Closes a connection that this package has opened. An application's handle is never closed. */
  close(): void;

  /** Undoes what the driver's `adapt` did to get this connection from an application's handle. */
  giveBack?(): void;
  /** Turns SQLite's defensive mode on or off. In that mode SQL cannot write to the catalogue, as a dump does. */
  setDefensive?(on: boolean): void;
  /** Defines a SQL function for top-level statements. The function takes as many arguments as `body` declares. */
  defineFunction?(name: string, body: (...values: unknown[]) => null): void;
  /** Copies the database over the file `to` with SQLite's backup, in one step. An error from `check` stops the copy. */
  backup?(to: string, check: () => void): Promise<void>;
}

/** Opens a file or ":memory:". Some drivers have to know from the start that the connection will load extensions. */
export type Open = (path: string, options?: { loadsExtensions?: boolean }) => Connection;

/** The size of a step that copies a whole database. A backup starts over if another process writes between two steps. */
export const ALL_PAGES = 0x7fffffff;

/** Returns the first column of a query's rows, as text. */
export function firstColumn(connection: Pick<Connection, "prepare">, query: string): string[] {
  const { rows } = connection.prepare(query)([]);
  return rows.map((row) => String(Object.values(row)[0]));
}

/** Returns the value of a pragma, as text. */
export function readPragma(connection: Connection, name: string): string {
  return String(firstColumn(connection, `PRAGMA ${name}`)[0]);
}

/** Asks SQLite for `Connection.file`. Unlike a SELECT, the pragma answers while another connection has the file locked. */
export function mainFile(prepare: Connection["prepare"]): string | undefined {
  const [main] = prepare("PRAGMA database_list")([]).rows;
  return String(main?.file ?? "") || undefined;
}
