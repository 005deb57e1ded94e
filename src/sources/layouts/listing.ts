import { readdirSync } from "node:fs";
import { join } from "node:path";
import { onFiles } from "../../errors.js";
import type { Emit } from "../../events.js";
import type { Content } from "../../migration.js";
import { byCodePoint } from "../../text/code-point-order.js";
import { statOf } from "../../text/find-file.js";
import { shortPath } from "../../text/phrases.js";

/** Hidden and editors' files, the drafts of `yoyo new` and `pogo new`, and type declarations. */
export const NOT_A_MIGRATION = /^(\.|~\$|_tmp_(yoyo|pogo)new)|\.d\.[cm]?ts$/;

/** The names in one source folder. */
export interface Listing {
  path: string;
  /** The path, as messages show it. */
  source: string;
  /** In order. A reader deletes the names that it has dealt with, and the next reader gets the rest. */
  files: Set<string>;
  folders: string[];
  /** Warns that a file is not read. `unread` are the files concerned that look like migrations still to be applied. */
  passOver(name: string, why: string, unread?: readonly string[]): void;
}

/** The files of one migration, relative to the folder. */
export interface Entry {
  id: string;
  file: string;
  rollback?: string;
  /** A file of settings that belongs to it. */
  sidecar?: string;
  /** Adds what its tool reads outside of the SQL. */
  amend?(content: Content): Content | Promise<Content>;
}

export function readListing(path: string, emit: Emit): Listing {
  const source = shortPath(path);
  const [files, folders]: [string[], string[]] = [[], []];
  for (const entry of onFiles(`read the source ${source}`, () => readdirSync(path, { withFileTypes: true }))) {
    if (NOT_A_MIGRATION.test(entry.name)) continue;
    const isFolder = entry.isSymbolicLink() ? statOf(join(path, entry.name))?.isDirectory() : entry.isDirectory();
    (isFolder ? folders : files).push(entry.name);
  }
  return {
    path,
    source,
    files: new Set(files.sort(byCodePoint)),
    folders: folders.sort(byCodePoint),
    passOver: (name, why, unread) =>
      emit({
        type: "warning",
        message: `${join(source, name)} is not read: ${why}.`,
        ...(unread && { unread: unread.map((it) => join(source, it)) }),
      }),
  };
}

/** The first of these names that no reader has dealt with, which is now dealt with. */
export function take({ files }: Listing, ...names: string[]): string | undefined {
  return names.find((name) => files.delete(name));
}
