import { dirname, isAbsolute, resolve } from "node:path";
import type { ConnectOptions } from "../engine/backend.js";
import type { DatabaseUrl } from "../engine/url.js";
import { MigrateError } from "../errors.js";
import type { Emit } from "../events.js";
import type { Python } from "../migration.js";
import { statOf } from "../text/find-file.js";
import { idsIn } from "../text/ids.js";
import { shortPath } from "../text/phrases.js";
import { UnsetError } from "./config-file.js";
import { parseUrlFrom, urlInEnvironment } from "./database-url.js";
import { environmentWithDotenv } from "./dotenv.js";
import { type ModuleSettings, NO_MODULE, type PumModule } from "./module.js";
import { readModuleOptions } from "./module-options.js";
import type { ConfigOptions } from "./options.js";
import { otherDatabaseWarning } from "./other-database.js";
import { pythonOf } from "./python.js";
import { readConfigAndEnvFile } from "./read-file.js";
import { slipsIn, valuesOf } from "./values.js";

export type Target =
  | {
      url: DatabaseUrl;
      /** The text that the user wrote for the URL, if the URL comes from one. */
      written?: string;
    }
  | { handle: object };

export interface Settings extends ModuleSettings {
  /** The folder that relative sources and SQLite paths start from. */
  root: string;
  sources: readonly string[];
  /** Returns the database to work on. It is worked out on demand, since some commands need no database. */
  target(): Target;
  /** Returns the module that the config names for a URL scheme, and the file to resolve it from. */
  backendModule(scheme: string): { specifier: string; from: string } | undefined;
  migrationTable: string;
  /** The table's name as yoyo reads it from the config, if that differs. A history that is in such a table stays there. */
  verbatimMigrationTable: string | undefined;
  schema: string | undefined;
  /** The schema that the config sets aside for the history. Unlike `schema`, it is created without asking. */
  historySchema: string | undefined;
  /** The search path that a pogo project runs with, and the `schema` that stands for it. A fleet's target has another `schema`. */
  searchPath: { written: string; schema: string | undefined } | undefined;
  sqliteExtensions: readonly string[];
  waitMs: number;
  checkTimeoutMs: number;
  lockTimeoutMs: number;
  lockMode: ConnectOptions["lockMode"];
  lockLeaseMs: number;
  ddlLockTimeoutMs: number | undefined;
  ddlRetries: number;
  statementTimeoutMs: number | undefined;
  strict: boolean;
  layout: string | undefined;
  onConnect: string | undefined;
  /** Absent unless the user has asked for Python files to run. */
  python: Python | undefined;
  ignoreForeignHistory: boolean;
  /** The history table of the tool that `layout` names, if the project renamed it. */
  foreignTable: string | undefined;
  /** The module's own settings, for a project whose config is a .pum.yaml. */
  pum: PumModule | undefined;
  singleTransaction: boolean;
  /** Returns the scheme of the database's URL, even if the rest of it cannot be worked out. */
  scheme(): string | undefined;
  scratch(): string | undefined;
  /** Returns the paths of the SQL files that every scratch database starts from. */
  scratchBase(): string[];
  /** Returns the path of the file that holds the whole schema as SQL. */
  schemaFile(): string | undefined;
  /** Returns the rules of `validate` that the project turns off. */
  validateIgnore(): string[];
  squashExclude(): string[];
  verbosity: number;
  batch: boolean;
  prefix: string;
  editor(): string | undefined;
  postCreateCommand(): string | undefined;
}

