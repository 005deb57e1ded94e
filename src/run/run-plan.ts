import { throwIfAborted } from "../abort.js";
import { plural } from "../text/phrases.js";
import type { Job } from "./job.js";
import { type LockedDatabase, prepareToStore } from "./locked-database.js";
import { surround } from "./module/application.js";
import { runOneByOne } from "./one-by-one.js";
import {
  hasNothingToDo,
  hookJobs,
  migrationJobs,
  type OnCommit,
  type PreparedPlan,
  recordAction,
  reportAction,
  surroundingsAfter,
} from "./prepared-plan.js";
import { runWithSharedFlushes, stretchesOf } from "./series.js";
import { runInSingleTransaction } from "./single-transaction.js";

/** Carries out a plan. This file alone chooses among the three ways to commit. */
export async function runPlan(database: LockedDatabase, plan: PreparedPlan, onCommit: OnCommit): Promise<void> {
  if (hasNothingToDo(plan)) return;
  const hasRollbacks = plan.actions.some(({ rollback }) => rollback);
  if (plan.actions.length > 0) await prepareToStore(database, hasRollbacks);
  await recordImplied(database, plan);
  let committed = 0;
  const migrations = migrationJobs(database, plan, (operation, outcome) => {
    committed = plan.actions.findIndex((it, at) => at >= committed && it.id === outcome.id) + 1;
    onCommit(operation, outcome);
  });
  const { surroundings: first } = plan;
  const module =
    first &&
    surround(database, {
      first,
      last: surroundingsAfter(plan) ?? first,
      reached: () => surroundingsAfter(plan, committed) ?? first,
    });
  if (migrations.length === 0 && !module) return changeHistoryOnly(database, plan, onCommit);

  const hooks = hookJobs(database, plan);
  const joins = ({ script }: Job): boolean => plan.singleTransaction && script.directives.transactional !== false;
  const [hooksInside, hooksAfter] = [hooks.filter(joins), hooks.filter((hook) => !joins(hook))];
  await watchingForeignKeys(database, async () => {
    if (plan.singleTransaction) {
      const jobs = module ? module.enclose(migrations, hooksInside) : [...migrations, ...hooksInside];
      await runInSingleTransaction(
        database,
        jobs,
        () => "The run was one transaction, so none of its changes were kept.",
      );
    } else if (!module) await runMigrations(database, migrations);
    else if (migrations.length > 0) await module.around(() => runMigrations(database, migrations));
    else await module.refresh();
    await runOneByOne(database, hooksAfter);
    await module?.afterwards();
  });
}

/** Migrations run one by one. A long stretch of plain ones first takes the fast path, as far as that gets. */
async function runMigrations(database: LockedDatabase, migrations: readonly Job[]): Promise<void> {
  for (const { jobs, series } of stretchesOf(database, migrations)) {
    const durable = series ? await runWithSharedFlushes(database, series, jobs) : 0;
    await runOneByOne(database, jobs.slice(durable));
  }
}

/** These rows come first, since the run may remove the row that implies them. */
async function recordImplied({ tables, writer }: LockedDatabase, { implied }: PreparedPlan): Promise<void> {
  if (implied.length === 0) return;
  await tables.transaction(async () => {
    for (const migration of implied) await writer.add(migration, "mark");
  });
}

/** Marking and unmarking run no script, and are all or nothing. */
async function changeHistoryOnly(database: LockedDatabase, plan: PreparedPlan, onCommit: OnCommit): Promise<void> {
  await database.tables.transaction(async () => {
    for (const action of plan.actions) await recordAction(database, action);
    throwIfAborted(database.signal);
  });
  for (const action of plan.actions) reportAction(database, action, { id: action.id, durationMs: 0 }, onCommit);
}

/** Warns of the violations that `work` brought in, and not of those that were there before. */
async function watchingForeignKeys({ tables, emit }: LockedDatabase, work: () => Promise<void>): Promise<void> {
  const { backend } = tables;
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
