import { basename, dirname, extname, join, relative } from "node:path";
import { MigrateError } from "../../errors.js";
import type { Content, Migration, Row } from "../../migration.js";
import { parseBoolean } from "../../text/boolean.js";
import { readText } from "../../text/decode.js";
import { shellWord, shortPath } from "../../text/phrases.js";
import { type Entry, type Listing, NOT_A_MIGRATION, take } from "../layouts/listing.js";
import { nestedFiles } from "../layouts/nested-files.js";
import { nextNumber, singleFile } from "../layouts/new-file.js";
import { EXTENSIONS } from "../layouts/plain.js";
import { isNamedRepeatable, withSpacedDescription } from "../layouts/repeatable-names.js";
import { compareNumbers, inOrderOf, isUpTo, withoutZeros } from "../layouts/versions.js";
import { flywayPlaceholders } from "../placeholders/flyway.js";
import type { ForeignHistory, ForeignRecord, Objection, ToolFormat } from "./format.js";
import { isTrue } from "./history-rows.js";

const CALLBACK =
  /^((?:before|after)(?:Clean|Migrate|Each|Repeatables|Versioned|Undo|Validate|Baseline|Repair|Info|CreateSchema|Connect)[A-Za-z]*|createSchema)(?:__.*)?\.sql$/;

/**
 * The format of Flyway: `V1_2__name.sql` with its `U` file, `R__name.sql`, and callbacks, in a folder and all its
 * subfolders. The id is the file's name without `.sql`.
 */
export const flyway: ToolFormat<"flyway"> = {
  name: "flyway",
  claim: (listing, stated) => (stated === flyway || isFlyways(listing, stated) ? claimFiles(listing) : []),
  precedence: 1,
  versionOf,
  compare: compareNumbers,
  spansSources: true,
  isBaseline,
  infersTransaction: true,
  objectionTo: async (migration, applied) =>
    (await lateBaseline(migration, applied)) ?? (await archived(migration, applied)),
  table: { name: "flyway_schema_history", columns: ["version", "installed_rank"] },
  otherTables: [{ name: "schema_version", columns: ["version", "installed_rank"] }],
  history: {
    needs: ["installed_rank", "version", "description", "type", "checksum", "success"],
    select: "version AS id, description, type, checksum, success",
    orderBy: "installed_rank",
    read: readHistory,
    keyOf: ({ id }) => (isNamedRepeatable({ id }) ? withSpacedDescription(id) : versionKey(id)),
    repair: "flyway repair",
  },
  newFile(request) {
    const version = nextNumber(flyway, request, /^.\d+([._]\d+)*/)?.replace(/^B/, "V") ?? "V1";
    return singleFile(`${version}__${request.title}`);
  },
};

/** To Flyway, 1_02 and 1.2.0 are both version 1.2. */
function versionOf(id: string): string | undefined {
  const parts = /^[VB](\d+(?:[._]\d+)*)(?:__|$)/.exec(id)?.[1]?.split(/[._]/);
  return parts
    ?.map(withoutZeros)
    .join(".")
    .replace(/(\.0)+$/, "");
}

function isBaseline({ id }: { id: string }): boolean {
  return /^B\d/.test(id);
}

/** A baseline may have the version of a `V` file, so its key keeps its letter. */
function versionKey(id: string): string | undefined {
  const version = versionOf(id);
  return version && isBaseline({ id }) ? `B${version}` : version;
}

/** Subfolders show whose a folder is only if it has no migration of anyone else's. */
function isFlyways(listing: Listing, stated: ToolFormat | undefined): boolean {
  if (hasFlywayNames(listing.files)) return true;
  const isOthers = (name: string): boolean =>
    EXTENSIONS[extname(name)] !== undefined && !CALLBACK.test(name) && !/^(V\d.*|R)__/.test(name);
  if (stated || listing.namesIn(".").some((name) => !NOT_A_MIGRATION.test(name) && isOthers(name))) return false;
  return hasFlywayNames(new Set(nestedFiles(listing).map((path) => basename(path))));
}

