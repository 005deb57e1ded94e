import type { Socket } from "node:net";

/** A column of a result. `type` is the id of the column's type in pg_type. */
export interface Column {
  name: string;
  type: number;
}

/** A statement's result as the server printed it. None of the application's parsers or transforms has touched it. */
export interface TextResult {
  columns: readonly Column[];
  rows: readonly (readonly (string | null)[])[];
  /** The first word of the server's completion tag, such as "COMMIT". */
  command: string;
  /** The number at the end of the completion tag, or 0 if the tag has none. */
  count: number;
}

/** The ids of the types that the server finds for a statement's parameters and for its result's columns. */
export interface Description {
  parameters: readonly number[];
  columns: readonly number[];
}

/** The socket of a session, past any TLS. */
export interface SessionSocket {
  socket: Socket;
  /** Asks the server to cancel what the session is running. */
  cancel(): Promise<unknown>;
}

/**
 * The calls that the engine needs of one connection. Values cross this interface only as text, and values.ts converts
 * them, so a migration sees the same values on every driver.
 *
 * Calls run in the order in which they were made, and `signal` cancels a call on the server. A call rejects with the
 * server's error, which has the fields `severity` and `code`, or with a `DatabaseError` whose reason is "disconnected".
 * A driver must never replace a lost connection, since the lock and the open transaction were lost with it.
 */
export interface DriverConnection {
  /** The library's own connection, which a migration gets as `db.raw`. */
  readonly raw: unknown;
  /** Runs one statement with values, or several without. The result is that of the last statement. */
  run(text: string, values: readonly (string | null)[], signal?: AbortSignal): Promise<TextResult>;
  /** Asks the server about a statement that has `parameterCount` parameters, without running the statement. */
  describe(text: string, parameterCount: number, signal?: AbortSignal): Promise<Description>;
  /** Runs `COPY … FROM stdin` with this data. */
  copyIn(text: string, data: string, signal?: AbortSignal): Promise<void>;
  /**
   * Returns the process id that the server announced at start-up. It is known once a statement has run, if there is a
   * server.
   */
  processId(): number | undefined;
  /** Closes a connection of our own, or gives a borrowed one back as it came. `lost` says that it no longer works. */
  release(lost: boolean): Promise<void>;

  /** Runs single statements in one round trip. The first error stops them, and has the `index` of its statement. */
  batch?(statements: readonly string[], signal?: AbortSignal): Promise<void>;
  /** Runs several statements without values in one round trip, and resolves to the result of each. */
  runEach?(text: string): Promise<TextResult[]>;
  /** Hands over the socket, on which a relay then speaks for another program. The library must read it by "data" events. */
  sessionSocket?(): Promise<SessionSocket>;
  /** Says whether a transaction is open. Without this call, the engine finds that out from the server's clock. */
  inTransaction?(): Promise<boolean>;
  /** Calls a migration's function. A driver that holds back the application's queries lets that function's through. */
  runCode?<T>(code: () => T): T;
  /**
   * Runs a statement as `run` does, but the library picks a type for each value that is not text. guessed-types.ts says
   * when it is used.
   */
  runWithGuessedTypes?(text: string, values: readonly unknown[], signal?: AbortSignal): Promise<TextResult>;
}
