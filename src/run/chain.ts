import { throwIfAborted } from "../abort.js";
import type { ChainFailure, ChainLink, Chains } from "../engine/chain.js";
import { during } from "../errors.js";
import { countApplied } from "../history/read.js";
import { overtaken } from "../history/write.js";
import { settle } from "./aftermath.js";
import { doneWrites, doubtWrites } from "./bracket.js";
import { Commits } from "./commits.js";
import { explain } from "./failure.js";
import type { Job } from "./job.js";
import type { LockedDatabase } from "./locked-database.js";
import { isPlain, MIN_LENGTH } from "./series.js";
import { statementsOf } from "./task.js";
import { dataLossReporter, statementEvent } from "./task-runner.js";
import { watchHistory } from "./watch.js";

/** Runs a job as a chain. Resolves to false if nothing of the job has run, and the caller has to run it. */
export type ChainRunner = (job: Job) => Promise<boolean>;

/**
 * Makes the function that sends each plain migration of a long run in one round trip, on an engine whose DDL commits by
 * itself. The caller has to offer it every job of the run, in order.
 */
export function chainRunner(database: LockedDatabase, jobs: readonly Job[]): ChainRunner | undefined {
  const { tables, scratchGuard } = database;
  const { chains } = tables.backend;
  if (!chains || scratchGuard || jobs.length < MIN_LENGTH) return undefined;
  /** How many migrations the history has. The number is read again after a job that was not a chain. */
  let applied: number | undefined;
  return async (job) => {
    const known = applied;
    applied = undefined;
    if (job.session !== undefined || !isPlain(database, chains, job)) return false;
    const before = known ?? (await checkedCount(database));
    if (!(await runChain(database, chains, job, before))) return false;
    applied = before + (job.adds?.length ?? 0);
    return true;
  };
}

function checkedCount({ tables }: LockedDatabase): Promise<number> {
  return during("Checking the history", () => countApplied(tables));
}

async function runChain(database: LockedDatabase, chains: Chains, job: Job, applied: number): Promise<boolean> {
  const { emit, signal } = database;
  const { script } = job;
  const { id } = script.migration;
  const statements = statementsOf(script.tasks);
  const watch = await watchHistory(database, script, true, applied);
  const commits = new Commits(database, script, watch, { sessionChanged: false });
  const report = dataLossReporter(id, emit);
  let failure: ChainFailure | undefined;
  try {
    for (const statement of statements) emit(statementEvent(id, statement));
    const links = await linksOf(commits, job, applied);
    throwIfAborted(signal);
    const outcome = await chains.run(links, {
      signal,
      onDataLoss: (index, message) => statements[index] && report({ statement: statements[index] }, message),
    });
    if (typeof outcome === "string") return outcome === "committed";
    failure = outcome;
    if (await committedAnyway(commits, failure, applied + (job.adds?.length ?? 0))) return true;
    throw await causeOf(commits, failure);
  } catch (error) {
    const index = failure?.done ?? 0;
    commits.committed = statements.slice(0, index).findLastIndex(({ kind }) => kind === "other") + 1;
    const stop = { index, didNothing: failure?.culprit === "statement" };
    const aftermath = await settle(commits, stop).catch(() => undefined);
    const statement = error === failure?.error ? statements[index] : undefined;
    throw explain(script, { error, origin: statement && { statement }, aftermath, signal });
  }
}

/**
 * Puts the runner's writes between the migration's statements. One progress row says both that a DDL statement is done
 * and that the next is in doubt, and the history row takes the place of the last progress row.
 */
async function linksOf(commits: Commits, { script, adds = [] }: Job, applied: number): Promise<ChainLink[]> {
  const { tables, writer, lock } = commits.database;
  const onlyIf = {
    lockIsHeld: `EXISTS (SELECT 1 ${lock.held})`,
    historyIsIntact: `(SELECT count(*) FROM ${tables.name("migration")}) = ${applied}`,
  };
  const links: ChainLink[] = [];
  for (const [index, { text, kind }] of statementsOf(script.tasks).entries()) {
    const previous = links.at(-1)?.type;
    if (kind === "other") {
      const { before, afterFailure } = await doubtWrites(commits, index);
      // A change of rows may have fired a trigger that has changed the history.
      links.push({ type: "commit", writes: before, onlyIf: previous === "rows" ? onlyIf : undefined });
      links.push({ type: "ddl", text, afterFailure });
    } else {
      if (previous === "ddl") links.push({ type: "commit", writes: await doneWrites(commits, index - 1) });
      links.push({ type: "rows", text });
    }
  }
  const writes = adds.flatMap(({ migration, rollback }) => writer.recordWrites(migration, rollback));
  return [...links, { type: "commit", writes, onlyIf }];
}

/** A cancellation that arrives just after the last commit still fails the chain. */
async function committedAnyway(commits: Commits, { error, done }: ChainFailure, expected: number): Promise<boolean> {
  if (error.reason !== "cancelled" || done < commits.script.tasks.length) return false;
  await commits.undo();
  return (await checkedCount(commits.database)) === expected;
}

/** Resolves to the error to report. If the runner's writes have failed, it looks for the reason before the rollback. */
async function causeOf({ database, script, watch }: Commits, { error, culprit }: ChainFailure): Promise<unknown> {
  if (culprit === "statement" || culprit === "unknown") return error;
  return during("Recording the migration in the history", async () => {
    await watch.verify();
    await database.lock.verify();
    throw culprit === "condition" ? overtaken(`added ${script.migration.id} to`) : error;
  }).catch((cause: unknown) => cause);
}
