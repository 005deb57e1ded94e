import type { Emit } from "../events.js";
import type { Directives, Row } from "../migration.js";
import type { Statement } from "../text/sql/split.js";
import type { Syntax } from "../text/sql/syntax.js";
import type { Chains } from "./chain.js";
import type { Relays } from "./relay.js";
import type { TableKeys, TablePath } from "./table-keys.js";
import type { DatabaseUrl } from "./url.js";

/** The facts about an engine's SQL that hold on every connection. */
export interface Dialect extends Syntax {
  /** Whether a schema change can be rolled back. If not, a statement of kind "other" is taken to commit. */
  transactionalDdl: boolean;
  /**
   * Whether the engine's backends have `relays`, without which Python cannot run.
   * @internal
   */
  hasRelays?: boolean;
  /** Whether an account may have some rights on a table and lack others. A run then tries the rights that it can do without. */
  hasGrants?: boolean;
  /**
   * Whether the engine has `REPLACE INTO`, which writes a row in place of any row with the same key.
   * @internal
   */
  hasReplace?: boolean;
  quoteName(name: string): string;
  quoteText(text: string): string;
  /** Returns the placeholder for a bound value, counting from 1. */
  placeholder(position: number): string;
  /** An expression for the server's clock, in whole seconds since 1970. */
  now: string;
  /** A query for one row with the session's user as `login`, its database as `db` and its default schema as `home`. */
  identity?: string;
  /** Returns an expression that gives a TIMESTAMP column as `YYYY-MM-DD HH:MM:SS[.ffffff]`. */
  timestampText(column: string): string;
  /**
   * Returns an expression that stores a time, given as a quoted literal, in a TIMESTAMP column. By default it is the
   * literal.
   */
  timestampValue?(literal: string): string;
  /** The text that follows the CREATE TABLE of each history table. */
  tableOptions?: string;
  /** Says whether the statement turns the session's autocommit on or off. Undefined if it does neither. */
  autocommitAfter?(statement: string): boolean | undefined;
  /**
   * Returns the directives that a file's own statements stand for, such as a setting that has to be made before its
   * transaction.
   * @internal
   */
  impliedDirectives?(statements: readonly Statement[]): Directives;
  /** Picks the statements that rebuild the session for `rest`, once `done` has run. The default picks those of kind "session". */
  replay?(done: readonly Statement[], rest: readonly Statement[]): Statement[];
}

export interface QueryOptions {
  values?: readonly unknown[];
  /** The data of `COPY … FROM stdin`. */
  input?: string;
  /** Cancels the statement on the server. */
  signal?: AbortSignal;
  /**
   * Where a migration's own statement comes from. The runner's statements leave this unset. "function" means that the
   * migration's code receives the rows.
   * @internal
   */
  from?: "file" | "function";
  /**
   * Set for a statement of another library, which converts values in its own way. The result then has `columns` and
   * `insertId` where the engine has them, and each value of a column in `columns` is left as the driver fetched it.
   * @internal
   */
  unconverted?: boolean;
  /**
   * Called when the engine has changed or dropped a value instead of failing. The call may come during the next query.
   * @internal
   */
  onDataLoss?(message: string): void;
}

/** The runner's writes around one statement that commits by itself. Each list of statements is one transaction. */
export interface Bracket {
  before: readonly string[];
  afterSuccess: readonly string[];
  /** The writes that run if the statement fails without having changed anything, on an engine that can arrange that. */
  afterFailure: readonly string[];
}

/** How a bracket ended. After "not-run" the caller has to send the statement alone. After "unrecorded" the statement ran, but `afterSuccess` failed. */
export type BracketOutcome = "recorded" | "unrecorded" | "not-run";

export interface QueryResult {
  rows: Row[];
  /** The number of rows that an INSERT or DELETE touched. */
  count: number;
  /**
   * The columns of the rows. `type` is the engine's own number for a column's type.
   * @internal
   */
  columns?: readonly { name: string; type: number }[];
  /**
   * The key that the engine generated for an INSERT.
   * @internal
   */
  insertId?: number | bigint;
  /**
   * The first word of the server's own report on the statement, such as SELECT for one that begins with WITH.
   * @internal
   */
  command?: string;
}

