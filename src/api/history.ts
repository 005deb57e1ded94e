import { type FleetOptions, type FleetResult, isFleet } from "./fleet/options.js";
import {
  type HistoryEntry,
  type HistoryOptions,
  historyOf,
  type ListEntry,
  listOf,
  pendingOf,
} from "./history-entries.js";
import { type Options, openProject } from "./project.js";

/** Lists every migration and its status for each of several schemas or databases. The call takes no lock. */
export function history(options: HistoryOptions & FleetOptions): Promise<FleetResult<HistoryEntry>>;
/**
 * Lists every migration and its status, in the order in which the migrations run. The call takes no lock and creates
 * nothing.
 */
export function history(options?: HistoryOptions): Promise<HistoryEntry[]>;
export async function history(options: HistoryOptions = {}): Promise<HistoryEntry[] | FleetResult<HistoryEntry>> {
  if (isFleet(options)) return (await import("./fleet/commands.js")).historyOfFleet(options);
  return historyOf(await openProject(options), options);
}

/** Lists the same entries as `history`, each with the folder that holds the migration's file. */
export async function list(options: HistoryOptions = {}): Promise<ListEntry[]> {
  return listOf(await openProject(options), options);
}

/**
 * Lists the ids of the migrations that are unapplied or partly applied. An empty list means that the database is up to
 * date. This is the cheapest health check, because it loads no migration's code, except for a repeatable migration that
 * was edited.
 */
export async function pending(options: Options | (Options & FleetOptions) = {}): Promise<string[]> {
  if (!isFleet(options)) return pendingOf(await openProject(options));
  const { targets } = await (await import("./fleet/commands.js")).pendingByTarget(options);
  return [...new Set(targets.flatMap(({ migrations }) => migrations))];
}
