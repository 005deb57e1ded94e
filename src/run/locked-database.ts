import type { Context } from "../config/context.js";
import type { Backend } from "../engine/backend.js";
import { DatabaseError, during, MigrateError } from "../errors.js";
import { install, uninstall } from "../history/install.js";
import { ignoreConflict } from "../history/lock-rows.js";
import { readHistory, readOwnTables, type StoredHistory } from "../history/read.js";
import type { HistoryTables } from "../history/tables.js";
import { type HistoryWriter, historyWriter, type WriteGuard } from "../history/write.js";
import type { Project } from "../sources/project.js";
import { plural } from "../text/phrases.js";
import { withHistoryTables } from "./connect.js";
import { type Lock, withLock } from "./lock.js";

/** A project's database, with its history as it was when it was read. */
export interface OpenDatabase extends Project {
  tables: HistoryTables;
  history: StoredHistory;
}

/** A database that this run has to itself. Its history was read under the lock. */
export interface LockedDatabase extends OpenDatabase {
  writer: HistoryWriter;
  lock: Lock;
  /** Runs work on the history under the role and settings that the connection began with. Calls may nest. */
  asOwner<T>(work: () => Promise<T>): Promise<T>;
}

interface SchemaOptions {
  createSchema?: boolean;
}

/** Connects, takes the lock, and only then creates and reads the history. */
export function withLockedDatabase<T>(
  project: Project,
  options: SchemaOptions,
  work: (database: LockedDatabase) => Promise<T>,
): Promise<T> {
  return withHistoryTables(project, "write", (tables) => {
    const { backend } = tables;
    const createSchema = async (): Promise<void> => {
      if (!(await needsSchema(project, backend, options))) return;
      await during("Creating the schema", async () => backend.schema?.create().catch(ignoreConflict));
    };
    return withLock(project, tables, createSchema, async (lock) => {
      await during("Creating the history tables", () => install(tables));
      const history = await readHistory(tables, project);
      const { mirror, stale } = history;
      if (mirror) await during(`Taking over ${mirror.tool}'s history`, mirror.takeOver);
      const asOwner = ownerOf(backend);
      const guard: WriteGuard = (write) =>
        during("Recording the migration in the history", () => asOwner(() => lock.verify().then(write)));
      const own = historyWriter(tables, history, guard, lock.held);
      const writer = mirror?.follow(own, guard) ?? own;
      if (stale.length > 0) await tables.transaction(() => writer.removeStale(stale));
      return work({ ...project, signal: lock.signal, tables, history, writer, lock, asOwner });
    });
  });
}

/** Prepares the writer for stored rollbacks. If the account may not store the `wanted` ones, the run goes on without. */
export async function prepareToStore({ writer, emit }: LockedDatabase, wanted: boolean): Promise<void> {
  const refusal = await during("Reading the history", writer.prepareToStore);
  if (refusal === undefined || !wanted) return;
  const rights = "SELECT on _yoyo_log, and SELECT, INSERT and DELETE on _migrate_state";
  emit({
    type: "warning",
    message: `This run cannot store copies of the rollbacks in the database (${refusal}). To allow that, grant ${rights}.`,
  });
}

function ownerOf(backend: Backend): LockedDatabase["asOwner"] {
  let inside = false;
  return async (work) => {
    if (inside || !backend.withOwnSettings) return work();
    inside = true;
    try {
      return await backend.withOwnSettings(work);
    } finally {
      inside = false;
    }
  };
}

/** Says whether the schema has yet to be created. Throws if the schema is missing and may not be created. */
export async function needsSchema(
  { settings }: Context,
  { schema }: Backend,
  { createSchema }: SchemaOptions,
): Promise<boolean> {
  if (!schema && createSchema) throw noSchemas();
  if (!schema || (await schema.exists())) return false;
  if (createSchema || (settings.historySchema !== undefined && settings.schema === undefined)) return true;
  throw new MigrateError(
    "SCHEMA_ERROR",
    `The schema "${schema.name}" does not exist. Create it, or pass --create-schema.`,
  );
}

export function noSchemas(): MigrateError {
  return new MigrateError("SCHEMA_ERROR", "This database engine has no schemas to create or drop.");
}

/**
 * Drops the schema, and never cascades: whatever the rollbacks left there keeps the schema and its history in place.
 */
export async function dropSchema({ tables }: LockedDatabase): Promise<void> {
  const { schema } = tables.backend;
  if (!schema) throw noSchemas();
  const refuse = (why: string): MigrateError =>
    new MigrateError("SCHEMA_ERROR", `The schema "${schema.name}" was not dropped: ${why}`);
  const { applied, partial } = await readOwnTables(tables, []);
  const left = new Set([...applied.keys(), ...partial.keys()]).size;
  if (left > 0)
    throw refuse(`it still has ${plural(left, "applied migration")}. To roll back all migrations, pass --count -1.`);
  try {
    await tables.transaction(() => uninstall(tables).then(schema.drop));
  } catch (error) {
    throw error instanceof DatabaseError ? refuse(error.message) : error;
  }
}
