import type { Context } from "../config/context.js";
import type { ConfigOptions } from "../config/options.js";
import { resolveSettings } from "../config/settings.js";
import { MigrateError } from "../errors.js";
import { emitterFor, type Logger, type MigrateEvent } from "../events.js";
import { readHistory, type StoredHistory } from "../history/read.js";
import type { HistoryTables } from "../history/tables.js";
import { type ResolvedMigrations, resolveSquashes } from "../plan/resolve-squashes.js";
import { withHistoryTables } from "../run/connect.js";
import { readCatalog } from "../sources/catalog.js";
import { type Project, projectOf } from "../sources/project.js";
import { readAhead } from "../sources/read-ahead.js";
import { fleetOptionIn } from "./fleet/options.js";

/** The options of every function that reaches a database. */
export interface Options extends ConfigOptions {
  /** When this signal fires, the call cancels the running statement, rolls back and releases the lock. */
  signal?: AbortSignal | undefined;
  /** Called with each event of the call, such as the start of a migration or a warning. */
  onEvent?: ((event: MigrateEvent) => void) | undefined;
  /** An object such as `console` that receives the call's events as text. Without one, the library prints nothing. */
  logger?: Logger | undefined;
}

/** The options of the functions that only write files. */
export type FileOptions = Pick<Options, "sources" | "config" | "dotenv" | "env" | "cwd" | "logger" | "onEvent">;

const COMPOUND_OPTIONS = [
  ...["dryRun", "migrationTable", "createSchema", "dropSchema", "onEvent", "lockTimeout", "lockMode", "lockLease"],
  ...["ddlLockTimeout", "ddlRetries", "statementTimeout", "onConnect", "failFast", "singleTransaction"],
  ...["maxVersion", "skipDropApp", "skipCreateApp", "skipRoles", "skipGrant", "betaTesting", "demoData"],
  ...["ignoreForeignHistory", "skipUnmatched", "skipFiles", "sqliteExtensions", "allowDestructive", "excludeSchemas"],
];

export async function openContext(options: Options): Promise<Context> {
  refuseMisspelt(options);
  const stray = fleetOptionIn(options);
  if (stray)
    throw new MigrateError(
      "USAGE",
      `The option "${stray}" works only in a call of apply, rollback, ` +
        `history or pending that has "schemas" or "databases".`,
    );
  const emit = emitterFor(options);
  return { settings: await resolveSettings(options, emit), emit, signal: options.signal };
}

export async function openProject(options: Options): Promise<Project> {
  const context = await openContext(options);
  const catalog = await readCatalog(context.settings, options.migrations, context.emit);
  return projectOf(context, catalog);
}

/** Reads the history for `work`, without taking a lock or creating anything. */
export function withHistory<T>(
  project: Project,
  work: (tables: HistoryTables, history: StoredHistory) => T | Promise<T>,
): Promise<T> {
  const stop = readAhead(project.catalog.migrations);
  return withHistoryTables(project, "read", async (tables) => {
    const history = await readHistory(tables, project);
    stop();
    return work(tables, history);
  }).finally(stop);
}

/** Reads the history without a lock, and matches it with the files. */
export async function readView(project: Project): Promise<ResolvedMigrations> {
  const stored = await withHistory(project, (_, history) => history);
  return resolveSquashes(project.catalog.migrations, stored);
}

/** JavaScript has no compiler to say that `dry_run: true` is no dry run. */
function refuseMisspelt(options: object): void {
  for (const key of Object.keys(options)) {
    const meant = COMPOUND_OPTIONS.find(
      (name) => name !== key && name.toLowerCase() === key.replace(/[_-]/g, "").toLowerCase(),
    );
    if (meant) throw new MigrateError("USAGE", `There is no option "${key}". Did you mean "${meant}"?`);
  }
}
