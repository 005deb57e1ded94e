import { MigrateError } from "../../errors.js";
import { findHistory, usualTable } from "../../history/foreign/find.js";
import { match, refusal } from "../../history/foreign/match.js";
import { type History, markApplied } from "../../history/history.js";
import { readPogo } from "../../history/inherited.js";
import { rolledBackHashes } from "../../history/log.js";
import type { HistoryTables } from "../../history/tables.js";
import type { Migration } from "../../migration.js";
import { resolveSquashes } from "../../plan/resolve-squashes.js";
import { statusOf } from "../../plan/status.js";
import { describeTarget } from "../../run/connect.js";
import { fillerOf, withFilledTexts } from "../../run/filling.js";
import { withLockedDatabase } from "../../run/locked-database.js";
import { resolveParameters } from "../../run/parameters.js";
import { optionalTarget } from "../../schema/scratch/setup.js";
import type { ForeignHistory, ToolFormat } from "../../sources/formats/format.js";
import { FORMATS } from "../../sources/formats/index.js";
import { formatNamed, importableTools, type Tool } from "../../sources/formats/lookup.js";
import { inOrderOf } from "../../sources/layouts/versions.js";
import type { Project } from "../../sources/project.js";
import { membersOf } from "../../sources/sql/squashed.js";
import { sha256 } from "../../text/checksum.js";
import { didYouMean, plural, shellWord } from "../../text/phrases.js";
import { type Options, openProject, withHistory } from "../project.js";
import { inToolDatabase } from "../tool-database.js";
import type { PythonConversion } from "./python/convert.js";

/** The options of `importHistory`. */
export interface ImportOptions extends Options {
  /** The tool whose history is taken over. */
  from: "yoyo" | "pogo" | Tool;
  /** The tool's history table, if it is not under the usual name. On PostgreSQL the name may have a schema in front. */
  table?: string | undefined;
  /** If true, the import goes on even though the history has migrations that no file matches. */
  skipUnmatched?: boolean | undefined;
  /** The values of placeholders. Flyway takes the checksum of a repeatable file after filling it in. */
  parameters?: Readonly<Record<string, unknown>> | undefined;
  /** If true, the Python migrations of a yoyo or pogo project are not converted. */
  skipFiles?: boolean | undefined;
  /** If true, the call reports what would be marked and converted, and changes nothing. */
  dryRun?: boolean | undefined;
}

/** The result of `importHistory`. Migrations are listed by id. */
export interface ImportResult {
  /** The migrations that this run has marked as applied or, in a dry run, would mark. */
  marked: string[];
  /** The tool's applied migrations that slinky-migrate's history already had. */
  known: string[];
  /** The tool's applied migrations that no file matches, by the tool's own names for them. */
  unmatched: string[];
  /** The migrations that `apply` would run next. */
  pending: string[];
  /** The outcome for the Python migrations of a yoyo or pogo project. */
  python?: PythonConversion;
}

interface Takeover {
  result: ImportResult;
  migrations: Migration[];
  /** False if there is no history to take over. */
  found: boolean;
}

/** The refusal of a database in which no tool's history table was found. */
export class NoHistoryError extends MigrateError {}

const KEYS_SHOWN = 10;

/**
 * Marks the migrations that another tool has applied. The call runs no migration, and leaves that tool's table as it
 * is.
 */
export async function importHistory(options: ImportOptions): Promise<ImportResult> {
  const { from, dryRun = false } = options;
  refuseUnknownTool(from);
  const format = formatNamed(from);
  if (!format && options.table !== undefined)
    throw new MigrateError(
      "USAGE",
      `--table does not apply to ${from}, whose history table is read in place. ` +
        "If the table has another name, pass --migration-table NAME.",
    );
  const listed = await openProject(options);
  const converts = !format && !options.skipFiles;
  const filesOnly = converts && !optionalTarget(listed.settings);
  if (filesOnly) listed.emit({ type: "warning", message: "No database is given, so only files are converted." });
  const first = filesOnly
    ? undefined
    : await withHistory(listed, (tables, history) => plan(listed, options, tables, history));
  const files = converts && { python: await (await import("./python/convert.js")).convertPython(listed, { dryRun }) };
  const { result = { marked: [], known: [], unmatched: [], pending: [] } } = first ?? {};
  // yoyo's first table and pogo's are copied by any write.
  if (dryRun || !first?.found || (format && first.migrations.length === 0)) return { ...result, ...files };

  // A converted file has taken the place of its original, and it is its text that is recorded.
  const project = files ? await openProject(options) : listed;
  return withLockedDatabase(project, {}, async ({ tables, history, writer }) => {
    const settled = await plan(project, options, tables, history);
    await tables.transaction(async () => {
      for (const migration of settled.migrations) await writer.add(migration, "mark");
    });
    return { ...settled.result, ...files };
  });
}

export function refuseUnknownTool(from: string): void {
  if (importableTools.some((tool) => tool === from)) return;
  const hint = didYouMean(String(from), importableTools) || ` The known tools are ${importableTools.join(", ")}.`;
  throw new MigrateError("USAGE", `There is no tool "${from}" to import from.${hint}`);
}