/** A yoyo project may have such names too. Its oldest migration then has a `.rollback.sql`, or is in Python. */
function hasFlywayNames(files: ReadonlySet<string>): boolean {
  const named = [...files].flatMap((name) => /^([VUB]\d.*?)(\.rollback\.sql|\.sql|\.py)$/.exec(name)?.[1] ?? []);
  // Read in any other way, an undo file would run forwards.
  const forward = new Set(named.flatMap((id) => versionOf(id) ?? []));
  const undoing = named.filter((id) => id.startsWith("U") && !files.has(`${id}.rollback.sql`));
  if (undoing.some((id) => forward.has(versionOf(`V${id.slice(1)}`) ?? ""))) return true;
  const versioned = named.filter((id) => id.includes("__") && !/\.(up|down)$/.test(id));
  const ids = versioned.map((id) => ({ id: `V${id.slice(1)}` })).filter(({ id }) => versionOf(id));
  const [oldest] = inOrderOf(flyway, ids);
  const sql = [...files].filter((name) => name.endsWith(".sql"));
  if (!oldest) return sql.length > 0 && sql.every((id) => isNamedRepeatable({ id }));
  return !files.has(`${oldest.id}.rollback.sql`) && !files.has(`${oldest.id}.py`);
}

function claimFiles(top: Listing): Entry[] {
  const nested = nestedFiles(top);
  const listing = { ...top, files: new Set([...top.files, ...nested]) };
  const names = [...listing.files].filter((name) => /(?<!\.rollback|\.down)\.sql$/.test(name));
  const versioned = (letter: string) =>
    names.flatMap((file) => {
      const version = idOf(file).startsWith(letter) ? versionOf(`V${idOf(file).slice(1)}`) : undefined;
      return version === undefined ? [] : { file, version };
    });
  const undo = new Map(
    versioned("U")
      .toReversed()
      .map(({ file, version }) => [version, file]),
  );

  function entry(file: string, undoFile?: string): Entry {
    const stem = file.slice(0, -".sql".length);
    const sidecar = take(listing, `${file}.conf`);
    listing.files.delete(file);
    return {
      id: idOf(file),
      file,
      rollback: take(listing, undoFile ?? "", `${stem}.rollback.sql`, `${stem}.down.sql`),
      sidecar,
      amend: (content) => withScriptConfig(content, sidecar && join(listing.path, sidecar)),
    };
  }

  const entries = [
    ...oneForEachVersion(listing, versioned("V")).map(({ file, version }) => entry(file, undo.get(version))),
    ...oneForEachVersion(listing, versioned("B")).map(({ file }) => entry(file)),
  ];
  for (const { file, version } of versioned("U"))
    if (take(listing, file))
      listing.passOver(file, `it undoes version ${version}, and there is no V file for that version`);
  for (const file of names) {
    const event = CALLBACK.exec(basename(file))?.[1];
    if (isNamedRepeatable({ id: idOf(file) })) entries.push(entry(file));
    else if (event === "afterMigrate" || event === "afterMigrateApplied")
      entries.push({ ...entry(file), id: `post-apply.${idOf(file)}` });
    else if (event && take(listing, file))
      listing.passOver(
        file,
        "it is a Flyway callback, and only the callbacks afterMigrate and afterMigrateApplied are run",
      );
  }
  // Nothing else looks at the rest of a subfolder from which a migration is read.
  const used = new Set(entries.map(({ file }) => dirname(file)));
  for (const file of nested.filter((it) => listing.files.has(it) && used.has(dirname(it)) && EXTENSIONS[extname(it)]))
    listing.passOver(
      file,
      "in a subfolder, only SQL files with Flyway's names are read",
      /^[Vv]?\d/.test(idOf(file)) ? [file] : [],
    );
  for (const name of top.files) if (!listing.files.has(name)) top.files.delete(name);
  return entries;
}

function idOf(file: string): string {
  return basename(file, ".sql");
}

/** Flyway refuses two files of one version. A file in the source itself wins over one in a subfolder, which may be a copy. */
function oneForEachVersion<T extends { file: string; version: string }>(listing: Listing, files: readonly T[]): T[] {
  const first = new Map(files.toReversed().map(({ file, version }) => [version, file]));
  return files.filter(({ file, version }) => {
    const twin = first.get(version) ?? file;
    if (twin === file || dirname(file) === ".") return true;
    if (dirname(twin) !== ".") {
      const both = [twin, file].map((it) => join(listing.source, it)).join(" and ");
      const advice =
        "Remove one of the files. If the subfolders are separate projects, name only one subfolder as the source.";
      throw new MigrateError("DUPLICATE_ID", `Two migrations have the version ${version}: ${both}. ${advice}`);
    }
    listing.files.delete(file);
    listing.passOver(file, `${twin} has the same version`);
    return false;
  });
}

