import type { Backend } from "../engine/backend.js";
import type { Emit } from "../events.js";
import type { Statement } from "../text/sql/split.js";
import type { Settings } from "./settings.js";

/** Watches over the migrations that run on a scratch database. Each method may throw to stop one. */
export interface ScratchGuard {
  beforeStatement(statement: Statement): void;
  /** Called when a migration's function asks for the driver's connection. */
  beforeRaw(backend: Backend): void;
  /** Called when a statement has failed. The run fails with the error that this method returns. */
  afterFailure?(statement: Statement, error: unknown): unknown;
  beforeCommit(backend: Backend): Promise<void>;
}

/** What a connection is for. "inspect" is "read", for a database that has to exist. */
export type Access = "read" | "inspect" | "write";

/** The state that every part of a command shares. */
export interface Context {
  settings: Settings;
  emit: Emit;
  signal: AbortSignal | undefined;
  scratchGuard?: ScratchGuard;
  /** The settings lead to another database than the command's own, so a suggested command would miss it. */
  isRedirected?: boolean;
  /** Called when another run holds the lock. Throw from it to give up instead of waiting. */
  onLocked?(holder: string): void;
  /** Called before each connection is opened. If it resolves to a backend, that backend is used instead. */
  lend?(settings: Settings, access: Access): Promise<Backend | undefined>;
}
