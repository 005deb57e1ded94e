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
import { warnOfForeignHistory } from "./foreign-history.js";
import { type Options, withHistory } from "./project.js";

export interface HistoryOptions extends Options, Selection {}

export interface HistoryEntry {
  id: string;
  /** The migration's status. "missing" means that the history records the migration, but its file is gone. */
  status: Status;
  /** The format of the migration's file, or null if the migration has no file. */
  format: Format | null;
  /** The ids of the migrations that this migration depends on. */
  depends: string[];
  /** When the migration was applied, in ISO 8601 and UTC. */
  appliedAt: string | null;
  /** Whether the file was edited after the migration was applied. A repeatable migration is then "unapplied". */
  changed: boolean;
  /** How far a partly applied migration got. `inDoubt` is a statement whose outcome is not known. */
  progress?: { direction: Direction; done: number; total: number; inDoubt: string | null };
  /** How many rows a partial migration's unfinished backfill has updated. */
  backfill?: { table: string; updated: number };
}

export interface ListEntry extends HistoryEntry {
  /** The folder that holds the migration's file. */
  source: string | null;
}

/** Does the work of `history` on one database. */
export async function historyOf(project: Project, selection: Selection): Promise<HistoryEntry[]> {
  return (await listOf(project, selection)).map(({ source: _, ...entry }) => entry);
}

/** Does the work of `list`. */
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

/** Does the work of `pending` on one database. */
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
        const message =
          `${name} was applied, and a different version of that file was applied later. ` +
          "The database is assumed to be ahead of these files.";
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
  const position = partial?.backfill?.position;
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
    ...(position && { backfill: { table: position.table, updated: position.updated } }),
    source: node?.migration.source ?? null,
  };
}
