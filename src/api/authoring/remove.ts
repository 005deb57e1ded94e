import { readdirSync, rmdirSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { MigrateError, onFiles } from "../../errors.js";
import type { Migration } from "../../migration.js";
import { loadGraph } from "../../plan/load-graph.js";
import { findRevision } from "../../plan/select.js";
import { noSources, refuseVersioned, sourceFolders } from "../../sources/catalog.js";
import { statOf } from "../../text/find-file.js";
import { shortPath } from "../../text/phrases.js";
import { type FileOptions, openContext, openProject } from "../project.js";
import { isWritable, rewire } from "./rewire.js";
import { changesOf, type Drafts, deleteBackups, type FileChange, restore, rewrite } from "./rewrite.js";

export interface RemoveOptions extends FileOptions {
  /** The id of the migration to remove, or a unique part of that id. */
  id: string;
  /** If true, each file that is changed or deleted is kept as NAME.bak. */
  backup?: boolean | undefined;
  /** If true, the call reports which files would change, and changes none. */
  dryRun?: boolean | undefined;
}

/**
 * Deletes a migration's files. Each migration that depended on it is rewritten to depend on the deleted migration's own
 * dependencies. The call changes no database.
 */
export async function remove(options: RemoveOptions): Promise<{ id: string; files: FileChange[] }> {
  const { catalog, ids } = await openProject(options);
  refuseVersioned(catalog, "These files do not depend on each other by name, so delete the file by hand.");
  const graph = await loadGraph(catalog.migrations);
  const id = findRevision(options.id, ids);
  const { migration, depends } = graph.byId.get(id) ?? {};
  if (!migration || !depends || !isWritable(migration))
    throw new MigrateError("USAGE", `${id} is not a file of this project, so it cannot be removed.`);
  const { layout } = await migration.load();
  if (migration.toolKey !== undefined) {
    const advice = "Take the migration out of that list by hand, and then delete its files.";
    throw new MigrateError(
      "UNSUPPORTED",
      `${id} is in ${layout}'s list of migrations, which this command does not edit. ${advice}`,
    );
  }
  const drafts: Drafts = new Map();
  draftDeletion(migration, drafts);
  for (const node of graph.nodes.filter((it) => it.depends.includes(id))) {
    // The order of its layout closes the gap.
    if ((await node.migration.load()).follows !== undefined) continue;
    await rewire(
      node.migration,
      [...new Set(node.depends.flatMap((other) => (other === id ? depends : other)))],
      drafts,
    );
  }
  if (!options.dryRun) {
    rewrite(drafts, resolve(migration.source), options.backup ?? false);
    removeOwnFolder(migration.files.path, migration.source);
  }
  return { id, files: changesOf(drafts) };
}

/** Removes a deleted migration's subfolder if that is now empty, since Prisma refuses an empty one. */
export function removeOwnFolder(path: string, source: string): void {
  const folder = dirname(path);
  if (folder === resolve(source)) return;
  onFiles(`remove ${shortPath(folder)}`, () => {
    if (readdirSync(folder).length === 0) rmdirSync(folder);
  });
}

export function draftDeletion({ files }: Migration, drafts: Drafts): void {
  if (!files) return;
  // A Python migration that this one took the place of would come back.
  const python = files.path.replace(/\.\w+$/, ".py");
  for (const path of [files.path, files.rollbackPath, files.sidecarPath, statOf(python) && python])
    if (path) drafts.set(path, null);
}

/**
 * Deletes the backups that `remove` and `squash` made. If such a command was cut short, its files are restored first.
 */
export async function clean(options: FileOptions = {}): Promise<{ deleted: string[]; restored: string[] }> {
  const { settings } = await openContext(options);
  if (settings.sources.length === 0) throw noSources();
  const folders = await sourceFolders(settings);
  return onFiles("clean up", () => {
    const restored = folders.flatMap(restore);
    return { deleted: folders.flatMap(deleteBackups), restored };
  });
}
