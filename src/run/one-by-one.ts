import { throwIfAborted } from "../abort.js";
import { WORDS } from "../events.js";
import { chainRunner } from "./chain.js";
import { resetAfterCommit } from "./failure.js";
import type { Job } from "./job.js";
import type { LockedDatabase } from "./locked-database.js";
import { runScript } from "./run-script.js";

/** Runs jobs in the plain way: each commits with its history row, and is reported, before the next one starts. */
export async function runOneByOne(database: LockedDatabase, jobs: readonly Job[]): Promise<void> {
  const runAsChain = chainRunner(database, jobs);
  for (const [index, job] of jobs.entries()) {
    throwIfAborted(database.signal);
    database.emit(job.event);
    const started = performance.now();
    if (!(await runAsChain?.(job))) await runScript(database, job);
    job.finish(Math.round(performance.now() - started));
    if (job.session !== undefined && job.session === jobs[index + 1]?.session) continue;
    const { direction, migration } = job.script;
    const done = WORDS[direction].done.toLowerCase();
    await resetAfterCommit(database.tables.backend, `${migration.id} was ${done}, and that has committed.`);
  }
}