/** The settings that hold for one migration. A timeout of 0 is no limit; an absent one is left as the server has it. */
export interface SessionSettings {
  foreignKeys?: boolean;
  ddlLockTimeoutMs?: number;
  statementTimeoutMs?: number;
}

/** A lock that the engine frees when its holder dies. */
export interface SessionLock {
  /** Takes the lock if it is free, and never waits. A waiting run polls, so that it holds nothing that the lock's holder might need. */
  tryAcquire(): Promise<boolean>;
  release(): Promise<void>;
  /** Describes the session that holds the lock. Undefined if the lock is free. */
  holder(): Promise<string | undefined>;
}

/**
 * Runs one plain migration after another, with fewer round trips and flushes than each would take alone.
 * It is used between one `configure` and its `reset`.
 */
export interface Series {
  /** Whether `run` may be called before the previous call has settled. After a failed call, the queued ones do nothing and fail too. */
  readonly queues?: boolean;
  /** Says whether the statement is safe in any transaction, and is not meant to change the session. */
  admits(statement: string): boolean;
  /**
   * Runs one migration and the `record` of it in the history, all or nothing. It need not be durable before `flush`.
   * An error from before the commit has an `index`, which lies outside `statements` if it came from none of them.
   * It is `rolledBack` if the engine has also undone the migrations since the last flush.
   */
  run(statements: readonly string[], record: readonly string[], signal: AbortSignal | undefined): Promise<void>;
  /** Makes durable all that has run. `writes` undo each other, and are for an engine that flushes only after a write. */
  flush(writes: readonly string[]): Promise<void>;
}

/** One connection to one database. It is never replaced: once it is lost, every call throws. */
export interface Backend {
  readonly dialect: Dialect;
  /** The driver's connection, for `db.raw`. */
  readonly raw: unknown;
  /** Runs one statement. Throws `DatabaseError`. */
  query(text: string, options?: QueryOptions): Promise<QueryResult>;
  /** Begins a transaction. `statement` is a migration's own BEGIN, which may carry an isolation level. */
  begin(statement?: string): Promise<void>;
  commit(): Promise<void>;
  /** Rolls back the open transaction, if there is one. Resolves to false if some changes could not be undone. */
  rollback(): Promise<boolean>;
  inTransaction(): Promise<boolean>;
  /** Returns a history table's name, quoted and qualified so that no migration can change what it refers to. */
  table(name: string, schema?: string): string;
  /** Resolves to the columns of each of these history tables that exists. */
  columns(tables: readonly string[], schema?: string): Promise<Map<string, string[]>>;
  /**
   * Says whether row-level security hides rows of this table from the user. `table` is a result of `table()`, and
   * `columns()` has found it.
   */
  hidesRows?(table: string): Promise<boolean>;
  /** Closes the connection, or hands a borrowed one back as it came. */
  close(): Promise<void>;

