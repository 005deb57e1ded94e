import type { DatabaseError } from "../errors.js";
import type { Statement } from "../text/sql/split.js";

/** Follows the statements that another program sends through a relay. A method that throws ends the relay. */
export interface RelayObserver {
  /** Called before the server sees a statement. */
  before(statement: Statement): void;
  /** Called when a statement has run. */
  after(statement: Statement): void;
  /** Called when the server has refused a statement. The program gets the error too, and may catch it. */
  failed(statement: Statement, error: DatabaseError): void;
  /** Called before the program uses the connection in a way that has no statement to check. */
  beforeUnseen(): void;
}

export interface RelayOptions {
  /** A folder that only this user can enter, in which the relay keeps its socket. */
  folder: string;
  /** Whether the session is in a transaction of the runner's. The program's own transactions are then savepoints. */
  managed: boolean;
  /** Whether a setting that the program makes for one transaction outlasts the program's COMMIT. */
  keepsLocalSettings: boolean;
  observer: RelayObserver;
}

/** A private socket, through which another program's driver works on a backend's own session. */
export interface Relay {
  /** A URL that leads to the socket. It has no password. */
  readonly url: string;
  /** The variables that lead the engine's client libraries to the socket. */
  readonly environment: Readonly<Record<string, string>>;
  /** Fires when the relay can serve the program no longer. `close` then throws the reason. */
  readonly broken: AbortSignal;
  /**
   * Cancels the statement that is running, undoes what the program has not committed, and gives the session back to
   * the backend. It throws if the runner's transaction has ended meanwhile.
   */
  close(): Promise<void>;
}

/** Lends a backend's session to another program. */
export interface Relays {
  /** Says why the session cannot be lent, if it cannot. */
  obstacle(inTransaction: boolean): string | undefined;
  open(options: RelayOptions): Promise<Relay>;
}
