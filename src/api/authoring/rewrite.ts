import { randomUUID } from "node:crypto";
import {
  appendFileSync,
  chmodSync,
  lstatSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { basename, dirname, join, relative, resolve } from "node:path";
import { MigrateError, onFiles } from "../../errors.js";
import { REWRITE_JOURNAL } from "../../sources/catalog.js";
import { encodeLike } from "../../text/encode.js";
import { shortPath } from "../../text/phrases.js";

/** The new text of each file to be rewritten, by its path. Null deletes the file. */
export type Drafts = Map<string, string | null>;

/** What a command did, or in a dry run would do, to one file. */
export interface FileChange {
  path: string;
  action: "write" | "delete";
}

/** One file's part in a rewrite. In the journal, the paths are relative to the journal. */
interface Move {
  path: string;
  /** The file that holds the new text until it is moved into place. */
  staged: string;
  /** The path that the old file is moved to. It is absent if there is no old file. */
  aside?: string;
}

/** The file that lists the backups in a folder that are ours, so that `clean` leaves any other .bak file alone. */
const BACKUPS = ".migrate-backups";

const exists = (path: string): boolean => lstatSync(path, { throwIfNoEntry: false }) !== undefined;

export function changesOf(drafts: Drafts): FileChange[] {
  return [...drafts].map(([path, text]) => ({ path, action: text === null ? "delete" : "write" }));
}

/**
 * Changes all of the files or none. A journal in `folder` says what to undo until the last is in place: while it is
 * there no command reads the folder, and `clean` restores it. A new file is saved as its `models` entry is.
 */
export function rewrite(drafts: Drafts, folder: string, backup: boolean, models?: ReadonlyMap<string, string>): void {
  const moves = [...drafts].map(([given, text]) => {
    // Replacing a link would cut it off from the file that it stands for.
    const path = text !== null && exists(given) ? realpathSync(given) : given;
    const hidden = (suffix: string): string =>
      join(dirname(path), `.${basename(path).slice(0, 100)}.${randomUUID()}.${suffix}`);
    const aside = exists(path) ? (backup ? `${path}.bak` : hidden("old")) : undefined;
    if (aside && exists(aside))
      throw new MigrateError(
        "FILE_ERROR",
        `${shortPath(aside)} already exists, and a backup is never overwritten. ` +
          "Move that file or, to delete the earlier backups, run: migrate clean",
      );
    return { path, staged: hidden("new"), aside, text, model: aside ? path : models?.get(given) };
  });
  const journal = join(folder, REWRITE_JOURNAL);
  const near = (path: string | undefined): string | undefined => path && relative(folder, path);
  const entries = moves.map(({ path, staged, aside }) => ({
    path: near(path),
    staged: near(staged),
    aside: near(aside),
  }));

  onFiles(`rewrite ${shortPath(folder)}, so nothing was changed`, () => {
    writeFileSync(journal, JSON.stringify(entries), { flag: "wx", flush: true });
    try {
      for (const { staged, text, model } of moves) {
        if (text === null) continue;
        writeFileSync(staged, model ? encodeLike(readFileSync(model), text) : text, { flush: true });
        if (model) chmodSync(staged, statSync(model).mode);
      }
      for (const { path, staged, aside, text } of moves) {
        if (aside) renameSync(path, aside);
        if (text !== null) renameSync(staged, path);
      }
    } catch (error) {
      restore(folder);
      throw error;
    }
  });
  onFiles(`tidy up ${shortPath(folder)}`, () => {
    const asides = moves.flatMap(({ aside }) => aside ?? []);
    if (backup) appendFileSync(join(folder, BACKUPS), asides.map((path) => `${JSON.stringify(near(path))}\n`).join(""));
    rmSync(journal);
    if (!backup) for (const path of asides) rmSync(path);
  });
}

/** Undoes the rewrite that a journal in `folder` tells of. Resolves to the files that were put back. */
export function restore(folder: string): string[] {
  const journal = join(folder, REWRITE_JOURNAL);
  if (!exists(journal)) return [];
  const restored: string[] = [];
  // A journal that is not whole was cut short before any file was touched.
  const text = readFileSync(journal, "utf8");
  for (const move of (text.endsWith("]") ? JSON.parse(text) : []) as Move[]) {
    const [path, aside] = [resolve(folder, move.path), move.aside && resolve(folder, move.aside)];
    rmSync(resolve(folder, move.staged), { force: true });
    if (!aside) rmSync(path, { force: true });
    else if (exists(aside)) {
      renameSync(aside, path);
      restored.push(path);
    }
  }
  rmSync(journal);
  return restored;
}

export function deleteBackups(folder: string): string[] {
  const list = join(folder, BACKUPS);
  if (!exists(list)) return [];
  const names: string[] = readFileSync(list, "utf8")
    .split(/\r?\n/)
    .filter(Boolean)
    .map((line) => JSON.parse(line));
  const paths = [...new Set(names)]
    .map((name) => resolve(folder, name))
    .filter((path) => path.endsWith(".bak") && exists(path));
  for (const path of [...paths, list]) rmSync(path);
  return paths;
}
