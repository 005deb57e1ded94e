import { abortError, sleep, throwIfAborted, unlessAborted } from "../abort.js";
import type { Access, Context } from "../config/context.js";
import type { Settings } from "../config/settings.js";
import type { Backend } from "../engine/backend.js";
import { type DatabaseUrl, describeUrl } from "../engine/url.js";
import { DatabaseError, MigrateError, messageOf, reasonOf } from "../errors.js";
import { type HistoryTables, historyTablesOf } from "../history/tables.js";
import { isNoSuchDatabase, openerFor } from "./engine.js";

const RETRY_MS = 250;

/** Opens the database for `work`, and closes it whatever happens. */
export async function withHistoryTables<T>(
  context: Context,
  access: Access,
  work: (tables: HistoryTables) => Promise<T>,
): Promise<T> {
  const { settings, signal } = context;
  const backend = await connect(context, access);
  try {
    if (settings.schema !== undefined && !backend.schema) {
      throw new MigrateError(
        "SCHEMA_ERROR",
        `The schema "${settings.schema}" is set, but this database engine has no schemas. Remove the schema from the settings or the command.`,
      );
    }
    const result = migrationTableIn(backend, settings).then((name) => work(historyTablesOf(backend, name)));
    // A reader has nothing to undo, so it need not wait for a server that has stopped answering.
    return await (access === "write" ? result : unlessAborted(result, signal));
  } finally {
    await backend.close();
  }
}

async function migrationTableIn(backend: Backend, settings: Settings): Promise<string> {
  const { migrationTable, verbatimMigrationTable: verbatim } = settings;
  return verbatim && (await backend.columns([verbatim])).size > 0 ? verbatim : migrationTable;
}

/** Returns the context of the same command on another database. */
export function redirected<T extends Context>(context: T, url: DatabaseUrl): T {
  return { ...context, isRedirected: true, settings: { ...context.settings, target: () => ({ url }) } };
}

export function describeTarget(settings: Settings): string {
  const target = settings.target();
  const database = "url" in target ? describeUrl(target.url) : "the database";
  return settings.schema === undefined ? database : `${database} (schema ${settings.schema})`;
}

export async function connect(context: Context, access: Access): Promise<Backend> {
  const { settings, emit, signal } = context;
  const { schema, lockMode, lockTimeoutMs, onConnect, searchPath } = settings;
  const lent = await context.lend?.(settings, access);
  if (lent) return lent;
  const open = await openerFor(settings);
  const deadline = Date.now() + settings.waitMs;
  for (let tries = 0; ; tries++) {
    throwIfAborted(signal);
    const opening = open({
      readOnly: access !== "write",
      mustExist: access === "inspect",
      schema,
      historySchema: settings.historySchema,
      searchPath: searchPath?.schema === schema ? searchPath?.written : undefined,
      extensions: settings.sqliteExtensions,
      root: settings.root,
      lockMode,
      lockTimeoutMs,
      onConnect,
      mayRelay: access === "write" && settings.python !== undefined,
      signal,
      emit,
    });
    try {
      return await unlessAborted(opening, signal);
    } catch (error) {
      if (signal?.aborted) {
        opening.then((backend) => backend.close()).catch(() => undefined);
        throw abortError(signal);
      }
      if (error instanceof MigrateError && error.code !== "DATABASE_ERROR") throw error;
      const problem = `${describeTarget(settings)}: ${messageOf(error)}`;
      if (reasonOf(error) !== "disconnected" || Date.now() >= deadline) {
        const hint = error instanceof DatabaseError && error.hint ? `\n${error.hint}` : "";
        const advice = isNoSuchDatabase(error)
          ? `\nIf the name is right, create the database first${context.isRedirected ? "." : ": migrate db create"}`
          : hint;
        throw new MigrateError("CONNECTION_FAILED", `Cannot connect to ${problem}${advice}`, { cause: error });
      }
      if (tries === 0) emit({ type: "wait", message: `Waiting for ${problem}` });
      await sleep(RETRY_MS, signal);
    }
  }
}
