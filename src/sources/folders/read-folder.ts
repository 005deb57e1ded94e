import { basename, extname, sep } from "node:path";
import { MigrateError, messageOf } from "../../errors.js";
import type { Emit } from "../../events.js";
import type { Content, Migration, Tool } from "../../migration.js";
import { byCodePoint } from "../../text/code-point-order.js";
import { readText } from "../../text/decode.js";
import { plural, shortPath } from "../../text/phrases.js";
import { evaluate } from "../code/loader.js";
import { readPython } from "../code/python.js";
import { readModule } from "../code/read-module.js";
import { readFlyway } from "../formats/flyway.js";
import { type Entry, type Listing, readListing } from "../layouts/listing.js";
import { readPairs } from "../layouts/pairs.js";
import { FORMATS, readPlain } from "../layouts/plain.js";
import { readSubfolders } from "../layouts/subfolders.js";
import { inOrderOf, LAYOUTS, parseLayout } from "../layouts/versions.js";
import { readSql } from "../sql/read-sql.js";
import { chained, isNamedRepeatable } from "./chain.js";
import { misnamedRollbacks } from "./misnamed-rollbacks.js";
import { isFlyway, straysAmong, toolOfMarkers, toolOfSubfolders, wouldDiffer } from "./recognise.js";

/** The migrations of a folder, in the order of its layout. `layout` is the setting. */
export function listFolder(folder: string, emit: Emit, layout?: string): Migration[] {
  return readFolder(folder, emit, layout).migrations;
}

/** `tool` says whose layout it is, if not yoyo's. It may have to read a file. */
export function readFolder(
  folder: string,
  emit: Emit,
  layout?: string,
): { migrations: Migration[]; tool(): Tool | undefined } {
  const stated = parseLayout(layout);
  const listing = readListing(folder, emit);
  function migrationsOf(entries: Entry[]): Migration[] {
    const misnamed = misnamedRollbacks(entries);
    return entries
      .map((entry) => ({ entry, key: sortKey(entry) }))
      .sort((a, b) => byCodePoint(a.key, b.key))
      .map(({ entry }) => migrationOf(listing, entry, () => misnamed(entry)));
  }
  if (stated === "yoyo") return { migrations: migrationsOf(readPlain(listing, false)), tool: () => undefined };

  const nested = readSubfolders(listing, stated === "diesel" || stated === "prisma");
  const pairs = readPairs(listing);
  const flyway = stated === "flyway" || isFlyway(listing) ? readFlyway(listing) : [];
  const claimed = new Set([...nested, ...pairs, ...flyway].map(({ id }) => id));
  const all = migrationsOf([...nested, ...pairs, ...flyway, ...readPlain(listing, true)]);
  const named =
    stated ?? toolOfSubfolders(nested) ?? (flyway.length > 0 ? "flyway" : pairs[0] ? "golang-migrate" : undefined);
  let found: { tool: Tool | undefined } | undefined;
  function tool(): Tool | undefined {
    found ??= { tool: named ?? toolOfMarkers(all) };
    return found.tool;
  }

  const goFiles = [...listing.files].filter((name) => /^\d+_.*(?<!\.down|_test)\.go$/.test(name));
  if (goFiles[0] && tool()) {
    const others = goFiles.length > 1 ? `, like ${plural(goFiles.length - 1, "other file")}` : "";
    const unported = goFiles.filter((name) => !all.some(({ id }) => id === name.replace(/(\.up)?\.go$/, "")));
    listing.passOver(goFiles[0], `it is written in Go${others}`, unported);
  }
  const decisive = named ?? (wouldDiffer(all) ? tool() : undefined);
  const strays = new Set(decisive && straysAmong(all, claimed, decisive, stated !== undefined));
  for (const { name } of strays)
    listing.passOver(
      basename(name),
      `${decisive} would not run it. If it is a migration, give it a line "-- depends:"`,
    );
  const kept = all.filter((it) => !strays.has(it));
  const ordered = decisive ? inOrderOf(LAYOUTS[decisive], kept) : kept;
  const repeatablesLast = [...ordered.filter((it) => !isNamedRepeatable(it)), ...ordered.filter(isNamedRepeatable)];

  function toolOf({ id }: Migration): Tool | undefined {
    const owner = tool();
    return owner && (claimed.has(id) || LAYOUTS[owner].versionOf(id) !== undefined) ? owner : undefined;
  }
  return { migrations: chained(repeatablesLast, toolOf), tool };
}

/** A folder by its name, and one of Flyway's repeatables by its description, in which `_` is a space. */
function sortKey({ id, file }: Entry): string {
  if (isNamedRepeatable({ id })) return `R__${id.slice(3).replaceAll("_", " ")}`;
  return file.includes(sep) ? id : file;
}

/** Both are normalised already, which `join` would take most of a listing's time to find out. */
function inside(folder: string, file: string): string {
  return folder === "." ? file : folder.endsWith(sep) ? folder + file : folder + sep + file;
}

function migrationOf(
  { path, source }: Listing,
  { id, file, rollback, sidecar, amend }: Entry,
  misnamed: Migration["misnamed"],
): Migration {
  const migration = migrationFile({
    id,
    format: FORMATS[extname(file)] ?? "sql",
    source,
    name: inside(source, file),
    misnamed,
    files: {
      path: inside(path, file),
      rollbackPath: rollback && inside(path, rollback),
      sidecarPath: sidecar && inside(path, sidecar),
    },
  });
  let content: Promise<Content> | undefined;
  return amend ? { ...migration, load: () => (content ??= migration.load().then(amend)) } : migration;
}

/** `drafts` are texts, by path, that stand in for what is on disk. */
export function migrationFile(
  listed: Omit<Migration, "text" | "load"> & Required<Pick<Migration, "files">>,
  drafts?: ReadonlyMap<string, string | null>,
): Migration {
  const { id, format, name } = listed;
  const { path, rollbackPath } = listed.files;
  const textAt = (at: string): string => drafts?.get(at) ?? readText(at, "migration");
  let cachedText: string | undefined;
  let content: Promise<Content> | undefined;
  const text = (): string => (cachedText ??= textAt(path));

  async function read(): Promise<Content> {
    const file = { name, text: text() };
    if (format === "py") return readPython(file);
    if (format === "sql") {
      return readSql(file, () =>
        rollbackPath ? { name: shortPath(rollbackPath), text: textAt(rollbackPath) } : undefined,
      );
    }
    const exported = await evaluate(path, file.text).catch((cause: unknown) => {
      throw new MigrateError("BAD_MIGRATION", `${name} cannot be loaded: ${messageOf(cause)}`, {
        cause,
        migration: id,
      });
    });
    return readModule(name, exported);
  }

  return { ...listed, text, load: () => (content ??= read()) };
}
