import type { Toolkit } from "../../engine/toolkit.js";
import type { Migration } from "../../migration.js";
import type { Graph, GraphNode } from "../../plan/graph.js";
import { formatMarkedIn } from "../../sources/formats/lookup.js";
import { type Mergeable, mergeable } from "./pieces.js";

/** A run of migrations that follow one another in the plan, and that become one squash. A run of one is not merged. */
export type Run = { node: GraphNode; contents: Mergeable | undefined }[];

/** The migrations of a project, divided by what the squash does with them. */
export interface Division {
  runs: Run[];
  kept: { id: string; reason: string }[];
  removed: GraphNode[];
}

/**
 * Divides the migrations into runs that can be merged. `shouldRemove` is asked of each migration that cannot be merged,
 * unless it is excluded or another tool's.
 */
export async function divide(
  graph: Graph,
  toolkit: Toolkit,
  exclude: ReadonlySet<string>,
  shouldRemove: (migration: Migration, reason: string) => boolean | Promise<boolean>,
): Promise<Division> {
  const division: Division = { runs: [], kept: [], removed: [] };
  for (const node of graph.ordered) {
    const { id, migration } = node;
    const untouchable = exclude.has(id) ? "it is excluded" : await foreignLayout(migration);
    const contents = untouchable ?? (await mergeable(migration, toolkit));
    const open = division.runs.at(-1);
    if (typeof contents !== "string") {
      const joins = open?.[0]?.contents && open[0].node.migration.source === migration.source;
      if (joins) open.push({ node, contents });
      else division.runs.push([{ node, contents }]);
    } else if (!untouchable && (await shouldRemove(migration, contents))) division.removed.push(node);
    else {
      division.kept.push({ id, reason: contents });
      division.runs.push([{ node, contents: undefined }]);
    }
  }
  return division;
}

/** A squash has a header and a rollback of our own kind, which would not fit among that tool's files. */
async function foreignLayout(migration: Migration): Promise<string | undefined> {
  if (migration.format !== "sql") return undefined;
  const tool = (await migration.load()).layout ?? formatMarkedIn(migration.text() ?? "")?.name;
  return tool && `it is in the layout of ${tool}`;
}

/** Takes a migration out of its run, so that those before it and those after it are merged apart. */
export function keepApart(division: Division, id: string, reason: string): void {
  division.kept.push({ id, reason });
  division.runs = division.runs.flatMap((run) => {
    const at = run.findIndex(({ node }) => node.id === id);
    return at === -1
      ? [run]
      : [run.slice(0, at), run.slice(at, at + 1), run.slice(at + 1)].filter((it) => it.length > 0);
  });
}
