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

/** Lists every migration and its status, in plan order. The call takes no lock and creates nothing. */
export function history(options: HistoryOptions & FleetOptions): Promise<FleetResult<HistoryEntry>>;
export function history(options?: HistoryOptions): Promise<HistoryEntry[]>;
export async function history(options: HistoryOptions = {}): Promise<HistoryEntry[] | FleetResult<HistoryEntry>> {
  if (isFleet(options)) return (await import("./fleet/commands.js")).historyOfFleet(options);
  return historyOf(await openProject(options), options);
}

/** Lists what `history` does, with the source of each migration. */
export async function list(options: HistoryOptions = {}): Promise<ListEntry[]> {
  return listOf(await openProject(options), options);
}

/**
 * Lists the ids that are unapplied or partial: none, if the database is ready for these files.
 * The call loads no code but a repeatable migration that was edited, which makes it the cheapest health check.
 */
export async function pending(options: Options | (Options & FleetOptions) = {}): Promise<string[]> {
  if (!isFleet(options)) return pendingOf(await openProject(options));
  const { targets } = await (await import("./fleet/commands.js")).pendingByTarget(options);
  return [...new Set(targets.flatMap(({ migrations }) => migrations))];
}
