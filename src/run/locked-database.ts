import type { Context } from "../config/context.js";
import type { Backend } from "../engine/backend.js";
import { DatabaseError, during, MigrateError } from "../errors.js";
import { keepingLedger, takeOver } from "../history/foreign/pum.js";
import { install, uninstall } from "../history/install.js";
import { ignoreConflict } from "../history/lock-rows.js";
import { readHistory, type StoredHistory } from "../history/read.js";
import type { HistoryTables } from "../history/tables.js";
import { type HistoryWriter, historyWriter } from "../history/write.js";
import { plural } from "../text/phrases.js";
import { withHistoryTables } from "./connect.js";
import { type Lock, withLock } from "./lock.js";

/** A database that this run has to itself. */
export interface LockedDatabase extends Context {
  tables: HistoryTables;
  /** As it was when the lock was taken. */
  history: StoredHistory;
  writer: HistoryWriter;
  lock: Lock;
  /** Runs work on the history under the role and settings that the connection began with. Calls may nest. */
  asOwner<T>(work: () => Promise<T>): Promise<T>;
}

/** Connects, takes the lock, and only then creates and reads the history. */
export function withLockedDatabase<T>(
  context: Context,
  { ids, createSchema = false }: { ids: readonly string[]; createSchema?: boolean },
  work: (database: LockedDatabase) => Promise<T>,
): Promise<T> {
  return withHistoryTables(context, "write", (tables) => {
    const { backend } = tables;
    const { ledger } = context;
    const prepare = async (): Promise<void> => {
      if (!(await needsSchema(context, backend, createSchema))) return;
      await during("Creating the schema", async () => backend.schema?.create().catch(ignoreConflict));
    };
    return withLock(context, tables, prepare, async (lock) => {
      await during("Creating the history tables", () => install(tables));
      const history = await readHistory(tables, ids, ledger);
      await during("Taking over PUM's history", () => takeOver(tables, history.ledger));
      const asOwner = ownerOf(backend);
      const guard = (write: () => Promise<void>): Promise<void> =>
        during("Recording the migration in the history", () => asOwner(() => lock.verify().then(write)));
      const own = historyWriter(tables, history, guard, lock.held);
      const writer = ledger ? keepingLedger(own, tables, ledger, history, guard) : own;
      if (history.stale.length > 0) await tables.transaction(writer.removeStale);
      return work({ ...context, signal: lock.signal, tables, history, writer, lock, asOwner });
    });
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

/** Whether the schema has yet to be created. Throws if so and it may not be. */
export async function needsSchema({ settings }: Context, { schema }: Backend, mayCreate: boolean): Promise<boolean> {
  if (!schema && mayCreate) throw noSchemas();
  if (!schema || (await schema.exists())) return false;
  // As PUM does, for the schema that the module names.
  if (mayCreate || (settings.pum && settings.schema === undefined)) return true;
  throw new MigrateError(
    "SCHEMA_ERROR",
    `The schema "${schema.name}" does not exist. Create it, or pass --create-schema.`,
  );
}

export function noSchemas(): MigrateError {
  return new MigrateError("SCHEMA_ERROR", "This engine has no schemas to create or drop.");
}

/** Never cascades: whatever the rollbacks left in the schema keeps it, and its history, in place. */
export async function dropSchema({ tables }: LockedDatabase): Promise<void> {
  const { schema } = tables.backend;
  if (!schema) throw noSchemas();
  const refuse = (why: string): MigrateError =>
    new MigrateError("SCHEMA_ERROR", `The schema "${schema.name}" stays: ${why}`);
  const { applied, partial } = await readHistory(tables, []);
  const left = new Set([...applied.keys(), ...partial.keys()]).size;
  if (left > 0) throw refuse(`it still has ${plural(left, "applied migration")}. To roll back all, pass --count -1.`);
  try {
    await tables.transaction(() => uninstall(tables).then(schema.drop));
  } catch (error) {
    throw error instanceof DatabaseError ? refuse(error.message) : error;
  }
}
