import type { Migration } from "../migration.js";
import { buildGraph, type DeclaredMigration, type Graph } from "./graph.js";

/**
 * Loads the migrations and builds their graph. A migration that `passOver` picks is not loaded, and enters the graph
 * without its dependencies.
 */
export async function loadGraph(
  migrations: readonly Migration[],
  passOver: (migration: Migration) => boolean = () => false,
): Promise<Graph> {
  const declared: DeclaredMigration[] = [];
  for (const migration of migrations) {
    declared.push({ migration, ...(passOver(migration) ? { depends: [] } : await migration.load()) });
  }
  return buildGraph(declared);
}
