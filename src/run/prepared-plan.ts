import type { Outcome } from "../errors.js";
import type { Operation } from "../events.js";
import type { StoredRollback } from "../history/stored-rollbacks.js";
import type { Migration } from "../migration.js";
import type { Action } from "../plan/plan.js";
import type { Job } from "./job.js";
import type { LockedDatabase } from "./locked-database.js";
import type { Surroundings } from "./module/application.js";
import type { Parameters } from "./parameters.js";
import type { Script } from "./script.js";

/** An action whose file has been read and checked. */
export interface PreparedAction extends Action {
  /** An action without a script only changes the history. */
  script?: Script;
  /** How many of the script's tasks an earlier run has done. */
  from: number;
  /** The other migrations that enter or leave the history with this one, if it is a squash. */
  squashed: Migration[];
  /** Set if the action changes a stored parameter: the surroundings of the run, for the values that hold afterwards. */
  after?: Surroundings;
  /** What is stored with a migration that is applied, so that it can be undone without its file. */
  rollback?: StoredRollback;
}

/** A plan whose files have all been read and checked. */
export interface PreparedPlan {
  actions: PreparedAction[];
  /** The post-apply hooks, if any action applies a migration. */
  hooks: Script[];
  /** The migrations that count as applied and have no row of their own yet. */
  implied: Migration[];
  parameters: Parameters;
  /** What a module does before and after its migrations. A plain project has nothing here. */
  surroundings?: Surroundings;
  singleTransaction: boolean;
  /** The ids of the partial migrations that an apply cannot resume, because their files are missing. */
  fileless: string[];
}

/** Hears of each action as soon as it is durable. */
export type OnCommit = (operation: Operation, outcome: Outcome) => void;

export function hasNothingToDo({ actions, surroundings }: PreparedPlan): boolean {
  return actions.length === 0 && !surroundings;
}

/** Returns the surroundings that hold once the first `count` actions, or else all of them, are done. */
export function surroundingsAfter(
  { actions, surroundings }: PreparedPlan,
  count = actions.length,
): Surroundings | undefined {
  return actions.slice(0, count).findLast(({ after }) => after)?.after ?? surroundings;
}

/** Returns the jobs of the actions that have a script. */
export function migrationJobs(database: LockedDatabase, plan: PreparedPlan, onCommit: OnCommit): Job[] {
  const { history, conventions } = database;
  let current = plan.parameters.values;
  return plan.actions.flatMap((action, index) => {
    const { script, from, operation, id, after } = action;
    if (!script) return [];
    const parameters = current;
    current = after?.parameters ?? current;
    return {
      ...jobOf(plan, script, index),
      parameters,
      from,
      session: conventions.sessionPerVersion ? script.migration.source : undefined,
      adds: operation === "apply" && !history.mirror ? additionsOf(action) : undefined,
      record: () => recordAction(database, action),
      finish: (durationMs) => reportAction(database, action, { id, durationMs }, onCommit),
    };
  });
}

/** Returns the jobs of the post-apply hooks. */
export function hookJobs({ writer, emit }: LockedDatabase, plan: PreparedPlan): Job[] {
  return plan.hooks.map((script, index) => ({
    ...jobOf(plan, script, plan.actions.length + index),
    parameters: surroundingsAfter(plan)?.parameters ?? plan.parameters.values,
    from: 0,
    record: () => writer.addHook(script.migration.id),
    finish: (durationMs) => emit({ type: "finish", operation: "apply", id: script.migration.id, durationMs }),
  }));
}

/** Writes an action to the history, in the caller's transaction. */
export async function recordAction({ writer }: LockedDatabase, action: PreparedAction): Promise<void> {
  const { operation, id, squashed, after } = action;
  if (after) await writer.changeParameters(after.state);
  if (operation === "rollback" || operation === "unmark") {
    for (const each of [id, ...squashed.map((member) => member.id).reverse()]) await writer.remove(each, operation);
  } else {
    for (const { migration, rollback } of additionsOf(action)) await writer.add(migration, operation, rollback);
  }
}

function additionsOf({ migration, squashed, rollback }: PreparedAction): NonNullable<Job["adds"]> {
  return migration ? [...squashed.map((member) => ({ migration: member })), { migration, rollback }] : [];
}

/** Tells the caller and the listeners that an action has committed. */
export function reportAction(
  { emit }: LockedDatabase,
  { operation, script, didNothing }: PreparedAction,
  outcome: Outcome,
  onCommit: OnCommit,
): void {
  onCommit(operation, outcome);
  const historyOnly = operation === "rollback" && script?.isEmpty && !didNothing;
  emit({ type: "finish", operation, ...outcome, ...(historyOnly && { historyOnly }) });
}

function jobOf(plan: PreparedPlan, script: Script, index: number): Pick<Job, "script" | "event"> {
  const total = plan.actions.length + plan.hooks.length;
  return {
    script,
    event: { type: "start", operation: script.direction, id: script.migration.id, index, total },
  };
}
