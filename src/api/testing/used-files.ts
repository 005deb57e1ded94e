import { readFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { onFiles } from "../../errors.js";
import { isCode } from "../../migration.js";
import { resolveImport } from "../../sources/code/loader.js";
import { forgetModule } from "../../sources/code/reload.js";
import type { Project } from "../../sources/project.js";
import { sha256 } from "../../text/checksum.js";
import { statOf } from "../../text/find-file.js";
import { filesNamedIn } from "./named-files.js";

/** A file that the code of a migration or a hook is, imports or names. */
export interface UsedFile {
  path: string;
  /** A text that changes when the file does. */
  version: string;
  /**
   * Set for an imported module that was edited after this process began, of which the process may hold an older copy.
   * Node cannot be made to forget the modules of an installed package.
   */
  staleCopy?: "removable" | "permanent";
}

const IMPORT = /\b(?:from|import|require)\s*(?:\(\s*)?["'`]([^\n"'`]{1,255})["'`]/g;
const CODE = /\.[cm]?[jt]sx?$/;
const IN_PACKAGE = /[\\/]node_modules[\\/]/;

/**
 * Finds the files that the project's code imports or names, however indirectly. The code is searched and not run, so a
 * name that it computes is missed. A file that is found by mistake does no harm.
 */
export async function filesUsedBy({ catalog: { migrations, hooks, application } }: Project): Promise<UsedFile[]> {
  const code = [...migrations, ...hooks, ...application.drop, ...application.create].filter(isCode);
  // The name of a hook is the path of its file, if it has one.
  const scripts = new Set(code.map(({ files, name }) => resolve(files?.path ?? name)));
  const paths = new Set(scripts);
  const resolved = new Map<string, string | undefined>();
  const found: UsedFile[] = [];
  for (const path of paths) {
    const stats = statOf(path);
    if (!stats?.isFile()) continue;
    // A file that is moved into place keeps its old mtime.
    const editedMs = IN_PACKAGE.test(path) ? stats.mtimeMs : stats.ctimeMs;
    const isEdited = !scripts.has(path) && editedMs > performance.timeOrigin;
    const staleCopy = isEdited ? (IN_PACKAGE.test(path) ? "permanent" : "removable") : undefined;
    if (!CODE.test(path) || IN_PACKAGE.test(path)) {
      found.push({ path, staleCopy, version: `${stats.size} ${stats.mtimeMs}` });
      continue;
    }
    const text = onFiles(`read ${path}`, () => readFileSync(path, "utf8"));
    found.push({ path, staleCopy, version: sha256(text) });
    for (const named of filesNamedIn(text, path)) paths.add(named);
    for (const [, specifier = ""] of text.matchAll(IMPORT)) {
      if (/^(node:|slinky-migrate$)/.test(specifier)) continue;
      const request = `${dirname(path)}\0${specifier}`;
      if (!resolved.has(request)) resolved.set(request, await resolveImport(specifier, path));
      paths.add(resolved.get(request) ?? path);
    }
  }
  return found;
}

/** Says whether two results of `filesUsedBy` show the same files with the same contents. */
export function areSameVersions(before: readonly UsedFile[], after: readonly UsedFile[]): boolean {
  const spell = (files: readonly UsedFile[]): string => files.map(({ path, version }) => `${path} ${version}`).join();
  return spell(before) === spell(after);
}

/**
 * Makes Node load the project's modules anew if one of them was edited. A template would otherwise get
 * old code under the new key.
 */
export function forgetEditedModules(files: readonly UsedFile[]): void {
  if (!files.some(({ staleCopy }) => staleCopy)) return;
  for (const { path } of files) if (!IN_PACKAGE.test(path)) forgetModule(path);
}
