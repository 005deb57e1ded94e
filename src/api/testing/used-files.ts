import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, resolve } from "node:path";
import { onFiles } from "../../errors.js";
import { isCode } from "../../migration.js";
import { resolveImport } from "../../sources/code/loader.js";
import type { Project } from "../../sources/project.js";
import { sha256 } from "../../text/checksum.js";
import { statOf } from "../../text/find-file.js";

/** A file that the code of a migration or a hook is, imports or names. */
export interface UsedFile {
  path: string;
  /** A text that changes when the file does. */
  version: string;
  /**
   * Set for an imported module that was edited after this process began, of which the process may hold an older copy.
   * Node cannot be made to forget an ES module that it has loaded itself.
   */
  staleCopy?: "removable" | "permanent";
}

const IMPORT = /\b(?:from|import|require)\s*(?:\(\s*)?["'`]([^\s"'`]{1,255})["'`]/g;
/** A string such as "seeds/users.csv", which the code may read from its own folder. */
const FILE_NAME = /["'`]([\w./-]{1,255}\.[a-z]\w{0,7})["'`]/gi;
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
    const isEdited = !scripts.has(path) && stats.mtimeMs > performance.timeOrigin;
    const staleCopy = isEdited ? (/\.m?js$/.test(path) ? "permanent" : "removable") : undefined;
    if (!CODE.test(path) || IN_PACKAGE.test(path)) {
      found.push({ path, staleCopy, version: `${stats.size} ${stats.mtimeMs}` });
      continue;
    }
    const text = onFiles(`read ${path}`, () => readFileSync(path, "utf8"));
    found.push({ path, staleCopy, version: sha256(text) });
    for (const [, name = ""] of text.matchAll(FILE_NAME)) paths.add(resolve(dirname(path), name));
    for (const [, specifier = ""] of text.matchAll(IMPORT)) {
      if (/^(node:|slinky-migrate$)/.test(specifier)) continue;
      const request = `${dirname(path)}\0${specifier}`;
      if (!resolved.has(request)) resolved.set(request, await resolveImport(specifier, path));
      paths.add(resolved.get(request) ?? path);
    }
  }
  return found;
}

/**
 * Makes Node load the project's modules anew if one of them was edited. has the project's modules loaded anew. A
 * template would otherwise get old code under the new key.
 */
export function forgetEditedModules(files: readonly UsedFile[]): void {
  if (!files.some(({ staleCopy }) => staleCopy)) return;
  for (const { path } of files) if (!IN_PACKAGE.test(path)) delete createRequire(path).cache[path];
}
