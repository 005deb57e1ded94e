import type { Db, Row } from "../migration.js";
import type { Statement } from "../text/sql/split.js";
import type { Dialect, QueryResult } from "./backend.js";

/** What another library needs of a migration's connection, beyond what `Db` offers. Calls run one after another. */
export interface LibraryChannel {
  readonly dialect: Dialect;
  /** Whether the migration runs inside a transaction of the runner's, which the library must not end. */
  readonly managed: boolean;
  /** Whether the database is a scratch database, outside which the migration must change nothing. */
  readonly isScratch: boolean;
  /** Sends a statement as `db.query` would, and resolves to the unconverted result. */
  send(statement: Statement, values: readonly unknown[]): Promise<QueryResult>;
  /** Sends a statement that is ours and not the migration's, so that it is neither checked nor reported. */
  sendOwn(text: string): Promise<Row[]>;
  inTransaction(): Promise<boolean>;
}

/** The channel behind each `Db` that the runner has made. It is kept here so that it is no part of the public type. */
export const libraryChannels: WeakMap<Db, LibraryChannel> = new WeakMap();
