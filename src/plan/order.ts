import TinyQueue from "tinyqueue";
import { MigrateError } from "../errors.js";

/** A migration as a node of the dependency graph. */
export interface Node {
  id: string;
  /** The ids of the migrations that this one depends on. */
  depends: readonly string[];
}

/**
 * Sorts `nodes` as yoyo does: it takes the first node whose dependencies are met, again and again. A dependency that is
 * not among `nodes` counts as met. toposort cannot give this order, and it overflows the stack on a long chain.
 */
export function order<T extends Node>(nodes: readonly T[]): T[] {
  const entries = nodes.map((node, rank) => ({ node, rank, unmet: 0, dependants: [] as number[] }));
  const byId = new Map(entries.map((entry) => [entry.node.id, entry]));
  for (const entry of entries) {
    for (const id of entry.node.depends) {
      const dependency = byId.get(id);
      if (!dependency) continue;
      entry.unmet++;
      dependency.dependants.push(entry.rank);
    }
  }

  const ready = new TinyQueue(
    entries.filter(({ unmet }) => unmet === 0),
    (a, b) => a.rank - b.rank,
  );
  const ordered: T[] = [];
  for (let next = ready.pop(); next; next = ready.pop()) {
    ordered.push(next.node);
    for (const rank of next.dependants) {
      const dependant = entries[rank];
      if (dependant && --dependant.unmet === 0) ready.push(dependant);
    }
  }
  if (ordered.length < nodes.length) throw cycleAmong(entries.filter(({ unmet }) => unmet > 0).map(({ node }) => node));
  return ordered;
}

/** Each blocked node waits for another, so following them from anywhere ends in a loop. */
function cycleAmong(blocked: readonly Node[]): MigrateError {
  const byId = new Map(blocked.map((node) => [node.id, node]));
  const path = new Set<string>();
  let id = blocked[0]?.id ?? "";
  while (!path.has(id)) {
    path.add(id);
    id = byId.get(id)?.depends.find((dependency) => byId.has(dependency)) ?? id;
  }
  const walked = [...path];
  const loop = [...walked.slice(walked.indexOf(id)), id].join(" -> ");
  return new MigrateError(
    "DEPENDENCY_CYCLE",
    `Migrations depend on each other in a loop: ${loop}\nRemove one of these dependencies.`,
    { migration: id },
  );
}
