import { basename, extname, sep } from "node:path";
import type { Emit } from "../../events.js";
import { isCode, type Migration } from "../../migration.js";
import { byCodePoint } from "../../text/code-point-order.js";
import { plural } from "../../text/phrases.js";
import type { ToolFormat } from "../formats/format.js";
import { parseLayout } from "../formats/lookup.js";
import { type Entry, type Listing, readListing } from "../layouts/listing.js";
import { EXTENSIONS, plainEntries } from "../layouts/plain.js";
import { isNamedRepeatable, withSpacedDescription } from "../layouts/repeatable-names.js";
import { inOrderOf, integerVersion, isUpTo } from "../layouts/versions.js";
import { migrationFile } from "../migration-file.js";
import { chained } from "./chain.js";
import { isHelperScript } from "./helper-scripts.js";
import { misnamedRollbacks } from "./misnamed-rollbacks.js";
import { claimFiles, couldMarkersMatter, formatByMarkers, straysAmong } from "./recognise.js";

/** What one source folder holds. */
export interface Folder {
  /** The migrations, in the order of the folder's layout. */
  migrations: Migration[];
  /** The format that the `layout` setting or the names of the files show. */
  evident?: ToolFormat;
  /** The ids of the files that a format has claimed. */
  claimed?: ReadonlySet<string>;
  /**
   * Returns the format of the tool that the folder belongs to, unless that is yoyo. Finding it may take reading a file.
   */
  toolFormat(): ToolFormat | undefined;
}

/** Lists a folder's migrations. `layout` is the setting of that name. */
export function readFolder(folder: string, emit: Emit, layout?: string): Folder {
  const stated = parseLayout(layout);
  const listing = readListing(folder, emit);
  if (stated === "yoyo")
    return { migrations: migrationsOf(listing, byName(plainEntries(listing, false))), toolFormat: () => undefined };

  const claims = claimFiles(listing, stated);
  const inOrder = claims.flatMap(({ format, entries }) => (format.claimsInOrder ? entries : []));
  const unordered = claims.flatMap(({ format, entries }) => (format.claimsInOrder ? [] : entries));
  const claimed = new Set([...inOrder, ...unordered].map(({ id }) => id));
  const all = migrationsOf(listing, interleaved(inOrder, byName([...unordered, ...plainEntries(listing, true)])));

  const evident = stated ?? claims[0]?.format;
  let found: { format: ToolFormat | undefined } | undefined;
  function toolFormat(): ToolFormat | undefined {
    found ??= { format: evident ?? formatByMarkers(all) };
    return found.format;
  }
  function formatOf({ id }: Migration): ToolFormat | undefined {
    const format = toolFormat();
    return format && (claimed.has(id) || format.versionOf(id) !== undefined) ? format : undefined;
  }

  const goFiles = [...listing.files].filter((name) => /^\d+_.*(?<!\.down|_test)\.go$/.test(name));
  if (goFiles.length > 0 && toolFormat()) passOverGoFiles(listing, goFiles, all);
  // A health check reads no file if the order is the same whoever the folder belongs to.
  const decisive = evident ?? (couldMarkersMatter(all) ? toolFormat() : undefined);
  const certain = stated !== undefined || decisive?.claimsInOrder === true;
  const strays = new Set(decisive && straysAmong(all, claimed, decisive, certain));
  const why = `${decisive?.name} would not run this file. If the file is a migration, add the line "-- depends:"`;
  for (const { name } of strays) listing.passOver(basename(name), why);
  const helpers = new Set(all.filter((it) => isCode(it) && !claimed.has(it.id) && toolFormat() && isHelperScript(it)));
  for (const { id, name } of helpers) {
    const looksNumbered = toolFormat()?.versionOf(id) !== undefined;
    listing.passOver(
      basename(name),
      "it exports neither apply nor steps, so it is treated as a helper script",
      looksNumbered ? [basename(name)] : undefined,
    );
  }
  const kept = all.filter((it) => !strays.has(it) && !helpers.has(it));
  const ordered = decisive ? inOrderOf(decisive, kept) : kept;
  const repeatablesLast = [...ordered.filter((it) => !isNamedRepeatable(it)), ...ordered.filter(isNamedRepeatable)];
  return { migrations: chained(repeatablesLast, formatOf, claimed), evident, claimed, toolFormat };
}

/** Warns once for all the files. One counts as unread unless a migration of the same id has replaced it. */
function passOverGoFiles(listing: Listing, goFiles: readonly string[], migrations: readonly Migration[]): void {
  const [first = "", ...others] = goFiles;
  const likeOthers = others.length > 0 ? `, like ${plural(others.length, "other file")}` : "";
  const unported = goFiles.filter((name) => !migrations.some(({ id }) => id === name.replace(/(\.up)?\.go$/, "")));
  listing.passOver(first, `it is written in Go${likeOthers}`, unported);
}

/**
 * Puts each of `others` before the first entry of a tool's list that has its number or a larger one, and otherwise
 * after the list. A migration of ours thus keeps its place when the tool adds more.
 */
function interleaved(listed: readonly Entry[], others: Entry[]): Entry[] {
  if (listed.length === 0) return others;
  const merged = [...listed];
  for (const other of others) {
    const next = listed.find(({ id }) => isUpTo(integerVersion(other.id), integerVersion(id)));
    merged.splice(next ? merged.indexOf(next) : merged.length, 0, other);
  }
  return merged;
}

function byName(entries: readonly Entry[]): Entry[] {
  return entries
    .map((entry) => ({ entry, key: sortKey(entry) }))
    .sort((a, b) => byCodePoint(a.key, b.key))
    .map(({ entry }) => entry);
}

/** A migration with a subfolder of its own sorts by that folder's name. */
function sortKey({ id, file }: Entry): string {
  if (isNamedRepeatable({ id })) return withSpacedDescription(id);
  return file.includes(sep) ? id : file;
}

function migrationsOf({ path, source }: Listing, entries: readonly Entry[]): Migration[] {
  const misnamed = misnamedRollbacks(entries);
  return entries.map((entry) => {
    const { id, file, rollback, sidecar, toolKey } = entry;
    const files = {
      path: inside(path, file),
      rollbackPath: rollback && inside(path, rollback),
      sidecarPath: sidecar && inside(path, sidecar),
    };
    const format = EXTENSIONS[extname(file)] ?? "sql";
    const name = inside(source, file);
    return migrationFile({ id, format, source, name, files, toolKey, misnamed: () => misnamed(entry) }, entry);
  });
}

/** Joins two paths that are normalised already. With `join`, normalising them would take most of a listing's time. */
function inside(folder: string, file: string): string {
  return folder === "." ? file : folder.endsWith(sep) ? folder + file : folder + sep + file;
}
