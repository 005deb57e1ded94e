import { accessSync, constants, lstatSync, readFileSync } from "node:fs";
import { dirname, isAbsolute, join, relative, sep } from "node:path";
import ignore from "ignore";
import { BUILT_IN, engineFor } from "../../config/engines.js";
import { messageOf } from "../../errors.js";
import { decode } from "../../text/decode.js";
import { isInside, statOf } from "../../text/find-file.js";
import type { DatabaseUrl } from "../../text/url.js";

/** A line for a .gitignore, and one file that the line is meant to keep out of git. */
export interface IgnoreRule {
  pattern: string;
  file: string;
}

/** What to append to a .gitignore. If git would not read the text, or it cannot be written, `obstacle` says why. */
export interface Addition {
  path: string;
  text: string;
  obstacle?: string;
}

/**
 * Returns the rules for the lock file that a run leaves beside a database file. Without a `url`, the database may turn
 * out to be any file in `folder`. The database itself and its journals are left for the project to commit or ignore.
 */
export function lockFileRules(folder: string, url: DatabaseUrl | undefined): IgnoreRule[] {
  const file = url ? url.database : join(folder, "app.db");
  const engines = url ? [engineFor(url.scheme)] : BUILT_IN;
  return engines.flatMap((engine) => {
    const suffix = engine?.lockFileSuffix;
    return suffix && isAbsolute(file) ? [{ pattern: `*${suffix}`, file: file + suffix }] : [];
  });
}

/** Returns `folder` and the folders above it up to the root of its git repository, or `folder` alone if it is in none. */
export function foldersInRepository(folder: string): string[] {
  const folders = [];
  for (let at = folder; ; at = dirname(at)) {
    folders.push(at);
    if (statOf(join(at, ".git"))) return folders;
    if (dirname(at) === at) return [folder];
  }
}

/** Works out what the .gitignore in `folder` lacks. A rule for a file outside `folder` is left out. Nothing is written. */
export function additionTo(folder: string, rules: readonly IgnoreRule[]): Addition | undefined {
  const needed = rules.filter(({ file }) => isInside(file, folder) && !isIgnored(file, folder));
  if (needed.length === 0) return undefined;
  const path = join(folder, ".gitignore");
  const before = rulesIn(folder);
  const lineEnd = /\r?\n/.exec(before)?.[0] ?? "\n";
  const lines = [...(/[^\n]$/.test(before) ? [""] : []), ...needed.map(({ pattern }) => pattern)];
  const obstacle = obstacleAt(path);
  return { path, text: lines.join(lineEnd) + lineEnd, ...(obstacle && { obstacle }) };
}

/** Only .gitignore files count, since a colleague's clone lacks this machine's other rules. The nearest one decides. */
function isIgnored(file: string, project: string): boolean {
  const root = foldersInRepository(project).at(-1) ?? project;
  for (let at = dirname(file); ; at = dirname(at)) {
    const rules = ignore({ ignorecase: false }).add(rulesIn(at));
    const { ignored, unignored } = rules.test(relative(at, file).replaceAll(sep, "/"));
    if (ignored || unignored || at === root) return ignored;
  }
}

/** Reads a .gitignore as git does: as UTF-8, and as if it were empty when it is a link or cannot be read. */
function rulesIn(folder: string): string {
  const path = join(folder, ".gitignore");
  try {
    return lstatSync(path).isFile() ? readFileSync(path, "utf8").replace(/^\uFEFF/, "") : "";
  } catch {
    return "";
  }
}

function obstacleAt(path: string): string | undefined {
  try {
    const stats = lstatSync(path, { throwIfNoEntry: false });
    if (!stats) return undefined;
    if (!stats.isFile()) return "git reads only an ordinary file of that name";
    accessSync(path, constants.W_OK);
    return decode(readFileSync(path)).encoding === "utf8" ? undefined : "it is saved as UTF-16, which git cannot read";
  } catch (error) {
    return messageOf(error);
  }
}
