import type { Row } from "../../src/migration.js";

/** One column of a result. */
export interface Column {
  name: string;
  /** The protocol's number for the column's type. */
  type: number;
}

/** The server's answer to a statement that returns no rows. */
export interface Header {
  affectedRows: number;
  /** The driver gives a key beyond 53 bits as text. */
  insertId: number | string;
  serverStatus: number;
  warningStatus: number;
}

/** The result of one statement. For a CALL, the rows are those of its first result. */
export interface Answer {
  /** The statement's rows. BIGINT, DECIMAL and the types with a date come as the server's text. JSON comes parsed. */
  rows: Row[];
  columns: Column[];
  /** The server's summary. Absent for a statement that returns rows. */
  header?: Header;
  hasWarnings: boolean;
}

/** The results of several statements. The server stops at the first one that fails. */
export interface Answers {
  /** The columns of each result that arrived, or nothing for a result without rows. */
  columns: (Column[] | undefined)[];
  /** The rows or the header of each result. */
  results: unknown[];
  error: unknown;
}

/**
 * The calls that the engine needs of one connection of a driver. They give the same values whatever the application
 * has set, send a Date in UTC, and throw the driver's own errors.
 */
export interface Link {
  /** The driver's connection, for `db.raw`. It behaves as its owner has set it up. */
  readonly raw: unknown;
  /** The server's id for the session. */
  readonly threadId: number;
  /** Sends the statement as text. */
  query(sql: string): Promise<Answer>;
  /** Prepares the statement, and has the server bind the values. */
  execute(sql: string, values: readonly unknown[]): Promise<Answer>;
  /** Prepares the statement to learn its shape, and does not run it. */
  describe(sql: string): Promise<{ columns: Column[]; parameterCount: number }>;
  /** Allows or forbids several statements in one message. Resolves to false if the server, or a proxy, refuses. */
  allowSeveral(allow: boolean): Promise<boolean>;
  /** Sends a text of several statements, or a block with several results. It does not throw. */
  sendSeveral(sql: string): Promise<Answers>;
  /** Opens a connection of our own to the same server, as the same user. */
  dialAgain(database?: string): Promise<Link>;
  /** Closes a connection of our own, or hands a borrowed one back. */
  release(): Promise<void>;
}
