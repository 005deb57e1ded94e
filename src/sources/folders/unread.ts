import { type Dirent, readdirSync } from "node:fs";
import { basename, dirname, extname, join, sep } from "node:path";
import type { Emit } from "../../events.js";
import type { Migration } from "../../migration.js";
import { byCodePoint } from "../../text/code-point-order.js";
import { statOf } from "../../text/find-file.js";
import { plural, shortPath } from "../../text/phrases.js";
import { someNames } from "../../text/some-names.js";
import { NOT_A_MIGRATION } from "../layouts/listing.js";
import { EXTENSIONS } from "../layouts/plain.js";

/** Files that look like migrations and that no format has claimed, by the reason. */
export interface Unread {
  nested: string[];
  otherExtension: string[];
}

/** A folder with such a name says by itself that it holds no live migrations. */
const SET_ASIDE = /^(_|node_modules$|(archived?|archives|old|backups?|attic)$)/i;
/** Other spellings of `.sql`, slips for it, and `.sql` with something after it. */
const SQL_LIKE =
  /\.((pg|p|my|t|pl|plpg|h)?sql|ddl|dml|cql|pls|sq|slq|qsl|sqll|ssql|aql)\s*$|\.sql\.(txt|gz|j2|jinja2?|erb|tmpl|tpl|template|in|up|down|undo|rollback)$/i;
/** What other tools write migrations in, or no extension at all. Such a file needs a number to look like one. */
const OTHER_LANGUAGE = /\.(go|rb|php|java|kt|cs|rs|exs|sh|[jt]sx|xml|ya?ml|txt|up|down|rollback)$|^[^.]+$/i;
const NUMBERED = /^[Vv]?\d/;
const MAX_DEPTH = 4;
/** A source may be the root of a large project. */
const MAX_FOLDERS = 1000;

/**
 * Searches a source folder. `migrations` are those that were read from the folder. `sources` are all source folders,
 * which are not searched.
 */
export function findUnread(folder: string, migrations: readonly Migration[], sources: ReadonlySet<string>): Unread {
  const unread: Unread = { nested: [], otherExtension: [] };
  // A tool's journal or plan is the whole list of its migrations, so other files are what those include or are tested by.
  if (migrations.some(({ toolKey }) => toolKey !== undefined)) return unread;
  const paths = migrations.flatMap(({ files }) => files?.path ?? []);
  const isInSubfolder = (path: string | undefined): path is string => path?.includes(sep, folder.length + 1) ?? false;
  const nested = migrations.flatMap(({ id, files }) => (files && isInSubfolder(files.path) ? { id, ...files } : []));
  const ownFolders = new Set(nested.flatMap(({ id, path }) => (basename(dirname(path)) === id ? dirname(path) : [])));
  const nestedPaths = nested.flatMap(({ path, rollbackPath, sidecarPath }) => [path, rollbackPath, sidecarPath]);
  const listed = new Set([folder, ...nestedPaths.filter(isInSubfolder).map(dirname)]);
  // Beside numbered migrations, a SQL file with no number is more likely something that they load.
  const needsNumber = migrations.some(({ id }) => NUMBERED.test(id));
  let stems: Set<string> | undefined;
  let budget = MAX_FOLDERS;

  function hasOtherExtension(name: string): boolean {
    if (EXTENSIONS[extname(name).toLowerCase()] || name.startsWith("_")) return false;
    if (SQL_LIKE.test(name)) return true;
    if (!NUMBERED.test(name) || !OTHER_LANGUAGE.test(name) || /(_test|\.down)\.go$/.test(name)) return false;
    // 3_seed.yaml is the data of 3_seed.ts, and 4_fill.go has been ported if there is a 4_fill.sql.
    stems ??= new Set(paths.map((path) => stemOf(basename(path))));
    return !stems.has(stemOf(name));
  }

  function isNestedMigration(name: string, inNumbered: boolean): boolean {
    if (SQL_LIKE.test(name)) return inNumbered || !needsNumber || NUMBERED.test(name);
    return NUMBERED.test(name) && EXTENSIONS[extname(name)] !== undefined;
  }

  function search(path: string, depth: number, inNumbered: boolean): void {
    const isListed = listed.has(path);
    for (const entry of entriesOf(path)) {
      const { name } = entry;
      // A health check comes through here for every file, and the readers have dealt with nearly all of them.
      if ((isListed && name.endsWith(".sql")) || NOT_A_MIGRATION.test(name)) continue;
      if (entry.isSymbolicLink() ? statOf(join(path, name))?.isDirectory() : entry.isDirectory()) {
        const inner = join(path, name);
        if (SET_ASIDE.test(name) || sources.has(inner) || ownFolders.has(inner)) continue;
        if (depth < MAX_DEPTH && budget-- > 0)
          search(inner, depth + 1, (inNumbered && !isListed) || NUMBERED.test(name));
      } else if (isListed ? hasOtherExtension(name) : isNestedMigration(name, inNumbered))
        unread[isListed ? "otherExtension" : "nested"].push(join(path, name));
    }
  }

  search(folder, 0, false);
  return { nested: unread.nested.sort(byCodePoint), otherExtension: unread.otherExtension.sort(byCodePoint) };
}

const REASONS: Record<keyof Unread, string> = {
  nested:
    "Subfolders are not searched. If a subfolder holds migrations, add it to the sources. Otherwise begin the subfolder's name with _ to silence this warning.",
  otherExtension:
    "A SQL migration has to end in .sql, and code in .ts or .js. If a file is not a migration, begin its name with _ to silence this warning.",
};

/** Emits one warning for each reason. `reported` are the files of which a format has warned already. */
export function warnOfUnread(found: Unread, reported: ReadonlySet<string>, emit: Emit): void {
  for (const reason of ["nested", "otherExtension"] as const) {
    const unread = found[reason].map(shortPath).filter((name) => !reported.has(name));
    if (unread.length === 0) continue;
    const subject =
      unread.length === 1
        ? `${someNames(unread)} looks like a migration, and is not read.`
        : `${plural(unread.length, "file")} look like migrations, and are not read: ${someNames(unread)}.`;
    emit({ type: "warning", message: `${subject} ${REASONS[reason]}`, unread });
  }
}

function stemOf(name: string): string {
  return name.replace(/(\.up|\.down)?\.\w+$/, "");
}

/** A subfolder that cannot be listed, such as lost+found, is no reason to stop. */
function entriesOf(path: string): Dirent[] {
  try {
    return readdirSync(path, { withFileTypes: true });
  } catch {
    return [];
  }
}
