import type { Toolkit } from "../../engine/toolkit.js";
import { MigrateError } from "../../errors.js";
import { loadGraph } from "../../plan/load-graph.js";
import { redirected, withHistoryTables } from "../../run/connect.js";
import type { ApplicationOptions, VersionOptions } from "../../run/module/prepare.js";
import { preparePlan } from "../../run/prepare-plan.js";
import type { PreparedPlan } from "../../run/prepared-plan.js";
import { type RunSettings, requestOf } from "../../run/run-request.js";
import { statementsOf } from "../../run/task.js";
import type { Project } from "../../sources/project.js";
import { excerpt, locate } from "../../text/position.js";
import { offsetInSource } from "../../text/sql/split.js";
import { execute } from "../execute.js";
import { openProject } from "../project.js";
import { oneWay, type RunResult } from "../report.js";
import { requireConsent } from "./consent.js";
import { type DropDatabaseOptions, named } from "./databases.js";
import { keepingRunsOut } from "./keep-runs-out.js";

export interface ResetDatabaseOptions extends DropDatabaseOptions, ApplicationOptions, VersionOptions {
  /** The name of the set of demo data to load, or false for none. Default: the config's set, if it has exactly one. */
  demoData?: string | false | undefined;
}

export interface ResetDatabaseResult extends RunResult {
  name: string;
  /** The name of the set of demo data that was loaded. */
  demoData: string | null;
}

/**
 * Drops a database, creates it again, applies the migrations and loads demo data. Dropping needs `force` or `confirm`,
 * and comes only after the files, the plan and the right to create the database have been checked.
 */
export async function resetDatabase(options: ResetDatabaseOptions = {}): Promise<ResetDatabaseResult> {
  if ("dryRun" in options && options.dryRun)
    throw new MigrateError("USAGE", 'resetDatabase does not support "dryRun". Nothing was dropped.');
  const opened = await openProject(options);
  const database = await named(opened, options);
  const { toolkit, url } = database;
  if (!toolkit.databases.prepareReset)
    throw new MigrateError("UNSUPPORTED", `The backend for ${toolkit.name} cannot reset a database.`);
  const project = redirected(opened, url);
  if (project.ids.length === 0)
    throw new MigrateError(
      "BAD_CONFIG",
      "The sources have no migration to build the database from. Nothing was dropped.",
    );
  await loadGraph(project.catalog.migrations);
  const demoData = demoSetOf(project, options.demoData);
  // Here `force` is consent, and must not also let a failed statement pass.
  const run = { ...options, force: false, demoData, createSchema: project.settings.schema !== undefined };

  const recreate = await toolkit.databases.prepareReset(database);
  if (recreate) {
    await refuseSyntaxErrors(await planFromScratch(project, run), toolkit);
    const scope = project.settings.schema === undefined ? "all its data" : "all the data of every schema";
    await requireConsent(options, `Drop ${database.name}, with ${scope}, and build it again?`);
    await keepingRunsOut(project, async () => {});
    await toolkit.databases.drop(database);
    await recreate(database.regardless());
  }
  const result = await execute({ command: "apply" }, run, project).catch((error: unknown) => {
    if (error instanceof MigrateError && recreate)
      error.message += "\nThe database had been dropped and created again before this error.";
    throw error;
  });
  return { name: url.database, ...oneWay(result), demoData: demoData ?? null };
}

function demoSetOf({ settings }: Project, wanted: ResetDatabaseOptions["demoData"]): string | undefined {
  const names = settings.demoDataSets.map(({ name }) => name);
  if (wanted !== undefined || names.length <= 1) return wanted === false ? undefined : (wanted ?? names[0]);
  const problem = `The config has several sets of demo data: ${names.join(", ")}.`;
  throw new MigrateError("USAGE", `${problem} Name one with --demo-data, or pass --no-demo-data.`);
}

/** Plans the run that an empty database would get. The present database serves only to tell the dialect. */
function planFromScratch(project: Project, run: RunSettings): Promise<PreparedPlan> {
  return withHistoryTables(project, "read", (present) => {
    const tables = { ...present, inspect: async () => new Map() };
    const history = { applied: new Map(), partial: new Map(), stale: [] };
    return preparePlan({ ...project, tables, history }, requestOf({ command: "apply" }, run), "provisional");
  });
}

async function refuseSyntaxErrors({ actions, hooks, surroundings }: PreparedPlan, toolkit: Toolkit): Promise<void> {
  const check = await toolkit.syntaxChecker?.();
  const { create = [], demoData = [] } = surroundings ?? {};
  for (const { migration, tasks } of [
    ...actions.flatMap(({ script }) => script ?? []),
    ...hooks,
    ...create,
    ...demoData,
  ]) {
    // A step that ignores errors is a block, and may fail.
    for (const statement of statementsOf(tasks.filter(({ type }) => type === "statement"))) {
      const problem = check?.(statement.text);
      if (!problem || problem.doubtful) continue;
      const { source, offset } = statement;
      const at = offsetInSource(statement, problem.offset);
      const lines = [
        `${locate(source, at)}: ${problem.message}`,
        excerpt(source.text, offset, at),
        "Nothing was dropped.",
      ];
      throw new MigrateError("BAD_MIGRATION", lines.join("\n"), { migration: migration.id });
    }
  }
}
