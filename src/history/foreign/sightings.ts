import { win32 } from "node:path";
import type { Context } from "../../config/context.js";
import type { Migration } from "../../migration.js";
import { formatNamed } from "../../sources/formats/lookup.js";
import { isSameColumn, recogniseTable, TOOL_TABLES, type ToolTable } from "../../sources/formats/tool-tables.js";
import { compareNumbers, integerVersion } from "../../sources/layouts/versions.js";
import { sha256 } from "../../text/checksum.js";
import { shellWord } from "../../text/phrases.js";
import { refuseHidden } from "../hidden.js";
import type { HistoryTables } from "../tables.js";
import { findHistory, isRefusedRead, usualTable } from "./find.js";

/** Another tool's history table that has rows, or that the user may not read. */
export interface Sighting {
  tool: string;
  /** The table's name, with its schema if that is not the one which is migrated. */
  table: string;
  /** The command that takes this history over, if `import` can. */
  importCommand?: string;
  unreadable?: boolean;
  /** Says whether the table says that the tool has applied this migration. */
  lists(migration: Migration): boolean;
  /** Returns the table's entries that match none of these migrations. The method is absent if `import` reports them. */
  unmatched?(migrations: readonly Migration[]): string[];
}

interface Located {
  known: ToolTable;
  name: string;
  /** The table's schema, unless that is the schema which is migrated. */
  schema?: string;
  columns: string[];
}

const RAILS_METADATA = "ar_internal_metadata";
const DEFAULT_SCHEMA = "public";
/** Alembic's random ids are hexadecimal, so one may happen to look like a very large number. */
const ALEMBIC_ID_LENGTH = 12;

/** Looks for the history of every tool that we can name. */
export async function findSightings(tables: HistoryTables, context: Context): Promise<Sighting[]> {
  const located = await locate(tables, undefined, TOOL_TABLES);
  for (const schema of await otherSchemas(tables, context)) {
    const expected = TOOL_TABLES.filter((it) => (it.schema ?? DEFAULT_SCHEMA) === schema);
    located.push(...(await locate(tables, schema, expected)));
  }
  located.push(...(await locateRenamed(tables, context)));
  const sightings: Sighting[] = [];
  for (const place of onceEach(located).filter(({ known }) => !known.auxiliary)) {
    const { known, name, schema } = place;
    // Rails and dbmate have the same history table, and only Rails has this other one beside it.
    const isRails = known.tool === "dbmate" && located.some((it) => it.name === RAILS_METADATA && it.schema === schema);
    const subject = { tool: isRails ? "Rails" : known.tool, table: schema ? `${schema}.${name}` : name };
    try {
      const rows = await read(tables, place, subject);
      if (rows) sightings.push({ ...subject, ...rows });
    } catch (error) {
      if (!isRefusedRead(error)) throw error;
      sightings.push({ ...subject, unreadable: true, lists: () => false });
    }
  }
  return sightings;
}

/**
 * The schemas, besides the one that is migrated, in which tools keep their histories by default. Not all schemas are
 * searched, since services keep histories of their own there, as Supabase does in `auth` and `storage`.
 */
async function otherSchemas({ backend, select, literal }: HistoryTables, { settings }: Context): Promise<string[]> {
  const own = backend.schema?.name;
  if (own === undefined) return [];
  if (own !== DEFAULT_SCHEMA && (settings.schema !== undefined || settings.pum)) {
    // A new tenant's or module's schema has no tables, so no tool has migrated it.
    const existing = await select(
      `SELECT 1 FROM information_schema.tables WHERE table_schema = ${literal(own)} LIMIT 1`,
    );
    if (existing.length === 0) return [];
  }
  return [...new Set(TOOL_TABLES.map(({ schema = DEFAULT_SCHEMA }) => schema))].filter((schema) => schema !== own);
}

async function locate(
  tables: HistoryTables,
  schema: string | undefined,
  expected: readonly ToolTable[],
): Promise<Located[]> {
  const names = new Set(expected.flatMap(({ name }) => [name.toLowerCase(), name]));
  // An engine that ignores the case of names answers for both spellings.
  const located = new Map<string, Located>();
  for (const [name, columns] of await tables.backend.columns([...names], schema)) {
    const known = recogniseTable(name, columns, schema ?? tables.backend.schema?.name);
    if (known) located.set(name.toLowerCase(), { known, name, schema, columns });
  }
  return [...located.values()];
}