/** Works out the settings. Options win over the config file, and DATABASE_URL is the last resort. */
export async function resolveSettings(
  options: ConfigOptions & { signal?: AbortSignal | undefined },
  emit: Emit,
): Promise<Settings> {
  const cwd = resolve(options.cwd ?? ".");
  const given = typeof options.sources === "string" ? [options.sources] : options.sources;
  const givenSources = given?.length ? given : undefined;
  const wanted = options.config ?? !(options.database && (givenSources || options.migrations));
  const { env, dotenv } = options;
  if (env !== undefined && dotenv === false)
    throw new MigrateError("USAGE", `"env" asks for a .env file to be read, and "dotenv: false" forbids that.`);
  const useDotenv = dotenv !== false && (wanted || !options.database || env !== undefined);
  const outer = useDotenv ? await environmentWithDotenv(cwd, env, emit) : process.env;
  const { file, environment } = await readConfigAndEnvFile(wanted, cwd, outer, emit);
  if (file) for (const message of slipsIn(file)) emit({ type: "warning", message });
  const { text, duration, count, flag, choice } = valuesOf(file);

  const sources = givenSources ?? (options.migrations ? [] : (file?.sources() ?? []));
  const root = file && !givenSources ? rootFor(sources, cwd, dirname(file.path)) : cwd;

  function configuredDatabase(): string | undefined {
    if (!file?.written("database")) return urlInEnvironment(environment);
    const [meant, verbatim = ""] = [text("database"), file.verbatim?.("database")];
    if (meant) return [verbatim, urlAsYoyoReads(verbatim)].find((it) => it !== meant && namesFile(it, root)) ?? meant;
    // To fall back on DATABASE_URL would be to migrate another database than the one that was meant.
    throw new UnsetError(
      "BAD_CONFIG",
      `${shortPath(file.path)}: the variable that names the database is empty. ` +
        "Set that variable, or pass --database URL.",
    );
  }

  function target(): Target {
    const database = options.database ?? configuredDatabase();
    if (!database) {
      throw new UnsetError(
        "USAGE",
        "No database is given. " +
          "Pass --database URL, set database in the config file (yoyo.ini), " +
          "or set the environment variable DATABASE_URL.",
      );
    }
    if (typeof database !== "string" && !(database instanceof URL)) return { handle: database };
    const url = parseUrlFrom(options.database ? cwd : root, String(database), environment, {
      warn: (message) => emit({ type: "warning", message }),
      isConfigured: (scheme) => file?.backends().has(scheme) ?? false,
    });
    const message =
      !options.database && file?.written("database") && otherDatabaseWarning(file, url, root, environment);
    if (message) emit({ type: "warning", message });
    return { url: { ...url, password: options.password ?? url.password }, written: String(database) };
  }

  const migrationTable = options.migrationTable || text("migration_table") || "_yoyo_migration";
  const verbatimTable = options.migrationTable ? undefined : file?.verbatim?.("migration_table");
  const schema = options.schema || text("schema");
  const extensions = options.sqliteExtensions?.length
    ? { paths: [options.sqliteExtensions].flat(), folder: cwd }
    : file?.paths?.("sqlite_extensions");
  const module = { ...((await file?.module?.()) ?? NO_MODULE), ...(await readModuleOptions(options, cwd)) };

  function python(): Python | undefined {
    const written = options.python || text("python");
    if (!written && file?.pythonPackages?.length) {
      const problem = `dependencies are Python packages, and are ignored: ${file.pythonPackages.join(", ")}.`;
      emit({ type: "warning", message: `${shortPath(file.path)}: ${problem}` });
    }
    if (!written) return undefined;
    const folder = file ? dirname(file.path) : cwd;
    const base = options.python ? cwd : (file?.paths?.("python").folder ?? folder);
    const parameters = module.declaredParameters;
    return pythonOf(written, {
      base,
      cwd,
      root: folder,
      sources: sources.map((it) => resolve(root, it)),
      parameters,
      target,
      signal: options.signal,
    });
  }

  return {
    root,
    sources,
    target,
    backendModule(scheme) {
      const specifier = file?.backends().get(scheme);
      return file && specifier ? { specifier, from: file.path } : undefined;
    },
    migrationTable,
    verbatimMigrationTable: verbatimTable && verbatimTable !== migrationTable ? verbatimTable : undefined,
    schema,
    historySchema: file?.pum?.schema,
    searchPath: file?.defaultSearchPath ? { written: schema ?? file.defaultSearchPath, schema } : undefined,
    sqliteExtensions: extensions?.paths.map((path) => extensionPath(path, extensions.folder)) ?? [],
    waitMs: duration("wait", options.wait) ?? 0,
    checkTimeoutMs: duration("check_timeout", options.checkTimeout) ?? 5000,
    lockTimeoutMs: duration("lock_timeout", options.lockTimeout) ?? 3_600_000,
    lockMode: choice("lock_mode", ["auto", "session", "table"], options.lockMode) ?? "auto",
    lockLeaseMs: duration("lock_lease", options.lockLease) ?? 30_000,
    ddlLockTimeoutMs: duration("ddl_lock_timeout", options.ddlLockTimeout),
    ddlRetries: count("ddl_retries", options.ddlRetries) ?? 10,
    statementTimeoutMs: duration("statement_timeout", options.statementTimeout),
    strict: flag("strict"),
    ...module,
    python: python(),
    pum: file?.pum,
    singleTransaction: flag("single_transaction"),
    layout: options.layout || text("layout"),
    onConnect: options.onConnect || text("on_connect"),
    ignoreForeignHistory: options.ignoreForeignHistory ?? flag("ignore_foreign_history"),
    foreignTable: text("foreign_table"),
    scheme() {
      const written = options.database ?? file?.written("database") ?? environment.DATABASE_URL;
      return /^([a-z][a-z0-9]*)(\+\w+)?:\/\//i.exec(String(written))?.[1]?.toLowerCase() ?? file?.defaultScheme;
    },
    scratch: () => text("scratch"),
    scratchBase() {
      const { paths = [], folder = cwd } = file?.paths?.("scratch_base") ?? {};
      return paths.map((path) => resolve(folder, path));
    },
    schemaFile() {
      const { paths = [], folder = cwd } = file?.paths?.("schema_file") ?? {};
      return paths.length === 0 ? undefined : resolve(folder, paths.join(" "));
    },
    validateIgnore: () => idsIn(text("validate_ignore") ?? ""),
    squashExclude: () => idsIn(text("squash_exclude") ?? ""),
    verbosity: count("verbosity") ?? 0,
    batch: flag("batch_mode"),
    prefix: text("prefix") ?? "",
    editor: () => text("editor"),
    postCreateCommand: () => text("post_create_command"),
  };
}

