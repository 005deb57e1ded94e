import type { History } from "../history/history.js";
import { wasReplaced } from "../history/write.js";
import type { Direction, Format } from "../migration.js";
import type { GraphNode } from "../plan/graph.js";
import { loadGraph } from "../plan/load-graph.js";
import { resolveSquashes } from "../plan/resolve-squashes.js";
import { type Selection, selector } from "../plan/select.js";
import { isChanged, type Status, statusOf } from "../plan/status.js";
import { refuseNothingRead } from "../sources/catalog.js";
import type { Project } from "../sources/project.js";
import { type FleetOptions, type FleetResult, isFleet } from "./fleet/options.js";
import { warnOfForeignHistory } from "./foreign-history.js";
import { type Options, openProject, withHistory } from "./project.js";

export interface HistoryOptions extends Options, Selection {}

export interface HistoryEntry {
  id: string;
  /** "missing": the history has it, and no file does. */
  status: Status;
  /** Null if it has no file. */
  format: Format | null;
  depends: string[];
  /** ISO 8601, in UTC. */
  appliedAt: string | null;
  /** Its file was edited after it was applied. A repeatable migration is then "unapplied". */
  changed: boolean;
  /** Only if it is partial. `inDoubt` is a statement whose outcome is not known. */
  progress?: { direction: Direction; done: number; total: number; inDoubt: string | null };
}

export interface ListEntry extends HistoryEntry {
  /** The folder that its file is in. */
  source: string | null;
}

/** Every migration and its status, in plan order. It takes no lock and creates nothing. */
export function history(options: HistoryOptions & FleetOptions): Promise<FleetResult<HistoryEntry>>;
export function history(options?: HistoryOptions): Promise<HistoryEntry[]>;
export async function history(options: HistoryOptions = {}): Promise<HistoryEntry[] | FleetResult<HistoryEntry>> {
  if (isFleet(options)) return (await import("./fleet/commands.js")).historyOfFleet(options);
  return historyOf(await openProject(options), options);
}

export async function historyOf(project: Project, selection: Selection): Promise<HistoryEntry[]> {
  return (await listOf(project, selection)).map(({ source: _, ...entry }) => entry);
}

/** `history`, with the source of each migration. */
export async function list(options: HistoryOptions = {}): Promise<ListEntry[]> {
  return listOf(await openProject(options), options);
}

export async function listOf(project: Project, selection: Selection): Promise<ListEntry[]> {
  const { migrations, history: stored } = await withHistory(project, async (tables, recorded) => {
    await warnOfForeignHistory(tables, recorded, project);
    return resolveSquashes(project.catalog.migrations, recorded);
  });
  const graph = await loadGraph(migrations);
  const recorded = new Set([...stored.applied.keys(), ...stored.partial.keys()]);
  const missing = [...recorded].filter((id) => !graph.byId.has(id)).sort();
  const selected = selector(selection, graph, missing, "ancestors");
  return [...graph.ordered.map(({ id }) => id), ...missing]
    .filter(selected)
    .map((id) => entryOf(id, graph.byId.get(id), stored));
}

/**
 * The ids that are unapplied or partial: none, if the database is ready for these files.
 * It loads no code but a repeatable migration that was edited, which makes it the cheapest health check.
 */
export async function pending(options: Options | (Options & FleetOptions) = {}): Promise<string[]> {
  if (!isFleet(options)) return pendingOf(await openProject(options));
  const { targets } = await (await import("./fleet/commands.js")).pendingOfFleet(options);
  return [...new Set(targets.flatMap(({ migrations }) => migrations))];
}

export async function pendingOf(project: Project): Promise<string[]> {
  return withHistory(project, async (tables, recorded) => {
    refuseNothingRead(project.catalog, recorded);
    const { migrations, history: stored } = await resolveSquashes(project.catalog.migrations, recorded);
    const ids: string[] = [];
    // A migration with no file belongs to a newer release, which may be applying it at this moment.
    for (const migration of migrations.filter(({ id }) => statusOf(id, stored) !== "applied")) {
      const { id, name } = migration;
      // So may the text that took the place of this one.
      if (stored.applied.get(id)?.outdated && (await wasReplaced(tables, migration))) {
        const message = `${name} has run, and another text of it has since. The database is taken to be ahead of the files.`;
        project.emit({ type: "warning", message });
      } else ids.push(id);
    }
    if (ids.length > 0) await warnOfForeignHistory(tables, recorded, project);
    return ids;
  });
}

function entryOf(id: string, node: GraphNode | undefined, stored: History): ListEntry {
  const record = stored.applied.get(id);
  const partial = stored.partial.get(id);
  const progress = partial && {
    direction: partial.direction,
    done: partial.done,
    total: partial.total,
    inDoubt: partial.inDoubt?.text ?? null,
  };
  return {
    id,
    status: node || partial ? statusOf(id, stored) : "missing",
    format: node?.migration.format ?? null,
    depends: [...(node?.depends ?? [])],
    appliedAt: record?.appliedAt ?? null,
    changed: node !== undefined && (record?.outdated ?? isChanged(node.migration, record)),
    ...(progress && { progress }),
    source: node?.migration.source ?? null,
  };
}
