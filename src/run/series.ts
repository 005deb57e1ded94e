import { throwIfAborted } from "../abort.js";
import type { Series } from "../engine/backend.js";
import { DatabaseError, MigrateError, messageOf, reasonOf } from "../errors.js";
import { idleWrites } from "../history/lock-rows.js";
import { countApplied } from "../history/read.js";
import type { Statement } from "../text/sql/split.js";
import { explain, resetAfterCommit, UNKNOWN_STATE } from "./failure.js";
import type { Job } from "./job.js";
import type { LockedDatabase } from "./locked-database.js";
import { sessionOf } from "./run-script.js";
import { statementsOf } from "./task.js";
import { culprit, statementEvent } from "./task-runner.js";
import { mayReachHistory } from "./watch.js";

/** Fewer migrations gain little, and are easier to follow if each is reported before the next starts. */
export const MIN_LENGTH = 10;
const MAX_STATEMENTS = 500;
const FLUSH_EVERY_MS = 250;

interface Failure {
  error: unknown;
  statement: Statement | undefined;
  /** The error came from a statement of the runner's, or of the backend's. */
  isOurs: boolean;
}

/** Jobs that follow each other. `series` is set if they can share their flushes. */
interface Stretch {
  jobs: readonly Job[];
  series?: Series;
}

/** Cuts the jobs into long stretches of plain migrations, and what lies between those. */
export function* stretchesOf(database: LockedDatabase, jobs: readonly Job[]): Generator<Stretch> {
  const series = database.scratchGuard ? undefined : database.tables.backend.series;
  let done = 0;
  for (let start = 0, end = 0; series && start < jobs.length; start = ++end) {
    while (isPlain(database, series, jobs[end])) end++;
    if (end - start < MIN_LENGTH) continue;
    yield { jobs: jobs.slice(done, start) };
    yield { jobs: jobs.slice(start, end), series };
    done = end;
  }
  yield { jobs: jobs.slice(done) };
}

/**
 * A plain migration is new to the history, is nothing but SQL for one transaction, and needs no settings of its own.
 */
export function isPlain(
  { history, settings, tables }: LockedDatabase,
  series: Pick<Series, "admits">,
  job: Job | undefined,
): boolean {
  if (!job?.adds || job.adds.some(({ migration: { id } }) => history.applied.has(id) || history.partial.has(id)))
    return false;
  const { directives, tasks } = job.script;
  return (
    directives.transactional !== false &&
    Object.values(sessionOf(job.script, settings)).every((setting) => setting === undefined) &&
    tasks.length <= MAX_STATEMENTS &&
    tasks.every((task) => task.type === "statement" && series.admits(task.statement.text)) &&
    !mayReachHistory(job.script, tables)
  );
}

/**
 * Runs plain migrations that share their flushes, and reports none before it is durable. Resolves to the number of
 * jobs that are durable. The others have left nothing, and are to be run one by one.
 */
export async function runWithSharedFlushes(
  database: LockedDatabase,
  series: Series,
  jobs: readonly Job[],
): Promise<number> {
  const { tables, writer, lock, emit, signal } = database;
  const { backend } = tables;
  /** How many rows the history has once every job that was sent is recorded, unless a trigger has changed it. */
  let applied = await countApplied(tables);
  const unflushed = new Map<Job, number>();
  let [durable, flushedAt] = [0, performance.now()];
  /** What the caller's listener has thrown. It stops the series as a signal does, and is thrown after the flush. */
  const thrown: unknown[] = [];
  const stopping = (): boolean => thrown.length > 0 || signal?.aborted === true;

  function tell(report: () => void): void {
    try {
      report();
    } catch (error) {
      thrown.push(error);
    }
  }

  function announce({ event, script }: Job): void {
    emit(event);
    for (const statement of statementsOf(script.tasks)) emit(statementEvent(script.migration.id, statement));
  }

  /** Resolves to false if the engine has undone the unflushed migrations. */
  async function flush(): Promise<boolean> {
    try {
      await series.flush(idleWrites(tables));
    } catch (cause) {
      if (isRolledBack(cause)) return false;
      const code = cause instanceof MigrateError && cause.code === "ABORTED" ? cause.code : "MIGRATION_FAILED";
      throw new MigrateError(code, `Committing failed: ${messageOf(cause)}\n${UNKNOWN_STATE}`, { cause });
    }
    for (const [job, durationMs] of unflushed) tell(() => job.finish(durationMs));
    [durable, flushedAt] = [durable + unflushed.size, performance.now()];
    unflushed.clear();
    return true;
  }

  async function send({ script, adds = [] }: Job): Promise<Failure | undefined> {
    const own = statementsOf(script.tasks);
    const texts = own.map(({ text }) => text);
    const record = adds.flatMap(({ migration, rollback }) => writer.additions(migration, applied++, rollback));
    try {
      throwIfAborted(signal);
      await series.run(texts, record, signal);
      return undefined;
    } catch (error) {
      const statement = culprit(own, error);
      const beforeCommit = error instanceof DatabaseError && error.index !== undefined;
      return { error, statement, isOurs: beforeCommit && !statement };
    }
  }

  /** Keeps the earlier migrations, and throws unless the fault lies outside this one. */
  async function stopAt({ script }: Job, { error, statement, isOurs }: Failure): Promise<void> {
    const fail = (cause: unknown, known: boolean): MigrateError =>
      explain(script, { error: cause, origin: statement && { statement }, aftermath: known ? {} : undefined, signal });
    if (reasonOf(error) === "disconnected") throw fail(error, false);
    if (isRolledBack(error) || !(await flush())) return;
    await lock.verify().catch((lost: unknown) => Promise.reject(fail(lost, false)));
    if (!isOurs) throw fail(error, true);
  }

  const flushIsDue = (): boolean => performance.now() - flushedAt >= FLUSH_EVERY_MS;

  async function sendAll(): Promise<void> {
    // Sent already, so that the server need not wait while the answers to the one before are read.
    let queued: ReturnType<typeof send> | undefined;
    for (const [index, job] of jobs.entries()) {
      if (queued || !stopping()) tell(() => announce(job));
      if (!queued && stopping()) break;
      const started = performance.now();
      const running = queued ?? send(job);
      const next = series.queues && !flushIsDue() && !stopping() ? jobs[index + 1] : undefined;
      queued = next && send(next);
      const failure = await running;
      if (failure) {
        await queued;
        return stopAt(job, failure);
      }
      unflushed.set(job, Math.round(performance.now() - started));
      if (!queued && flushIsDue() && !(await flush())) return;
    }
    await flush();
  }

  await backend.configure?.({});
  try {
    await sendAll();
    if (thrown.length > 0) throw thrown[0];
  } catch (error) {
    // If these fail too, the first error says more.
    await backend.rollback().catch(() => undefined);
    await backend.reset?.().catch(() => undefined);
    throw error;
  }
  // If this fails, the connection is gone, and the next statement says so.
  await backend.rollback().catch(() => undefined);
  await resetAfterCommit(backend, "Every migration that was reported as applied has committed.");
  return durable;
}

function isRolledBack(error: unknown): boolean {
  return error instanceof DatabaseError && error.rolledBack;
}