/** Looks for the table that the setting `foreign_table` names. */
async function locateRenamed({ backend }: HistoryTables, { settings }: Context): Promise<Located[]> {
  const { layout, foreignTable } = settings;
  const format = formatNamed(layout?.toLowerCase());
  if (!format || foreignTable === undefined) return [];
  const [, home, name = foreignTable] = (backend.schema && /^([^.]+)\.(.+)$/.exec(foreignTable)) || [];
  const schema = home === backend.schema?.name ? undefined : home;
  const columns = (await backend.columns([name], schema)).get(name);
  return columns ? [{ known: { ...format.table, tool: format.name }, name, schema, columns }] : [];
}

/** A renamed table may have a name that is searched anyway. The later entry, which is the setting's, then counts. */
function onceEach(located: readonly Located[]): Located[] {
  return [...new Map(located.map((it) => [`${it.schema}.${it.name}`, it])).values()];
}

/** Resolves to nothing if the tool has applied no migration. */
async function read(
  tables: HistoryTables,
  { known, name, schema, columns }: Located,
  { tool, table }: Pick<Sighting, "tool" | "table">,
): Promise<Omit<Sighting, "tool" | "table"> | undefined> {
  const format = formatNamed(tool);
  const history = format && (await findHistory(tables, format, table));
  if (history) {
    if (history.applied.length === 0 && !history.implies && history.failed === undefined) return undefined;
    const keys = new Set<string | undefined>(history.applied.map(({ key }) => key));
    if (history.failed !== undefined) keys.add(history.failed);
    return {
      importCommand: `migrate import --from ${tool}${table === usualTable(tables, format) ? "" : ` --table ${shellWord(table)}`}`,
      lists: (migration) => keys.has(format.history.keyOf(migration)) || (history.implies?.(migration) ?? false),
    };
  }
  const { backend } = tables;
  await refuseHidden(backend, [backend.table(name, schema)]);
  const key = columns.find((column) => isSameColumn(column, known.columns[0] ?? ""));
  const rows = await tables.select(
    `SELECT ${key ? backend.dialect.quoteName(key) : "NULL"} AS entry FROM ${backend.table(name, schema)}
     ${known.counts ? `WHERE ${known.counts}` : ""}`,
  );
  return rows.length === 0
    ? undefined
    : matcher(
        rows.map(({ entry }) => String(entry)),
        known,
      );
}

/** Tools know a migration by its file's name or path, by its number or, as Drizzle does, by the hash of its text. */
function matcher(entries: readonly string[], { latestOnly }: ToolTable): Pick<Sighting, "lists" | "unmatched"> {
  const keysOf = ({ id, text }: Migration): string[] => [id, integerVersion(id) ?? id, sha256(text() ?? id)];
  const keys = new Set(entries.map(keyOfEntry));
  const latest = latestOnly && keys.size === 1 ? [...keys].find((key) => /^\d+$/.test(key)) : undefined;
  const isEarlier = (number: string | undefined): boolean =>
    number !== undefined &&
    latest !== undefined &&
    (latest.length !== ALEMBIC_ID_LENGTH || number.length === latest.length) &&
    compareNumbers(number, latest) < 0;
  return {
    lists: (migration) => keysOf(migration).some((key) => keys.has(key)) || isEarlier(integerVersion(migration.id)),
    unmatched(migrations) {
      const known = new Set(migrations.flatMap(keysOf));
      return entries.filter((entry) => !known.has(keyOfEntry(entry)));
    },
  };
}

function keyOfEntry(entry: string): string {
  // TypeORM records the class Users1700000000000 for the file 1700000000000-Users.
  const number = /^\d+$/.exec(entry)?.[0] ?? /^[A-Z][A-Za-z\d]*?(\d{13})$/.exec(entry)?.[1];
  return (number && integerVersion(number)) ?? win32.basename(entry).replace(/(\.up)?\.(sql|py|[cm]?[jt]s)$/, "");
}
