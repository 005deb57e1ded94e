import type { ParameterValue } from "../config/module.js";
import type { Outcome } from "../errors.js";
import type { Operation } from "../events.js";
import type { Request } from "../plan/plan.js";
import { type PreparedPlan, surroundingsAfter } from "../run/prepared-plan.js";
import type { Script } from "../run/script.js";
import { textOf } from "../run/task.js";
import { redact } from "../text/redact.js";

/** A migration or a hook that a dry run would run. */
export interface PlannedMigration {
  id: string;
  operation: Operation;
  depends: string[];
  /** The SQL that would run, with a comment in place of each function, and with passwords hidden. */
  statements: string[];
}

/** What a run did, or what a dry run would do. */
export interface RunResult {
  /** The migrations in the order in which they ran. A dry run lists those that would run, with a duration of 0. */
  migrations: Outcome[];
  /** The migrations and hooks that a dry run would run. Any other run has no plan. */
  plan?: PlannedMigration[];
  /** The values of the declared parameters, if there are any. */
  parameters?: Record<string, ParameterValue>;
}

/** The result of a run that may go in both directions. */
export interface Report extends RunResult {
  rolledBack: Outcome[];
}

/** One action that has committed. */
export interface Commit {
  operation: Operation;
  outcome: Outcome;
}

export function report({ command }: Request, { parameters }: PreparedPlan, commits: readonly Commit[]): Report {
  const outcomesOf = (wanted: Operation): Outcome[] =>
    commits.filter(({ operation }) => operation === wanted).map(({ outcome }) => outcome);
  return {
    migrations: outcomesOf(command === "reapply" || command === "develop" ? "apply" : command),
    rolledBack: outcomesOf("rollback"),
    ...(parameters.declared.length > 0 && { parameters: parameters.kept }),
  };
}

export function reportDryRun(request: Request, plan: PreparedPlan): Report {
  const commits = plan.actions.map(({ operation, id }) => ({ operation, outcome: { id, durationMs: 0 } }));
  return { ...report(request, plan, commits), plan: describe(plan) };
}

/** Returns the result of a command that goes in one direction, which has no list of what was rolled back. */
export function oneWay({ rolledBack: _, ...result }: Report): RunResult {
  return result;
}

function describe(plan: PreparedPlan): PlannedMigration[] {
  const { actions, hooks } = plan;
  const statements = (script: Script | undefined, from: number): string[] =>
    script?.tasks.slice(from).map((task) => redact(textOf(task))) ?? [];
  const describeHook = (hook: Script): PlannedMigration => ({
    id: hook.migration.id,
    operation: hook.direction,
    depends: [],
    statements: statements(hook, 0),
  });
  const { drop = [] } = plan.surroundings ?? {};
  const { drop: dropAgain = [], create = [], demoData = [] } = surroundingsAfter(plan) ?? {};
  return [
    ...drop.map(describeHook),
    ...actions.map(({ id, operation, depends, script, from }) => ({
      id,
      operation,
      depends: [...depends],
      statements: statements(script, from),
    })),
    ...[...create, ...hooks, ...(demoData.length > 0 ? [...dropAgain, ...demoData, ...create] : [])].map(describeHook),
  ];
}
