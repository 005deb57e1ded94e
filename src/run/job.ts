import { throwIfAborted } from "../abort.js";
import type { Db, Migration } from "../migration.js";
import type { Exclusive } from "./exclusive.js";
import { runScript } from "./run-script.js";
import type { ScriptPart } from "./together.js";

/** A script of a plan, with what has to follow it. */
export interface Job extends ScriptPart {
  /** How many of its tasks an earlier run has done. */
  from: number;
  record(): Promise<void>;
  /** What `record` adds to the history, if that is all that it does. */
  adds?: Migration[];
  /** Says that it is durable. */
  finish(durationMs: number): void;
}

export async function runEach(database: Exclusive, jobs: readonly Job[], parameters: Db["parameters"]): Promise<void> {
  for (const [index, job] of jobs.entries()) {
    throwIfAborted(database.signal);
    database.emit(job.event);
    const started = performance.now();
    await runScript(database, { ...job, parameters });
    job.finish(Math.round(performance.now() - started));
    if (job.session === undefined || job.session !== jobs[index + 1]?.session) await database.store.backend.reset?.();
  }
}