  /** The lock that keeps runs apart. Without this member, runs take a lease in a table. */
  readonly sessionLock?: SessionLock;
  /** Set when statements may each reach another session, as behind a connection pooler. */
  readonly pooled?: boolean;
  /** Set when other runs may write through other servers, to which `sessionLock` does not reach. */
  readonly clustered?: boolean;
  /** Set when a transaction does not see what others commit after its first read. */
  readonly readsSnapshots?: boolean;
  /** Opens a second connection, to renew a lease while this one is busy. */
  connectAgain?(): Promise<Backend>;
  /** Sends statements of an open transaction in one round trip. It stops at the first error, which has an `index`. */
  batch?(statements: readonly string[], signal: AbortSignal | undefined): Promise<void>;
  /**
   * Sends the runner's own writes, in an open transaction, in one round trip. It stops at the first error. Resolves to
   * false if it has sent nothing, because this connection takes only one statement at a time.
   * @internal
   */
  writeTogether?(statements: readonly string[]): Promise<boolean>;
  readonly series?: Series;
  /**
   * Takes the place of `series` on an engine whose DDL commits by itself.
   * @internal
   */
  readonly chains?: Chains | undefined;
  /**
   * Lends the session to the driver of another program, such as a migration in Python.
   * @internal
   */
  readonly relays?: Relays;
  /**
   * Sends a statement and the writes around it as one message, which the server runs to its end even if the client
   * dies. No transaction is open before or after. It throws only if the statement fails or the connection is lost.
   * @internal
   */
  queryInBracket?(text: string, bracket: Bracket, options: QueryOptions): Promise<BracketOutcome>;
  /**
   * Says whether a write outside a transaction is sure to commit by itself, under the settings that the connection
   * began with.
   */
  autocommits?(): boolean;
  /**
   * Calls a migration's function. It lets a backend tell that function's queries on `raw` from the application's.
   * @internal
   */
  runCode?<T>(code: () => T): T;
  /** Prepares the session for a migration. */
  configure?(settings: SessionSettings): Promise<void>;
  /** Undoes `configure`, and whatever a migration did to the session. */
  reset?(): Promise<void>;
  /** Runs a write to the history under the role and settings that the connection began with. */
  withOwnSettings?<T>(write: () => Promise<T>): Promise<T>;
  /** Says what an earlier, failed try of the statement left behind, and how to remove it. */
  leftovers?(statement: string): Promise<string | undefined>;
  /** Counts the violations of each foreign key, by a description of the key. It serves an engine whose migrations run without foreign keys. */
  foreignKeyViolations?(): Promise<Map<string, number>>;
  /** Finds the keys by which a backfill can walk a table. Resolves to undefined if there is no such table. */
  tableKeys?(table: TablePath): Promise<TableKeys | undefined>;
  /**
   * Says whether each statement of these files is sure to end within a moment. It serves a driver that blocks its thread.
   * @internal
   */
  isQuick?(texts: readonly string[]): Promise<boolean>;
  /** The schema that holds the history. Absent for an engine without schemas. */
  readonly schema?: {
    name: string;
    /**
     * The `searchPath` option, if that chose the schema.
     * @internal
     */
    searchPath?: string;
    exists(): Promise<boolean>;
    create(): Promise<void>;
    drop(): Promise<void>;
  };
}

export interface ConnectOptions {
  /** Set if the connection only reads. The backend must then create nothing, not even a file. */
  readOnly: boolean;
  /** If set, a database that does not exist is an error. Otherwise a reader may take it to be empty. */
  mustExist?: boolean;
  schema: string | undefined;
  /** The schema of the history, if `schema` is not set. Unlike `schema`, this option does not change where migrations build. */
  historySchema?: string;
  /**
   * The value of pogo's schema setting, as written after SET search_path TO. A backend that knows it uses it in place
   * of `schema`.
   * @internal
   */
  searchPath?: string;
  /**
   * The paths of the loadable extensions that each connection loads first.
   * @internal
   */
  extensions?: readonly string[];
  /**
   * The folder of the project, from which a driver that the project has installed can be resolved.
   * @internal
   */
  root?: string;
  /** How runs are kept apart. With "session", the user vouches that every statement reaches the same session. */
  lockMode: "auto" | "session" | "table";
  lockTimeoutMs: number;
  /** The SQL that the connection runs first. What that SQL sets must outlast `reset`, and must not stay on a borrowed connection. */
  onConnect?: string;
  /**
   * Set if the session may be lent through `relays`.
   * @internal
   */
  mayRelay?: boolean;
  signal: AbortSignal | undefined;
  emit: Emit;
}

/** Opens a connection to a URL. To have `wait` try again, throw a `DatabaseError` whose reason is "disconnected". */
export type BackendFactory = (url: DatabaseUrl, options: ConnectOptions) => Promise<Backend>;
