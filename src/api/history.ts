import type { History } from "../history/history.js";
import { readHistory } from "../history/read.js";
import type { Direction, Format } from "../migration.js";
import type { GraphNode } from "../plan/graph.js";
import { type Selection, selector } from "../plan/select.js";
import { isChanged, type Status, statusOf } from "../plan/status.js";
import { withStore } from "../run/connect.js";
import { loadGraph, type Options, openProject, type Project } from "./project.js";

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
  /** Its file was edited after it was applied. */
  changed: boolean;
  /** Only if it is partial. `inDoubt` is a statement whose outcome is not known. */
  progress?: { direction: Direction; done: number; total: number; inDoubt: string | null };
}

export interface ListEntry extends HistoryEntry {
  /** The folder that its file is in. */
  source: string | null;
}

/** Every migration and its status, in plan order. It takes no lock and creates nothing. */
export async function history(options: HistoryOptions = {}): Promise<HistoryEntry[]> {
  return (await list(options)).map(({ source: _, ...entry }) => entry);
}

/** `history`, with the source of each migration. */
export async function list(options: HistoryOptions = {}): Promise<ListEntry[]> {
  const project = await openProject(options);
  const graph = await loadGraph(project.catalog.migrations);
  const stored = await read(project);
  const missing = withoutFile(project, [...stored.applied.keys(), ...stored.partial.keys()]);
  const selected = selector(options, graph, missing, "ancestors");
  return [...graph.ordered.map(({ id }) => id), ...missing]
    .filter(selected)
    .map((id) => entryOf(id, graph.byId.get(id), stored));
}

/**
 * The ids that are unapplied or partial: none, if the database is ready for these files.
 * It opens no migration file, which makes it the cheapest health check.
 */
export async function pending(options: Options = {}): Promise<string[]> {
  const project = await openProject(options);
  const stored = await read(project);
  // A migration with no file belongs to a newer release, which may be applying it at this moment.
  return project.ids.filter((id) => statusOf(id, stored) !== "applied");
}

function read(project: Project): Promise<History> {
  return withStore(project, "read", (store) => readHistory(store, project.ids));
}

function withoutFile({ ids }: Project, recorded: string[]): string[] {
  const known = new Set(ids);
  return [...new Set(recorded)].filter((id) => !known.has(id)).sort();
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
    changed: node !== undefined && isChanged(node.migration, record),
    ...(progress && { progress }),
    source: node?.migration.source ?? null,
  };
}
