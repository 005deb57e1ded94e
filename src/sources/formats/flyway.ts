import { join } from "node:path";
import { MigrateError } from "../../errors.js";
import type { Content, Migration, Row } from "../../migration.js";
import { parseBoolean } from "../../text/boolean.js";
import { readText } from "../../text/decode.js";
import { shellWord, shortPath } from "../../text/phrases.js";
import { locate, type NamedText } from "../../text/position.js";
import { type Entry, type Listing, take } from "../layouts/listing.js";
import { nextNumber, singleFile } from "../layouts/new-file.js";
import { isNamedRepeatable, withSpacedDescription } from "../layouts/repeatable-names.js";
import { compareNumbers, inOrderOf, isUpTo, withoutZeros } from "../layouts/versions.js";
import type { ForeignHistory, ForeignRecord, Objection, ToolFormat } from "./format.js";
import { isTrue } from "./history-rows.js";

const CALLBACK =
  /^((?:before|after)(?:Clean|Migrate|Each|Repeatables|Versioned|Undo|Validate|Baseline|Repair|Info|CreateSchema|Connect)[A-Za-z]*|createSchema)(?:__.*)?\.sql$/;

/**
 * The format of Flyway: `V1_2__name.sql` with its `U` file, `R__name.sql`, and callbacks. The id is the name without
 * `.sql`.
 */
export const flyway: ToolFormat<"flyway"> = {
  name: "flyway",
  claim: (listing, stated) => (stated === flyway || hasFlywayNames(listing) ? claimFiles(listing) : []),
  precedence: 1,
  versionOf,
  compare: compareNumbers,
  infersTransaction: true,
  objectionTo: lateBaseline,
  table: { name: "flyway_schema_history", columns: ["version", "installed_rank"] },
  otherTables: [{ name: "schema_version", columns: ["version", "installed_rank"] }],
  history: {
    needs: ["installed_rank", "version", "description", "type", "checksum", "success"],
    select: "version AS id, description, type, checksum, success",
    orderBy: "installed_rank",
    read: readHistory,
    keyOf: ({ id }) => (isNamedRepeatable({ id }) ? withSpacedDescription(id) : versionOf(id)),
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

/** A yoyo project may have such names too. Its oldest migration then has a `.rollback.sql`, or is in Python. */
function hasFlywayNames({ files }: Listing): boolean {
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

function claimFiles(listing: Listing): Entry[] {
  const names = [...listing.files].filter((name) => /(?<!\.rollback|\.down)\.sql$/.test(name));
  const versioned = (letter: string) =>
    names.flatMap((file) => {
      const version = file.startsWith(letter) ? versionOf(`V${file.slice(1, -".sql".length)}`) : undefined;
      return version === undefined ? [] : { file, version };
    });
  const [forward, undo] = [versioned("V"), new Map(versioned("U").map(({ file, version }) => [version, file]))];

  function entry(file: string, undoFile?: string): Entry {
    const id = file.slice(0, -".sql".length);
    const sidecar = take(listing, `${file}.conf`);
    listing.files.delete(file);
    return {
      id,
      file,
      rollback: take(listing, undoFile ?? "", `${id}.rollback.sql`, `${id}.down.sql`),
      sidecar,
      amend: (content) => withScriptConfig(content, sidecar && join(listing.path, sidecar)),
    };
  }

  const entries = forward.map(({ file, version }) => entry(file, undo.get(version)));
  for (const { file, version } of versioned("U"))
    if (take(listing, file)) listing.passOver(file, `it undoes version ${version}, which has no V file`);
  // A baseline stands for the versions up to its own, so it is needed only once their files are gone.
  const baselines = versioned("B").sort((a, b) => compareNumbers(a.version, b.version));
  const needed = baselines.findLast(({ version }) => forward.every((it) => compareNumbers(it.version, version) > 0));
  for (const { file } of baselines) {
    if (file === needed?.file) entries.push(entry(file));
    else if (take(listing, file)) listing.passOver(file, "other files cover the versions of this baseline");
  }
  for (const file of names) {
    const event = CALLBACK.exec(file)?.[1];
    if (isNamedRepeatable({ id: file })) entries.push(entry(file));
    else if (event === "afterMigrate" || event === "afterMigrateApplied")
      entries.push({ ...entry(file), id: `post-apply.${file.slice(0, -".sql".length)}` });
    else if (event && take(listing, file)) listing.passOver(file, "of Flyway's callbacks, only afterMigrate runs");
  }
  return entries;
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

  function placeholderIn(file: NamedText | undefined): string | undefined {
    const found = file && flag("placeholderReplacement") !== false && /\$\{[^\s{}]{1,200}\}/.exec(file.text);
    if (!found || body.type !== "sql") return undefined;
    const advice = `Write its value or, if it is plain text, put placeholderReplacement=false in ${body.file.name}.conf.`;
    return `${locate(file, found.index)}: Flyway's placeholder ${found[0]} is not filled here. ${advice}`;
  }

  if (body.type !== "sql") return content;
  const transactional = flag("executeInTransaction");
  const conditional = (setting("shouldExecute") ?? "true") !== "true";
  return {
    ...content,
    directives: transactional === undefined ? directives : { transactional, ...directives },
    obstacle: (direction) =>
      conditional
        ? `${name}: shouldExecute is not evaluated here. Remove it, or mark the migration where it must not run.`
        : placeholderIn(direction === "apply" ? body.file : body.rollbackFile()),
  };
}

/** Flyway runs a `B` file only on a database that has no version yet. */
async function lateBaseline(migration: Migration, applied: readonly { id: string }[]): Promise<Objection | undefined> {
  if (!migration.id.startsWith("B") || (await migration.load()).layout !== flyway.name) return undefined;
  const built = applied.find(({ id }) => versionOf(id));
  const mark = `migrate mark --migration ${shellWord(migration.id)}`;
  const advice = `If it lacks a version up to ${versionOf(migration.id)}, restore the V files. Otherwise run: ${mark}`;
  return built && { problem: `is a baseline for empty databases, and this one has ${built.id}.`, advice };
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
  for (const { id, description, type, checksum, success } of rows.filter((row) => row.type !== "SCHEMA")) {
    const key = id === null ? `R__${description}` : (versionOf(`V${id}`) ?? String(id));
    applied.delete(key);
    failed.delete(key);
    if (!isTrue(success)) failed.add(key);
    else if (String(type).endsWith("BASELINE")) baseline = key;
    else if (type !== "DELETE" && !String(type).startsWith("UNDO")) {
      const ran = (text: string): boolean => checksumOf(text) === Number(checksum);
      applied.set(key, { key, ran: checksum === null ? undefined : ran });
    }
  }
  const [first] = failed;
  const implies = ({ id }: Migration): boolean => isUpTo(versionOf(id), baseline);
  return { applied: [...applied.values()], failed: first, implies: baseline === undefined ? undefined : implies };
}