/** To yoyo, a comment after a URL is the URL's fragment, and the spaces before the comment end the database's name. */
function urlAsYoyoReads(verbatim: string): string {
  return verbatim.replace(/( +)#.*/s, (_, spaces: string) => encodeURIComponent(spaces));
}

/** Whether the URL leads to a database that is a file, and exists. */
function namesFile(url: string, folder: string): boolean {
  try {
    const { database } = parseUrlFrom(folder, url);
    return isAbsolute(database) && (statOf(database)?.isFile() ?? false);
  } catch {
    return false;
  }
}

/** The engine adds the suffix of a library by itself. A bare name that is no file here is left to the system's own search. */
function extensionPath(written: string, folder: string): string {
  const path = resolve(folder, written);
  const isHere = ["", ".so", ".dylib", ".dll"].some((suffix) => statOf(path + suffix)?.isFile());
  return isHere || /[/\\]/.test(written) ? path : written;
}

/**
 * yoyo takes relative paths from the working folder, and from a subfolder silently finds no migrations.
 * Where that would happen, they are taken from the config file's folder.
 */
function rootFor(sources: readonly string[], cwd: string, configFolder: string): string {
  const stems = sources
    .filter((source) => !isAbsolute(source) && !source.startsWith("package:"))
    .map((source) => source.replace(/[^/]*[*?[].*/s, ""));
  const foundIn = (folder: string): boolean => stems.some((stem) => stem !== "" && statOf(resolve(folder, stem)));
  return !foundIn(cwd) && foundIn(configFolder) ? configFolder : cwd;
}
