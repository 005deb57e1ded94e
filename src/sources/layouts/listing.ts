import { readdirSync } from "node:fs";
import { join } from "node:path";
import { onFiles } from "../../errors.js";
import type { Emit } from "../../events.js";
import type { Content, MigrationModule } from "../../migration.js";
import { byCodePoint } from "../../text/code-point-order.js";
import { statOf } from "../../text/find-file.js";
import { shortPath } from "../../text/phrases.js";

/** Matches hidden and editors' files, the drafts of `yoyo new` and `pogo new`, and type declarations. */
export const NOT_A_MIGRATION = /^(\.|~\$|_tmp_(yoyo|pogo)new)|\.d\.[cm]?ts$/;

/** The names in one source folder. A format deletes those that it claims, and the next format sees the rest. */
export interface Listing {
  path: string;
  /** The folder's path, as messages show it. */
  source: string;
  /** The names of the files that are not yet claimed, sorted. */
  files: Set<string>;
  /** The names of the subfolders that are not yet claimed, sorted. */
  folders: Set<string>;
  /** Lists a subfolder. Each is read once, however many formats ask. */
  namesIn(subfolder: string): string[];
  /** Warns that a file is not read. `unread` are the files concerned that look like migrations still to be applied. */
  passOver(name: string, why: string, unread?: readonly string[]): void;
}

/** The files of one migration. Their paths are relative to the source folder. */
export interface Entry {
  id: string;
  file: string;
  rollback?: string;
  /** A further file that belongs to the migration, such as one of settings. */
  sidecar?: string;
  /** The key under which the tool records the migration, if the file's name does not give it. */
  toolKey?: string;
  /** Turns the exports of code that is written for another tool into those of a migration of ours. */
  adaptExports?(exported: object): MigrationModule | Promise<MigrationModule>;
  /** Adds what the tool reads from outside the file, such as settings or dependencies. */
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
  const subfolders = new Map<string, string[]>();
  return {
    path,
    source,
    files: new Set(files.sort(byCodePoint)),
    folders: new Set(folders.sort(byCodePoint)),
    namesIn(subfolder) {
      const names =
        subfolders.get(subfolder) ??
        onFiles(`read ${join(source, subfolder)}`, () => readdirSync(join(path, subfolder)));
      subfolders.set(subfolder, names);
      return names;
    },
    passOver: (name, why, unread) =>
      emit({
        type: "warning",
        message: `${join(source, name)} is not read: ${why}.`,
        ...(unread && { unread: unread.map((it) => join(source, it)) }),
      }),
  };
}

/** Claims the first of these files that is still in the listing, and returns its name. */
export function take({ files }: Listing, ...names: string[]): string | undefined {
  return names.find((name) => files.delete(name));
}
