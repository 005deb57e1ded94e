import { MigrateError } from "../errors.js";
import type { Dependency, Directives, Migration } from "../migration.js";
import { nearest } from "../text/phrases.js";
import { type Node, order } from "./order.js";

export interface GraphNode extends Node {
  migration: Migration;
  repeatable: boolean;
}

export interface Graph {
  /** The migrations, sorted by source and then by file name. */
  nodes: readonly GraphNode[];
  /** The migrations, in the order in which an empty database gets them. */
  ordered: readonly GraphNode[];
  byId: ReadonlyMap<string, GraphNode>;
}

/** The part of a graph that says what depends on what. */
export interface Relations {
  ordered: readonly Node[];
  byId: ReadonlyMap<string, Node>;
}

/** A migration with the dependencies that its file declares, which have yet to be resolved to ids. */
export interface DeclaredMigration {
  migration: Migration;
  depends: readonly Dependency[];
  squashes?: readonly string[];
  follows?: string;
  directives?: Directives;
}

/** Builds the dependency graph. Throws if a dependency is unknown, or if the dependencies form a cycle. */
export function buildGraph(declared: readonly DeclaredMigration[]): Graph {
  // A migration from an older branch may still name one that is now in a squash.
  const ids = new Map(
    declared.flatMap(({ migration: { id }, squashes = [id] }) => squashes.map((held) => [held, id] as const)),
  );

  function resolve({ id, declaredAt }: Dependency, dependant: string): string {
    const found = ids.get(id) ?? ids.get(id.replace(/\.(sql|py|[cm]?[jt]s)$/, ""));
    if (found !== undefined) return found;
    const hint = nearest(
      id,
      [...ids.keys()].filter((other) => other !== dependant),
    );
    const message = `${declaredAt}: this migration depends on "${id}", but no migration has that id.${hint}`;
    throw new MigrateError("UNKNOWN_DEPENDENCY", message, { migration: dependant });
  }

  const nodes = declared.map(({ migration, depends, follows, directives }) => ({
    id: migration.id,
    migration,
    repeatable: directives?.repeatable ?? false,
    depends: [
      ...new Set(
        [...depends, ...(follows === undefined ? [] : [{ id: follows, declaredAt: migration.name }])].map(
          (dependency) => resolve(dependency, migration.id),
        ),
      ),
    ],
  }));
  return { nodes, ordered: order(nodes), byId: new Map(nodes.map((node) => [node.id, node])) };
}

/** Returns `id` and the ids of all the migrations that it depends on, however indirectly. */
export function withAncestors({ ordered }: Relations, id: string): Set<string> {
  const found = new Set([id]);
  for (const node of ordered.toReversed()) {
    if (found.has(node.id)) for (const dependency of node.depends) found.add(dependency);
  }
  return found;
}

/** Returns `id` and the ids of all the migrations that depend on it, however indirectly. */
export function withDependants({ ordered }: Relations, id: string): Set<string> {
  const found = new Set([id]);
  for (const node of ordered) if (node.depends.some((dependency) => found.has(dependency))) found.add(node.id);
  return found;
}

/**
 * Lists the migrations that nothing depends on. Repeatable ones do not count, since they come to depend on later ones.
 */
export function heads({ nodes }: Graph): string[] {
  const once = nodes.filter(({ repeatable }) => !repeatable);
  const needed = new Set(once.flatMap(({ depends }) => depends));
  return once.map(({ id }) => id).filter((id) => !needed.has(id));
}
