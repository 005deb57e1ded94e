import { dirname } from "node:path";
import { type FileOptions, loadGraph, openContext, openProject } from "../api/project.js";
import { statOf } from "../config/find.js";
import { MigrateError, onFiles } from "../errors.js";
import type { Migration } from "../migration.js";
import { findRevision } from "../plan/select.js";
import { noSources, refuseVersioned, sourceFolders } from "../sources/catalog.js";
import { isWritable, rewire } from "./rewire.js";
import { changesOf, type Drafts, deleteBackups, type FileChange, restore, rewrite } from "./rewrite.js";

export interface RemoveOptions extends FileOptions {
  /** The id, or a unique part of it. */
  id: string;
  /** Keep each file that is changed or deleted, as NAME.bak. */
  backup?: boolean;
  dryRun?: boolean;
}

/** Deletes a migration's files, and gives its dependants its dependencies. It touches no database. */
export async function remove(options: RemoveOptions): Promise<{ id: string; files: FileChange[] }> {
  const { catalog, ids } = await openProject(options);
  refuseVersioned(catalog, "No file names another, so it is enough to delete the file.");
  const graph = await loadGraph(catalog.migrations);
  const id = findRevision(options.id, ids);
  const { migration, depends } = graph.byId.get(id) ?? {};
  if (!migration || !depends || !isWritable(migration))
    throw new MigrateError("USAGE", `${id} is not a file of this project.`);
  const drafts: Drafts = new Map();
  draftDeletion(migration, drafts);
  for (const node of graph.nodes.filter((it) => it.depends.includes(id))) {
    await rewire(
      node.migration,
      [...new Set(node.depends.flatMap((other) => (other === id ? depends : other)))],
      drafts,
    );
  }
  if (!options.dryRun) rewrite(drafts, dirname(migration.files.path), options.backup ?? false);
  return { id, files: changesOf(drafts) };
}

export function draftDeletion({ files }: Migration, drafts: Drafts): void {
  if (!files) return;
  // A Python migration that this one took the place of would come back.
  const python = files.path.replace(/\.\w+$/, ".py");
  for (const path of [files.path, files.rollbackPath, statOf(python) && python]) if (path) drafts.set(path, null);
}

/** Deletes the backups that `remove` and `squash` made. If one of them was cut short, it first restores the files. */
export async function clean(options: FileOptions = {}): Promise<{ deleted: string[]; restored: string[] }> {
  const { settings } = await openContext(options);
  if (settings.sources.length === 0) throw noSources();
  const folders = await sourceFolders(settings);
  return onFiles("clean up", () => {
    const restored = folders.flatMap(restore);
    return { deleted: folders.flatMap(deleteBackups), restored };
  });
}
