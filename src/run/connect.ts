import { abortError, sleep, throwIfAborted, unlessAborted } from "../abort.js";
import type { Context } from "../config/context.js";
import { factoryForHandle, factoryForScheme } from "../config/engines.js";
import type { Settings } from "../config/settings.js";
import type { Backend, BackendFactory, ConnectOptions } from "../engine/backend.js";
import { type DatabaseUrl, describeUrl } from "../engine/url.js";
import { DatabaseError, MigrateError, messageOf, reasonOf } from "../errors.js";
import { type HistoryTables, historyTablesOf } from "../history/tables.js";
import { importFrom } from "../sources/code/loader.js";

/** "inspect" is "read", for a database that has to exist. */
type Access = "read" | "inspect" | "write";

const RETRY_MS = 250;
const NO_SUCH_DATABASE = ["3D000", "ER_BAD_DB_ERROR"];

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
      throw new MigrateError("SCHEMA_ERROR", `The schema "${settings.schema}" is set, but this engine has no schemas.`);
    }
    const result = work(historyTablesOf(backend, settings.migrationTable));
    // A reader has nothing to undo, so it need not wait for a server that has stopped answering.
    return await (access === "write" ? result : unlessAborted(result, signal));
  } finally {
    await backend.close();
  }
}

/** The same command, on another database. */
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
  const open = await opener(context);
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
      lockMode,
      lockTimeoutMs,
      onConnect,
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
          ? `\nIf the name is right, create it first${context.isRedirected ? "." : ": migrate db create"}`
          : hint;
        throw new MigrateError("CONNECTION_FAILED", `Cannot connect to ${problem}${advice}`, { cause: error });
      }
      if (tries === 0) emit({ type: "wait", message: `Waiting for ${problem}` });
      await sleep(RETRY_MS, signal);
    }
  }
}

async function opener({ settings }: Context): Promise<(options: ConnectOptions) => Promise<Backend>> {
  const target = settings.target();
  if ("handle" in target) return factoryForHandle(target.handle);
  const configured = settings.backendModule(target.url.scheme);
  const factory = await (configured ? loadFactory(configured) : factoryForScheme(target.url.scheme));
  return async (options) => factory(target.url, options);
}

async function loadFactory({ specifier, from }: { specifier: string; from: string }): Promise<BackendFactory> {
  const fail = (problem: string): MigrateError => new MigrateError("BAD_CONFIG", `The backend ${specifier} ${problem}`);
  const exported = await importFrom(specifier, from).catch((error: unknown) => {
    throw fail(`cannot be loaded: ${messageOf(error)}`);
  });
  const factory: unknown = Reflect.get(exported, "default") ?? exported;
  if (typeof factory !== "function") throw fail("must have a backend factory as its default export.");
  return factory as BackendFactory;
}

/** Whether a server has refused a connection because it has no database of that name. */
export function isNoSuchDatabase(error: unknown): boolean {
  return error instanceof DatabaseError && NO_SUCH_DATABASE.includes(error.engineCode ?? "");
}
