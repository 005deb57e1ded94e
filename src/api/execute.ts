import type { ParameterValue } from "../config/module.js";
import { MigrateError, type Outcome } from "../errors.js";
import type { Operation } from "../events.js";
import { refuseRerun } from "../history/foreign/rerun.js";
import { readLockRow } from "../history/lock-rows.js";
import type { HistoryTables } from "../history/tables.js";
import type { Request } from "../plan/plan.js";
import type { Selection } from "../plan/select.js";
import { refuseForeignHistory } from "../run/foreign-history.js";
import { dropSchema, needsSchema, noSchemas, withLockedDatabase } from "../run/locked-database.js";
import type { ApplicationOptions } from "../run/module/prepare.js";
import { type PreparedPlan, runPlan } from "../run/run-plan.js";
import type { Script } from "../run/script.js";
import { textOf } from "../run/task.js";
import { refuseNothingRead } from "../sources/catalog.js";
import type { Project } from "../sources/project.js";
import { redact } from "../text/redact.js";
import { type PrepareOptions, preparer } from "./prepare.js";
import { type Options, openProject, withHistory } from "./project.js";

export interface RunOptions extends Options, Selection, ApplicationOptions {
  /** Only work out the plan: take no lock, and change and create nothing. */
  dryRun?: boolean;
  /** Carry on past any statement that the database refuses. */
  force?: boolean;
}

export interface PlannedMigration {
  id: string;
  operation: Operation;
  depends: string[];
  /** What would run, with a comment in place of each function, and with passwords hidden. */
  statements: string[];
}

export interface RunResult {
  /** In the order run. In a dry run: those that would be, with a duration of 0. */
  migrations: Outcome[];
  /** Only in a dry run. It includes the hooks. */
  plan?: PlannedMigration[];
  /** The values of the declared parameters, if there are any. */
  parameters?: Record<string, ParameterValue>;
}

export interface Extras extends Omit<PrepareOptions, "goal"> {
  createSchema?: boolean;
  dropSchema?: boolean;
}

/**
 * Every command that changes a history goes through here. It first plans on a read-only connection, so that a
 * refusal touches nothing and a replica with nothing to do takes no lock. Under the lock it plans again.
 */
export async function execute(
  { command, count, one, goal }: Pick<Request, "command" | "count" | "one"> & Pick<PrepareOptions, "goal">,
  options: RunOptions & Extras,
  opened?: Project,
): Promise<RunResult & { rolledBack: Outcome[] }> {
  const { match, revision, ids, dryRun = false, createSchema = false } = options;
  const request: Request = { command, count, one, match, revision, ids };
  const project = opened ?? (await openProject(options));
  const prepare = preparer(project, { ...options, goal });

  let { work, idle } = await withHistory(project, async (tables, history) => {
    const { backend } = tables;
    if (command === "apply" || command === "develop") {
      await refuseForeignHistory(tables, history, project);
      refuseNothingRead(project.catalog, history);
      await refuseRerun(project.catalog.migrations, history);
    } else if (command === "rollback" || command === "reapply") {
      if (history.applied.size > 0) await refuseForeignHistory(tables, history, project);
    }
    const planned = await prepare(request, tables, history, dryRun);
    if (options.dropSchema && !backend.schema) throw noSchemas();
    const creates = await needsSchema(project, backend, createSchema);
    return { work: planned, idle: isEmpty(planned) && !creates && !options.dropSchema && !(await isLocked(tables)) };
  });

  const done: [Operation, Outcome][] = [];
  if (dryRun) {
    for (const { operation, id } of work.actions) done.push([operation, { id, durationMs: 0 }]);
    return { ...resultOf(command, work, done), plan: describe(work) };
  }
  if (idle) return resultOf(command, work, done);

  // If another run applies what `develop` set out to, that is no reason to roll anything back.
  const applying = command === "develop" && work.actions[0]?.operation === "apply";
  const settled: Request = applying ? { ...request, command: "apply", count: one ? 1 : -1 } : request;
  try {
    await withLockedDatabase(project, { ids: project.ids, createSchema }, async (database) => {
      work = await prepare(settled, database.tables, database.history, true);
      if (!isEmpty(work)) await runPlan(database, work, (...entry) => done.push(entry));
      if (options.dropSchema) await dropSchema(database);
    });
  } catch (error) {
    if (error instanceof MigrateError) error.committed = done.map(([, outcome]) => outcome);
    throw error;
  }
  return resultOf(command, work, done);
}

export function oneWay({ rolledBack: _, ...result }: RunResult & { rolledBack: Outcome[] }): RunResult {
  return result;
}

function isEmpty({ actions, surroundings }: PreparedPlan): boolean {
  return actions.length === 0 && !surroundings;
}

/** A row here is a run that is still at its hooks, or a dead one that would keep yoyo out. */
async function isLocked(tables: HistoryTables): Promise<boolean> {
  return (await tables.inspect()).has("lock") && (await readLockRow(tables)) !== undefined;
}

function resultOf(
  command: Request["command"],
  { parameters }: PreparedPlan,
  done: [Operation, Outcome][],
): RunResult & { rolledBack: Outcome[] } {
  const of = (wanted: Operation): Outcome[] => done.filter(([operation]) => operation === wanted).map(([, it]) => it);
  return {
    migrations: of(command === "reapply" || command === "develop" ? "apply" : command),
    rolledBack: of("rollback"),
    ...(parameters.declared.length > 0 && { parameters: parameters.kept }),
  };
}

function describe({ actions, hooks, surroundings }: PreparedPlan): PlannedMigration[] {
  const statements = (script: Script | undefined, from: number): string[] =>
    script?.tasks.slice(from).map((task) => redact(textOf(task))) ?? [];
  const describeHook = (hook: Script): PlannedMigration => ({
    id: hook.migration.id,
    operation: hook.direction,
    depends: [],
    statements: statements(hook, 0),
  });
  const { drop = [], create = [], demoData = [] } = surroundings ?? {};
  return [
    ...drop.map(describeHook),
    ...actions.map(({ id, operation, depends, script, from }) => ({
      id,
      operation,
      depends: [...depends],
      statements: statements(script, from),
    })),
    ...[...create, ...hooks, ...(demoData.length > 0 ? [...drop, ...demoData, ...create] : [])].map(describeHook),
  ];
}
