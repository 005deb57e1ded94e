import { abortError, throwIfAborted } from "../abort.js";
import type { Dialect } from "../engine/backend.js";
import { DatabaseError, during, MigrateError, messageOf, reasonOf } from "../errors.js";
import { locate } from "../text/position.js";
import { explain, resetAfterCommit, UNKNOWN_STATE } from "./failure.js";
import type { Job } from "./job.js";
import type { LockedDatabase } from "./locked-database.js";
import { pause, sessionOf } from "./run-script.js";
import type { Script } from "./script.js";
import { kindOf, lastEffectOf, type Task } from "./task.js";
import { TaskRunner } from "./task-runner.js";
import { type HistoryWatch, NO_WATCH, watchHistory } from "./watch.js";

const ENDED_EARLY =
  "The transaction was ended through db.raw, so some of the run may have committed. To see what was committed, run: migrate history";

/** A write of the runner's own, between two jobs. */
export type Write = () => Promise<void>;

/** Returns the reason why these scripts cannot share one transaction, if there is one. */
export function obstacleTo(scripts: readonly Script[], dialect: Dialect): string | undefined {
  if (!dialect.transactionalDdl) return "this database engine commits each schema change immediately.";
  for (const { migration, directives, tasks } of scripts) {
    if (directives.transactional === false) return `${migration.name} asks to run outside a transaction.`;
    if (tasks.some(({ type }) => type === "backfill"))
      return `${migration.name} has a backfill, which commits each batch.`;
    if (!directives.foreignKeys !== !scripts[0]?.directives.foreignKeys) {
      return `${migration.name} and ${scripts[0]?.migration.name} differ in the directive foreign-keys, which cannot change inside a transaction.`;
    }
    const commit = tasks.slice(0, lastEffectOf(tasks)).find((task) => kindOf(task) === "commit");
    if (commit?.type === "statement")
      return `${locate(commit.statement.source, commit.statement.offset)} commits before the end of its migration.`;
  }
  return undefined;
}

/**
 * Runs the parts in one transaction or, where there is an obstacle, each statement by itself. The second way keeps no
 * progress, so it is only for hooks. `describe` says what a failure leaves, given whether all of it was undone.
 */
export async function runInSingleTransaction(
  database: LockedDatabase,
  parts: readonly (Job | Write)[],
  describe: (undone: boolean) => string,
): Promise<void> {
  const { tables, settings, emit, signal, scratchGuard } = database;
  const { backend } = tables;
  const scripts = parts.flatMap((part) => (typeof part === "function" ? [] : part.script));
  const durations = new Map<Job, number>();
  const atomic = obstacleTo(scripts, backend.dialect) === undefined;
  let running: { script: Script; taskRunner: TaskRunner; watch: HistoryWatch } | undefined;
  /** Whether the runner has a transaction open, unless a function has ended it. */
  let begun = false;

  async function runJob(job: Job): Promise<void> {
    const { script, event, parameters } = job;
    // An uninstall hook may drop the schema that holds the history.
    const uninstalls = event.type === "hook" && event.stage === "uninstall";
    const watch = uninstalls ? NO_WATCH : await watchHistory(database, script, !atomic);
    const taskRunner = new TaskRunner({
      id: script.migration.id,
      backend,
      emit,
      signal,
      parameters,
      scratchGuard,
      watch,
    });
    running = { script, taskRunner, watch };
    emit(event);
    const started = performance.now();
    await backend.configure?.(sessionOf(script, settings));
    const tasks = script.tasks.filter((task) => !atomic || !isFrame(task));
    for (let index = 0, task = tasks[0]; task; task = tasks[index]) {
      const batched = atomic ? await taskRunner.performBatch(tasks, index) : 0;
      if (batched === 0) await taskRunner.perform(task, atomic);
      index += batched || 1;
    }
    // A cancelled statement can end without an error.
    throwIfAborted(signal);
    durations.set(job, Math.round(performance.now() - started));
    const conclude = (): Promise<void> => database.asOwner(() => watch.verify().then(job.record));
    await (atomic || (await backend.inTransaction()) ? conclude() : tables.transaction(conclude));
    running = undefined;
  }

  async function attempt(): Promise<void> {
    // Some settings cannot change once a transaction is open.
    if (scripts[0]) await backend.configure?.(sessionOf(scripts[0], settings));
    if (atomic) await backend.begin();
    begun = atomic;
    let session: string | undefined;
    for (const part of parts) {
      throwIfAborted(signal);
      const next = typeof part === "function" ? undefined : part.session;
      if (next === undefined || next !== session) await backend.reset?.();
      session = next;
      if (typeof part !== "function") await runJob(part);
      else await (atomic ? part() : tables.transaction(part));
    }
    await scratchGuard?.beforeCommit(backend);
    const open = await backend.inTransaction();
    if (atomic && !open) throw new MigrateError("MIGRATION_FAILED", "A function has ended the transaction.");
    begun = false;
    if (open) await during("Committing", () => backend.commit());
  }

  for (let retry = 0; ; retry++) {
    try {
      await attempt();
      break;
    } catch (error) {
      const byEngine = error instanceof DatabaseError && error.rolledBack;
      const endedEarly = begun && !byEngine && !(await backend.inTransaction().catch(() => true));
      const undone = await backend.rollback().catch(() => undefined);
      await backend.reset?.().catch(() => undefined);
      const { script, taskRunner, watch } = running ?? {};
      const patient = script && sessionOf(script, settings).ddlLockTimeoutMs && retry < settings.ddlRetries;
      if (
        atomic &&
        undone &&
        !endedEarly &&
        patient &&
        reasonOf(error) === "lock-timeout" &&
        (await pause(database, script.migration.id, retry))
      )
        continue;
      const apart =
        reasonOf(error) === "needs-no-transaction"
          ? "\nTo commit each migration by itself, pass --no-single-transaction."
          : "";
      const repair = atomic ? undefined : await watch?.repair().catch(() => undefined);
      const state = endedEarly
        ? ENDED_EARLY
        : describe(atomic && undone === true) + (script?.migration.files ? apart : "");
      const outcome = [repair, undone === undefined ? UNKNOWN_STATE : state].filter(Boolean).join("\n");
      if (script) throw explain(script, { error, origin: taskRunner?.origins.get(error), signal, outcome });
      const cause = signal?.aborted ? abortError(signal) : error;
      throw new MigrateError(
        cause instanceof MigrateError ? cause.code : "MIGRATION_FAILED",
        `${messageOf(cause)}\n${outcome}`,
        { cause },
      );
    }
  }
  for (const [job, durationMs] of durations) job.finish(durationMs);
  await resetAfterCommit(backend, "All that has run so far has committed.");
}

/** A file's own BEGIN, and the COMMIT that closes it. */
function isFrame(task: Task): boolean {
  return kindOf(task) === "begin" || kindOf(task) === "commit";
}
