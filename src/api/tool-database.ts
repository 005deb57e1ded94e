import { format as formatPath, parse } from "node:path";
import { MigrateError } from "../errors.js";
import { findSightings, type Sighting } from "../history/foreign/sightings.js";
import type { HistoryTables } from "../history/tables.js";
import type { Migration } from "../migration.js";
import { redirected, withHistoryTables } from "../run/connect.js";
import type { ToolFormat } from "../sources/formats/format.js";
import { FORMATS } from "../sources/formats/index.js";
import type { Project } from "../sources/project.js";

/**
 * Reads the database in which a tool keeps its history on an engine without schemas. That database is beside the
 * migrated one: on the same server or, with the same extension, in the same folder. Resolves to nothing if the database
 * cannot be opened, or if the run was given a handle and so has no address for it.
 */
export async function inToolDatabase<T>(
  project: Project,
  { backend }: HistoryTables,
  { ownDatabase }: ToolFormat,
  read: (tables: HistoryTables) => Promise<T>,
): Promise<T | undefined> {
  const target = project.settings.target();
  if (ownDatabase === undefined || backend.schema || !("url" in target)) return undefined;
  const { dir, base } = parse(target.url.database);
  const isOnServer = target.url.hosts.length > 0;
  const database = isOnServer ? ownDatabase : formatPath({ dir, base: base.replace(/^[^.]*/, ownDatabase) });
  const beside = redirected(project, { ...target.url, database });
  // The project's own statements and extensions are meant for the migrated database.
  const settings = { ...beside.settings, onConnect: undefined, waitMs: 0 };
  return withHistoryTables({ ...beside, settings }, "inspect", read).catch((error: unknown) => {
    if (error instanceof MigrateError && error.code === "CONNECTION_FAILED") return undefined;
    throw error;
  });
}

/** Looks in tools' own databases for a history of this project. Other projects on the server may share such a database. */
export async function sightToolDatabases(project: Project, tables: HistoryTables): Promise<Sighting[]> {
  if (project.scratchGuard || tables.backend.schema) return [];
  const { migrations } = project.catalog;
  const sightings: Sighting[] = [];
  const layouts = await layoutsOf(migrations);
  for (const format of FORMATS.filter(({ name }) => layouts.has(name))) {
    const found = await inToolDatabase(project, tables, format, (other) => findSightings(other, project));
    const own = (found ?? []).filter(({ tool, lists }) => tool === format.name && migrations.some(lists));
    sightings.push(...own.map((it) => ({ ...it, table: `${format.ownDatabase}.${it.table}` })));
  }
  return sightings;
}

/** The first SQL migration of each source shows the layout of that source. */
async function layoutsOf(migrations: readonly Migration[]): Promise<Set<string | undefined>> {
  const firsts = new Map<string, Migration>();
  for (const it of migrations) if (it.format === "sql" && !firsts.has(it.source)) firsts.set(it.source, it);
  // The plan reports a file that cannot be loaded.
  const contents = await Promise.all([...firsts.values()].map((it) => it.load().catch(() => undefined)));
  return new Set(contents.map((content) => content?.layout));
}
