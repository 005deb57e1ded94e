import type { MigrateEvent } from "../events.js";
import type { StoredRollback } from "../history/stored-rollbacks.js";
import type { Db, Migration } from "../migration.js";
import type { Script } from "./script.js";

/** A migration's or a hook's script, with all that is needed to run it, record it and report it. */
export interface Job {
  script: Script;
  parameters: Db["parameters"];
  /** The event that announces the start of the job. */
  event: MigrateEvent;
  /** How many of the script's tasks an earlier run has done. */
  from: number;
  /** Neighbouring jobs with the same value keep each other's session settings. */
  session?: string;
  /** Writes the job to the history, in the job's last transaction. */
  record(): Promise<void>;
  /** The migrations that `record` adds to the history, if it does nothing else. */
  adds?: { migration: Migration; rollback?: StoredRollback }[];
  /** Reports the job as done. Call it only after its commit has reached the disk. */
  finish(durationMs: number): void;
}