function withScriptConfig(content: Content, path: string | undefined): Content {
  const { body, directives } = content;
  const text = path ? readText(path, "config") : "";
  const setting = (key: string): string | undefined =>
    new RegExp(`^[ \\t]*${key}[ \\t]*[=:](.*)`, "m").exec(text)?.[1]?.trim();
  const name = shortPath(path ?? "");

  function flag(key: string): boolean | undefined {
    const value = setting(key);
    const parsed = value === undefined ? undefined : parseBoolean(value);
    if (value === undefined || parsed !== undefined) return parsed;
    throw new MigrateError("BAD_MIGRATION", `${name}: ${key} must be true or false, not "${value}".`);
  }

  if (body.type !== "sql") return content;
  const transactional = flag("executeInTransaction");
  const conditional = (setting("shouldExecute") ?? "true") !== "true";
  return {
    ...content,
    directives: transactional === undefined ? directives : { transactional, ...directives },
    body:
      flag("placeholderReplacement") === false
        ? body
        : { ...body, placeholders: flywayPlaceholders, describesRun: true },
    obstacle: () =>
      conditional
        ? `${name}: shouldExecute is not evaluated by slinky-migrate. Remove the setting, or use the command mark on each database where the migration must not run.`
        : undefined,
  };
}

/** Flyway runs a `B` file only on a database that has no version yet. */
async function lateBaseline(migration: Migration, applied: readonly { id: string }[]): Promise<Objection | undefined> {
  if (!isBaseline(migration) || (await migration.load()).layout !== flyway.name) return undefined;
  const built = applied.find(({ id }) => versionOf(id));
  const mark = `migrate mark --migration ${shellWord(migration.id)}`;
  const advice = `If the database lacks a version up to ${versionOf(migration.id)}, restore the V files. Otherwise run: ${mark}`;
  return (
    built && {
      problem: `is a baseline for empty databases, and this database has already applied ${built.id}.`,
      advice,
    }
  );
}

/**
 * Flyway refuses a version below the database's. Here one may run, as from a merged branch, but not out of a subfolder
 * if the database has had nothing from subfolders. Such a file is more likely to have been put aside.
 */
async function archived(migration: Migration, applied: readonly { id: string }[]): Promise<Objection | undefined> {
  const version = versionOf(migration.id);
  if (version === undefined || !isNested(migration) || applied.some(isNested)) return undefined;
  const later = applied.findLast(({ id }) => compareNumbers(versionOf(id) ?? version, version) > 0);
  if (!later || (await migration.load()).layout !== flyway.name) return undefined;
  return {
    problem: `is in a subfolder, and is older than ${later.id}, which is applied.`,
    advice:
      `If the migration must not run, move its file out of ${migration.source}, or run: migrate mark --migration ${shellWord(migration.id)}\n` +
      `If the migration should run, move its file up into ${migration.source}.`,
  };
}

function isNested({ name, source }: Partial<Migration>): boolean {
  return name !== undefined && source !== undefined && relative(source, dirname(name)) !== "";
}

/** The CRC-32 of the lines without their ends, as a signed number. An import of zlib would slow every command. */
function checksumOf(text: string): number {
  return process.getBuiltinModule("node:zlib").crc32(text.replaceAll("\n", "")) | 0;
}

/** Flyway only ever adds rows, so the last row about a migration counts. A repeatable migration has no version. */
function readHistory(rows: Row[]): ForeignHistory {
  const applied = new Map<string, ForeignRecord>();
  const failed = new Set<string>();
  let baseline: string | undefined;
  let ranBaseline: ForeignRecord | undefined;
  for (const { id, description, type, checksum, success } of rows.filter((row) => row.type !== "SCHEMA")) {
    const letter = type === "SQL_BASELINE" ? "B" : "V";
    const key = id === null ? `R__${description}` : (versionKey(`${letter}${id}`) ?? String(id));
    const ran = checksum === null ? undefined : (text: string): boolean => checksumOf(text) === Number(checksum);
    applied.delete(key);
    failed.delete(key);
    if (!isTrue(success)) failed.add(key);
    else if (String(type).endsWith("BASELINE")) {
      baseline = versionOf(`V${id}`);
      if (letter === "B") ranBaseline = { key, ran };
    } else if (type !== "DELETE" && !String(type).startsWith("UNDO")) {
      applied.set(key, { key, ran });
    }
  }
  const [first] = failed;
  /** The `B` file that ran stands for its versions. Without it the `V` files do, and without those any `B` file. */
  function implies({ id }: Migration, all: readonly Migration[] = []): boolean {
    if (!isUpTo(versionOf(id), baseline)) return false;
    if (ranBaseline && all.some((it) => versionKey(it.id) === ranBaseline?.key))
      return versionKey(id) === ranBaseline.key;
    return !isBaseline({ id }) || !all.some((it) => !isBaseline(it) && isUpTo(versionOf(it.id), baseline));
  }
  const records = [...(ranBaseline ? [{ ...ranBaseline, mayLackFile: true }] : []), ...applied.values()];
  return { applied: records, failed: first, implies: baseline === undefined ? undefined : implies };
}
