import type { Backend } from "../engine/backend.js";
import type { Emit } from "../events.js";
import type { Ledger } from "../history/foreign/pum.js";
import type { Statement } from "../text/sql/split.js";
import type { Settings } from "./settings.js";

/** Watches over the migrations that run on a scratch database. Each method may throw to stop one. */
export interface ScratchGuard {
  beforeStatement(statement: Statement): void;
  /** A function asks for the driver's connection. */
  beforeRaw(backend: Backend): void;
  /** Called when a statement has failed. The run fails with the error that this method returns. */
  afterFailure?(statement: Statement, error: unknown): unknown;
  beforeCommit(backend: Backend): Promise<void>;
}

/** What every part of a command shares. */
export interface Context {
  settings: Settings;
  emit: Emit;
  signal: AbortSignal | undefined;
  scratchGuard?: ScratchGuard;
  /** The settings lead to another database than the command's own, so a suggested command would miss it. */
  isRedirected?: boolean;
  /** Another run has the lock. It may throw, so as not to wait. */
  onLocked?(holder: string): void;
  ledger?: Ledger;
}
