import { throwIfAborted } from "../abort.js";
import { WORDS } from "../events.js";
import type { Db, Migration } from "../migration.js";
import { resetAfterCommit } from "./failure.js";
import type { LockedDatabase } from "./locked-database.js";
import { runScript } from "./run-script.js";
import type { ScriptPart } from "./single-transaction.js";

/** A script of a plan, with what has to follow it. */
export interface Job extends ScriptPart {
  /** How many of its tasks an earlier run has done. */
  from: number;
  record(): Promise<void>;
  /** What `record` adds to the history, if that is all that it does. */
  adds?: Migration[];
  /** Reports the migration as done. Call it only after its commit has reached the disk. */
  finish(durationMs: number): void;
}

export async function runEach(
  database: LockedDatabase,
  jobs: readonly Job[],
  parameters: Db["parameters"],
): Promise<void> {
  for (const [index, job] of jobs.entries()) {
    throwIfAborted(database.signal);
    database.emit(job.event);
    const started = performance.now();
    await runScript(database, { ...job, parameters });
    job.finish(Math.round(performance.now() - started));
    if (job.session !== undefined && job.session === jobs[index + 1]?.session) continue;
    const { direction, migration } = job.script;
    const done = WORDS[direction].done.toLowerCase();
    await resetAfterCommit(database.tables.backend, `${migration.id} was ${done}, and that has committed.`);
  }
}
