import { throwIfAborted } from "../abort.js";
import type { Backend } from "../engine/backend.js";
import { MigrateError, messageOf, type Outcome } from "../errors.js";
import type { Emit, Operation } from "../events.js";
import type { Migration } from "../migration.js";
import type { Action } from "../plan/plan.js";
import { plural } from "../text/phrases.js";
import { type Job, runEach } from "./job.js";
import type { LockedDatabase } from "./locked-database.js";
import { type Surroundings, surround } from "./module/application.js";
import type { Parameters } from "./module/parameters.js";
import type { Script } from "./script.js";
import { runWithSharedFlushes } from "./series.js";
import { runInSingleTransaction, type ScriptPart } from "./single-transaction.js";

interface PreparedAction extends Action {
  /** An action with no script only changes the history. */
  script?: Script;
  from: number;
  /** For a squash: the other migrations that enter or leave the history with it. */
  squashed: Migration[];
}

/** A plan whose files have all been read and checked. */
export interface PreparedPlan {
  actions: PreparedAction[];
  hooks: Script[];
  /** Applied, and not yet recorded. That comes first, since the run may remove the row that implies them. */
  implied: Migration[];
  parameters: Parameters;
  /** Absent if there is nothing to do but the actions and the hooks. */
  surroundings?: Surroundings;
  singleTransaction: boolean;
}

type OnCommit = (operation: Operation, outcome: Outcome) => void;

/** `onCommit` hears of each migration as soon as it is durable. */
export async function runPlan(database: LockedDatabase, work: PreparedPlan, onCommit: OnCommit): Promise<void> {
  const { tables, writer, emit, signal } = database;
  const { actions, implied, surroundings } = work;
  const undoesNothing = new Set(
    actions.filter(({ operation, script }) => operation === "rollback" && script?.isEmpty).map(({ id }) => id),
  );
  const finish: OnCommit = (operation, outcome) => {
    onCommit(operation, outcome);
    const historyOnly = operation === "rollback" && undoesNothing.has(outcome.id);
    emit({ type: "finish", operation, ...outcome, ...(historyOnly && { historyOnly }) });
  };

  if (implied.length > 0) {
    await tables.transaction(async () => {
      for (const migration of implied) await writer.add(migration, "mark");
    });
  }
  if (!surroundings && !actions.some(({ script }) => script)) {
    await tables.transaction(async () => {
      for (const action of actions) await record(database, action);
      throwIfAborted(signal);
    });
    for (const { operation, id } of actions) finish(operation, { id, durationMs: 0 });
    return;
  }
  const run = work.singleTransaction ? runAsOne : runOneByOne;
  await watchingForeignKeys(tables.backend, emit, () => run(database, work, finish));
}

async function record(
  { writer }: LockedDatabase,
  { operation, id, migration, squashed }: PreparedAction,
): Promise<void> {
  if (operation === "rollback" || operation === "unmark") {
    for (const each of [id, ...squashed.map((member) => member.id).reverse()]) await writer.remove(each, operation);
  } else if (migration) {
    for (const each of [...squashed, migration]) await writer.add(each, operation);
  }
}

function jobsOf(
  database: LockedDatabase,
  { actions, hooks }: PreparedPlan,
  finish: OnCommit,
): { migrations: Job[]; hooks: Job[] } {
  const { writer, emit, ledger } = database;
  const total = actions.length + hooks.length;
  const starting = (script: Script, index: number): Job["event"] => ({
    type: "start",
    operation: script.direction,
    id: script.migration.id,
    index,
    total,
  });
  return {
    migrations: actions.flatMap((action, index) => {
      const { script, from, operation, id } = action;
      if (!script) return [];
      return {
        script,
        event: starting(script, index),
        from,
        // PUM runs a version's files in one session.
        session: ledger && script.migration.source,
        adds: operation === "apply" && action.migration && !ledger ? [...action.squashed, action.migration] : undefined,
        record: () => record(database, action),
        finish: (durationMs) => finish(operation, { id, durationMs }),
      };
    }),
    hooks: hooks.map((script, index) => ({
      script,
      event: starting(script, actions.length + index),
      from: 0,
      record: () => writer.addHook(script.migration.id),
      finish: (durationMs) => emit({ type: "finish", operation: "apply", id: script.migration.id, durationMs }),
    })),
  };
}

async function runOneByOne(database: LockedDatabase, work: PreparedPlan, finish: OnCommit): Promise<void> {
  const { migrations, hooks } = jobsOf(database, work, finish);
  const around = work.surroundings && surround(database, work.surroundings, work.parameters.values);
  if (around && migrations.length === 0) await around.refresh();
  else {
    await around?.open();
    try {
      await runWithSharedFlushes(database, migrations, work.parameters.values);
    } catch (error) {
      const restoration = await around?.restore();
      if (!restoration) throw error;
      if (!(error instanceof MigrateError))
        throw new MigrateError("MIGRATION_FAILED", `${messageOf(error)}\n${restoration}`, { cause: error });
      throw new MigrateError(error.code, `${error.message}\n${restoration}`, {
        cause: error.cause,
        migration: error.migration,
      });
    }
    await around?.close();
  }
  await runEach(database, hooks, work.parameters.values);
  await around?.afterwards();
}

async function runAsOne(database: LockedDatabase, work: PreparedPlan, finish: OnCommit): Promise<void> {
  const { migrations, hooks } = jobsOf(database, work, finish);
  const around = work.surroundings && surround(database, work.surroundings, work.parameters.values);
  const joins = ({ script }: Job): boolean => script.directives.transactional !== false;
  const durations = new Map<Job, number>();
  const timed = (job: Job): ScriptPart => ({
    ...job,
    record(durationMs) {
      durations.set(job, durationMs);
      return job.record();
    },
  });
  const parts = [...migrations.map(timed), ...(around?.creation ?? []), ...hooks.filter(joins).map(timed)];
  await runInSingleTransaction(
    database,
    around ? [...around.opening, ...parts, around.closing] : parts,
    work.parameters.values,
    () => "The run was one transaction, so nothing of it was kept.",
    () => {
      for (const [job, durationMs] of durations) job.finish(durationMs);
    },
  );
  await runEach(
    database,
    hooks.filter((job) => !joins(job)),
    work.parameters.values,
  );
  await around?.afterwards();
}

/** Warns of the violations that `work` brought in, and not of those that were there before. */
async function watchingForeignKeys(backend: Backend, emit: Emit, work: () => Promise<void>): Promise<void> {
  const before = await backend.foreignKeyViolations?.();
  try {
    await work();
  } finally {
    const after = await backend.foreignKeyViolations?.().catch(() => undefined);
    for (const [key, count] of after ?? []) {
      const added = count - (before?.get(key) ?? 0);
      if (added > 0)
        emit({ type: "warning", message: `This run left ${plural(added, "row")} in violation of ${key}.` });
    }
  }
}
