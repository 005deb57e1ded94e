import { MigrateError, type Outcome } from "../../errors.js";
import { loadGraph } from "../../plan/load-graph.js";
import { countable, withRepeatables } from "../../plan/repeatable.js";
import { isNarrowed, selector } from "../../plan/select.js";
import { orderOfApplication } from "../../plan/status.js";
import type { Project } from "../../sources/project.js";
import { execute } from "../execute.js";
import { type HistoryEntry, type HistoryOptions, historyOf, pendingOf } from "../history-entries.js";
import type { ApplyOptions, RollbackOptions } from "../migrate-options.js";
import { type Options, readView } from "../project.js";
import { oneWay, type RunResult } from "../report.js";
import { openFleet, runFleet } from "./fleet.js";
import type { FleetOptions, FleetResult } from "./options.js";

const committedBefore = ({ committed }: MigrateError): Outcome[] => committed;

export async function applyFleet(options: ApplyOptions & FleetOptions): Promise<FleetResult> {
  if ((options.count ?? -1) !== -1) {
    const problem =
      "--count cannot be used to apply on several schemas or databases, " +
      "since each further run would apply that many more.";
    throw new MigrateError("USAGE", `${problem} Name the last migration to apply with --revision ID.`);
  }
  const run = async (project: Project): Promise<RunResult> =>
    oneWay(await execute({ command: "apply" }, options, project));
  return runFleet(await openFleet(options), options, { run, committedBefore });
}

/** Rolls a fleet back. What is undone never depends on what a target has, so a second run undoes no more. */
export async function rollbackFleet(options: RollbackOptions & FleetOptions): Promise<FleetResult> {
  if (options.dropSchema)
    throw new MigrateError("USAGE", "--drop-schema works on one schema at a time. Name that schema with --schema.");
  const files = await openFleet(options);
  if (options.missing) {
    const { rollbackMissing } = await import("../stored-rollbacks.js");
    const run = (project: Project): Promise<RunResult> => rollbackMissing(options, project);
    return runFleet(files, options, { run, committedBefore, mayAsk: true });
  }
  const { count = options.revision === undefined && options.ids === undefined ? 1 : -1 } = options;
  const last = count === -1 ? undefined : await lastFiles(files, options, count);
  const selection = last ? { match: undefined, revision: undefined, ids: last } : {};
  async function run(project: Project): Promise<RunResult> {
    if (last && !isNarrowed(options)) await refuseIfAhead(project, last);
    return oneWay(
      await execute({ command: "rollback", count: -1, stored: options.stored }, { ...options, ...selection }, project),
    );
  }
  return runFleet(files, options, { run, committedBefore });
}

export async function historyOfFleet(options: HistoryOptions & FleetOptions): Promise<FleetResult<HistoryEntry>> {
  return runFleet(await openFleet(options), options, {
    run: async (project) => ({ migrations: await historyOf(project, options) }),
  });
}

/** Lists, for each target of a fleet, the ids that `pending` gives for one database. */
export async function pendingByTarget(options: Options & FleetOptions): Promise<FleetResult<string>> {
  return runFleet(await openFleet(options), options, {
    run: async (project) => ({ migrations: await pendingOf(project) }),
  });
}

/** The last of the selected migrations, in the order that an empty database gets them. */
async function lastFiles({ catalog }: Project, options: RollbackOptions, count: number): Promise<string[]> {
  if (!Number.isInteger(count) || count < 0) {
    throw new MigrateError("USAGE", `The count must be a whole number, or -1 for all, not ${count}.`);
  }
  const graph = await loadGraph(catalog.migrations);
  const isSelected = selector(options, graph, [], "dependants");
  const lastFirst = graph.ordered.toReversed();
  const selected = lastFirst.filter(({ id }) => isSelected(id));
  return withRepeatables(countable(selected, graph).slice(0, count), lastFirst, graph).map(({ id }) => id);
}

/** As on one database, "the last" does not pass over a newer migration whose file is not here. */
async function refuseIfAhead(project: Project, ids: readonly string[]): Promise<void> {
  const { migrations, history } = await readView(project);
  const files = new Set(migrations.map(({ id }) => id));
  const applied = [...orderOfApplication(history, await loadGraph(migrations)), ...history.partial.keys()];
  const oldest = applied.findIndex((id) => ids.includes(id));
  const newer = oldest === -1 ? undefined : applied.slice(oldest).find((id) => !files.has(id));
  if (newer === undefined) return;
  const problem = `${newer} was applied after ${applied[oldest]}, and has no file to roll it back with.`;
  const advice = "Restore the file, or name a migration with --revision.";
  throw new MigrateError("MISSING_MIGRATION", `${problem} ${advice}`, { migration: newer });
}