async function plan(
  project: Project,
  options: ImportOptions,
  tables: HistoryTables,
  stored: History,
): Promise<Takeover> {
  const { from } = options;
  const warn = (message: string): void => project.emit({ type: "warning", message });
  const members = (await Promise.all(project.catalog.migrations.map(membersOf))).flat();
  const { values } = resolveParameters(project, options.parameters);
  const migrations = await withFilledTexts(members, fillerOf(project, tables.backend, values));
  const foreign = await readForeign(project, options, tables, stored);
  const format = formatNamed(from);
  if (foreign.failed !== undefined) {
    throw refusal(
      `${from}'s history is dirty: ${foreign.failed} was begun and did not finish, so it is not known what the database has.`,
      `Finish or undo that migration by hand, record the outcome with ${format?.history.repair}, and import again.`,
    );
  }
  const { applied, edited, skipped, unmatched } = match(foreign, format?.history.keyOf ?? (({ id }) => id), migrations);
  if (unmatched.length > 0 && !options.skipUnmatched) {
    const keys = unmatched.slice(0, KEYS_SHOWN).join(", ") + (unmatched.length > KEYS_SHOWN ? ", …" : "");
    throw refusal(
      `${from} has applied ${plural(unmatched.length, "migration")} that no file matches: ${keys}.`,
      "Check the sources and the branch. If those files are gone for good, or are not SQL, pass --skip-unmatched.",
    );
  }
  const partial = applied.find(({ id }) => stored.partial.has(id));
  if (partial)
    throw refusal(
      `${partial.id} is only partly applied, according to slinky-migrate's own history.`,
      "Finish that migration or mark it as applied, and import again.",
    );

  const lacking = applied.filter(({ id }) => !stored.applied.has(id));
  const undone = lacking.length > 0 ? await rolledBackHashes(tables) : new Set<string>();
  const marking = new Set(lacking.filter(({ id }) => !undone.has(sha256(id))));
  for (const { id } of lacking.filter((it) => !marking.has(it))) {
    warn(
      `${id} was rolled back with slinky-migrate, which ${from}'s table does not show. ` +
        `If it is applied after all, run: migrate mark --migration ${shellWord(id)}`,
    );
  }
  for (const { name } of edited.filter((it) => marking.has(it)))
    warn(`${name} has changed since ${from} applied it. The file's current text is recorded as the applied one.`);
  for (const { id } of skipped.filter((it) => marking.has(it))) {
    warn(
      `${id} has no row in ${from}'s table, but is older than the latest row, so ${from} counts it as applied. If the database lacks its changes, run: migrate unmark --migration ${shellWord(id)}`,
    );
  }
  if (format && !hasOrderOf(format, project.catalog.migrations))
    warn(
      `These files would not run in ${from}'s order, since their names do not show that they are ${from}'s. ` +
        `Add this line to the config: layout = ${from}`,
    );

  const marked = [...marking].map(({ id }) => id);
  // What is about to be marked decides which baseline, if any, the database has started from.
  const after = { applied: new Map(stored.applied), partial: stored.partial };
  for (const id of marked) markApplied(after, id, null);
  const view = await resolveSquashes(project.catalog.migrations, after);
  if (foreign.implies) refuseBaselineStart(from, project.catalog.migrations, view.migrations, after);
  const taken = new Set(marked);
  return {
    migrations: [...marking],
    found: foreign.applied.length > 0 || marked.length > 0,
    result: {
      marked,
      known: applied.map(({ id }) => id).filter((id) => stored.applied.has(id)),
      unmatched,
      pending: view.migrations
        .map(({ id }) => id)
        .filter((id) => !taken.has(id) && statusOf(id, view.history) !== "applied"),
    },
  };
}

/** A database that the tool has baselined below every file gets no row here, and so would be taken for an empty one. */
function refuseBaselineStart(
  from: string,
  all: readonly Migration[],
  chosen: readonly Migration[],
  { applied }: History,
): void {
  const baseline = chosen.find((it) => it.sequence?.isBaseline(it));
  const sequence = baseline?.sequence;
  if (!baseline || !sequence) return;
  const versioned = all.filter((it) => it.sequence === sequence && sequence.versionOf(it.id) !== undefined);
  const first = versioned.find((it) => !chosen.some(({ id }) => id === it.id) && !sequence.isBaseline(it));
  if (!first || versioned.some(({ id }) => applied.has(id))) return;
  throw refusal(
    `${from} has baselined this database and applied no file since, ` +
      `so slinky-migrate would treat the database as empty and apply ${baseline.id}.`,
    `Apply ${first.id} with ${from}, or with migrate apply --ignore-foreign-history --revision ${shellWord(first.id)}, and import again.`,
  );
}

async function readForeign(
  project: Project,
  { from, table }: ImportOptions,
  tables: HistoryTables,
  stored: History,
): Promise<ForeignHistory> {
  const format = formatNamed(from);
  if (!format) {
    // yoyo's table is ours.
    const ids = from === "pogo" ? ((await readPogo(tables)) ?? []).map(({ id }) => String(id)) : stored.applied.keys();
    return { applied: [...ids].map((key) => ({ key })) };
  }
  const name = table ?? usualTable(tables, format);
  const read = (database: HistoryTables) => findHistory(database, format, name);
  const history = (await read(tables)) ?? (await inToolDatabase(project, tables, format, read));
  if (history) return history;
  const other = await toolWithHistory(tables);
  const { code, message } = refusal(
    `${describeTarget(project.settings)} has no table ${name} with the columns that ${from} gives it.`,
    other
      ? `The database has ${other}'s history table. To import that one, run: migrate import --from ${other}`
      : "If the table has another name, pass --table NAME.",
  );
  throw other ? new MigrateError(code, message) : new NoHistoryError(code, message);
}

/** The name of a tool that has its history in this database, under the usual name. */
async function toolWithHistory(tables: HistoryTables): Promise<string | undefined> {
  for (const format of FORMATS) if (await findHistory(tables, format, usualTable(tables, format))) return format.name;
  return undefined;
}

function hasOrderOf(format: ToolFormat, migrations: readonly Migration[]): boolean {
  return [...new Set(migrations.map(({ source }) => source))].every((folder) => {
    const own = migrations.filter(({ source }) => source === folder);
    return inOrderOf(format, own).every((migration, index) => migration === own[index]);
  });
}
