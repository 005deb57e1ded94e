import type { Emit } from "../events.js";
import type { Db, Row } from "../migration.js";
import type { Statement } from "../text/sql/split.js";
import type { Dialect, QueryResult } from "./backend.js";
import type { RelayObserver, Relays } from "./relay.js";

/** What another program needs in order to work on a migration's session. */
export interface Loan {
  relays: Relays | undefined;
  /** Checks and reports the program's statements as those of any migration. */
  observer: RelayObserver;
  managed: boolean;
  signal: AbortSignal | undefined;
  emit: Emit;
}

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
  /** Leaves the session to `work`. The runner waits for `work` to end, even after an interrupt. */
  lend(work: (loan: Loan) => Promise<void>): Promise<void>;
}

/** The channel behind each `Db` that the runner has made. It is kept here so that it is no part of the public type. */
export const libraryChannels: WeakMap<Db, LibraryChannel> = new WeakMap();
