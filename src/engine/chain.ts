import type { DatabaseError } from "../errors.js";

/** One part of a migration that is sent whole. */
export type ChainLink =
  /** A statement of the migration that changes rows. It joins the open transaction, or begins one. */
  | { type: "rows"; text: string }
  /** A statement of the migration that commits by itself. If it fails, the server commits the writes `afterFailure`. */
  | { type: "ddl"; text: string; afterFailure: readonly string[] }
  /** The runner's writes, which commit together with the open transaction. */
  | { type: "commit"; writes: readonly string[]; onlyIf?: ChainConditions | undefined };

/** Two SQL conditions. If either is false, the chain fails before the writes of their link. */
export interface ChainConditions {
  /** This condition has to see what other sessions have committed, even during the open transaction. */
  lockIsHeld: string;
  historyIsIntact: string;
}

/** How a chain has failed. A transaction may still be open. */
export interface ChainFailure {
  error: DatabaseError;
  /** How many of the migration's statements are known to have run. */
  done: number;
  /**
   * What has failed: the migration's next statement, or the writes or the condition of a "commit" link. After a
   * cancellation or a lost connection, the culprit may be unknown.
   */
  culprit: "statement" | "writes" | "condition" | "unknown";
}

export interface ChainOptions {
  signal: AbortSignal | undefined;
  /** Called when the engine has changed or dropped a value. `index` counts the migration's statements. */
  onDataLoss(index: number, message: string): void;
}

/** Runs a whole migration, with its progress rows and its history rows, in one round trip. */
export interface Chains {
  /** Says whether the statement means the same in a chain as alone, and leaves the session as it was. */
  admits(statement: string): boolean;
  /**
   * Runs the links in order, up to the first failure, even if the client dies meanwhile. The call needs no `configure`,
   * and the caller follows it with `reset`. After "not-run", the caller has to run the migration in the ordinary way.
   */
  run(links: readonly ChainLink[], options: ChainOptions): Promise<"committed" | "not-run" | ChainFailure>;
}
