import { dirname, isAbsolute, resolve } from "node:path";
import type { ConnectOptions } from "../backend.js";
import { MigrateError } from "../errors.js";
import type { Emit } from "../events.js";
import type { Duration, InlineMigration } from "../migration.js";
import { idsIn } from "../text/ids.js";
import { didYouMean, shortPath } from "../text/phrases.js";
import { parseBoolean } from "./boolean.js";
import { type ConfigFile, UnsetError } from "./config-file.js";
import { type Environment, environmentWithDotenv } from "./dotenv.js";
import { parseDuration } from "./duration.js";
import { filesUpward, statOf } from "./find.js";
import { type ModuleOptions, type ModuleSettings, NO_MODULE, type PumModule } from "./module.js";
import { readModuleOptions } from "./module-options.js";
import { readPyproject } from "./pyproject.js";
import { type DatabaseUrl, oneOf, parseUrlFrom } from "./url.js";
import { readYoyoIni } from "./yoyo-ini.js";

/** What a caller can say in place of the config file. */
export interface ConfigOptions extends ModuleOptions {
  /** A URL, or an open handle of postgres, better-sqlite3 or mysql2. A handle is left open, as it was. */
  database?: string | object;
  /** Stands in for the password in the URL. */
  password?: string;
  /** Folders, globs of folders, and `package:NAME:path`. */
  sources?: string | readonly string[];
  /** In place of `sources`, for an app with no files. Their order stands for the order of file names. */
  migrations?: readonly InlineMigration[];
  /** The config file's path; true to look for one; false for none. By default: true if the database or the sources are not given. */
  config?: string | boolean;
  /** Whether the config may use the variables of the nearest .env. Default: true. */
  dotenv?: boolean;
  /** The folder that relative paths start from. */
  cwd?: string;
  /** Default: `_yoyo_migration`. */
  migrationTable?: string;
  /** PostgreSQL: the schema to migrate. It has its own history and lock. */
  schema?: string;
  /** How long to keep trying a database that is still starting. Default: 0. */
  wait?: Duration;
  /** How long to wait for another run. Default: one hour. */
  lockTimeout?: Duration;
  /** "table" takes a lease in place of a session's lock. "auto", the default, does so behind a connection pooler. */
  lockMode?: ConnectOptions["lockMode"];
  /** How long a lease outlives its holder. Default: 30 seconds. */
  lockLease?: Duration;
  /** How long a statement may wait for a table that other sessions are using. */
  ddlLockTimeout?: Duration;
  /** How often a migration is tried again after such a timeout. Default: 10. */
  ddlRetries?: number;
  statementTimeout?: Duration;
  /** The tool whose way of naming and ordering files the sources follow, where the names do not show it. */
  layout?: string;
  /** SQL that each new connection runs first. */
  onConnect?: string;
  /** Begin a history even though the database has one of another tool's. */
  ignoreForeignHistory?: boolean;
}

export type Target = { url: DatabaseUrl } | { handle: object };

export interface Settings extends ModuleSettings {
  /** The folder that relative sources and SQLite paths start from. */
  root: string;
  sources: readonly string[];
  /** Worked out on demand, since some commands need no database. */
  target(): Target;
  /** The module that the config names for a URL scheme, and the file to resolve it from. */
  backendModule(scheme: string): { specifier: string; from: string } | undefined;
  migrationTable: string;
  schema: string | undefined;
  waitMs: number;
  lockTimeoutMs: number;
  lockMode: ConnectOptions["lockMode"];
  lockLeaseMs: number;
  ddlLockTimeoutMs: number | undefined;
  ddlRetries: number;
  statementTimeoutMs: number | undefined;
  strict: boolean;
  layout: string | undefined;
  onConnect: string | undefined;
  ignoreForeignHistory: boolean;
  /** Set for a project whose config is a .pum.yaml. */
  pum: PumModule | undefined;
  singleTransaction: boolean;
  /** The scheme of the database's URL, even if the rest of it cannot be worked out. */
  scheme(): string | undefined;
  scratch(): string | undefined;
  squashExclude(): string[];
  verbosity: number;
  batch: boolean;
  prefix: string;
  editor: string | undefined;
  postCreateCommand: string | undefined;
}

const KEYS = [
  ...["sources", "database", "migration_table", "schema", "verbosity", "batch_mode", "editor", "post_create_command"],
  ...["prefix", "wait", "lock_timeout", "lock_mode", "lock_lease", "ddl_lock_timeout", "ddl_retries"],
  ...["statement_timeout", "strict", "scratch", "squash_exclude", "layout", "on_connect", "single_transaction"],
  "ignore_foreign_history",
];

/** Options win over the config file; DATABASE_URL is the last resort. */
export async function resolveSettings(options: ConfigOptions, emit: Emit): Promise<Settings> {
  const cwd = resolve(options.cwd ?? ".");
  const given = typeof options.sources === "string" ? [options.sources] : options.sources;
  const givenSources = given?.length ? given : undefined;
  const wanted = options.config ?? !(options.database && (givenSources || options.migrations));
  const useDotenv = options.dotenv !== false && (wanted || !options.database);
  const environment = useDotenv ? await environmentWithDotenv(cwd) : process.env;
  const file = wanted ? await readConfigFile(wanted, cwd, environment, emit) : undefined;
  const subject = (key: string): string => (file?.keys.includes(key) ? `${shortPath(file.path)}: ${key}` : key);
  const text = (key: string): string | undefined => file?.get(key) || undefined;

  // Any other key may be a variable for %(name)s, so only a near miss is worth a word.
  for (const key of file?.keys ?? []) {
    const hint = KEYS.includes(key) || key.length < 6 ? "" : didYouMean(key, KEYS);
    if (hint) emit({ type: "warning", message: `${subject(key)} is not a setting.${hint}` });
  }

  // Commands may hold anything.
  for (const key of KEYS.filter(
    (it) => file?.keys.includes(it) && !["editor", "post_create_command", "on_connect"].includes(it),
  )) {
    if (!/\s[#;]|^["']/.test(file?.written(key) ?? "")) continue;
    emit({
      type: "warning",
      message: `${subject(key)}: as in yoyo, quotes and a comment on the same line are part of the value.`,
    });
  }

  function duration(key: string, option: Duration | undefined): number | undefined {
    if (option !== undefined) return parseDuration(option, key.replaceAll("_", " "), "USAGE");
    return text(key) === undefined ? undefined : parseDuration(text(key), subject(key), "BAD_CONFIG");
  }

  function count(key: string, option?: number): number | undefined {
    const value = option ?? text(key);
    if (value === undefined) return undefined;
    if (/^\d+$/.test(String(value))) return Number(value);
    throw new MigrateError("BAD_CONFIG", `${subject(key)} must be a whole number, not "${value}".`);
  }

  function flag(key: string): boolean {
    const value = parseBoolean(text(key) ?? "off");
    if (value !== undefined) return value;
    throw new MigrateError("BAD_CONFIG", `${subject(key)} must be on or off, not "${text(key)}".`);
  }

  const sources = givenSources ?? (options.migrations ? [] : (file?.sources() ?? []));
  const root = file && !givenSources ? rootFor(sources, cwd, dirname(file.path)) : cwd;

  function target(): Target {
    const database =
      options.database ?? (text("database") || environment.DATABASE_URL || (environment.PGSERVICE && "postgresql://"));
    if (!database) {
      throw new UnsetError(
        "USAGE",
        "No database is given. Pass --database URL, set it in yoyo.ini, or set DATABASE_URL.",
      );
    }
    if (typeof database !== "string" && !(database instanceof URL)) return { handle: database };
    const url = parseUrlFrom(options.database ? cwd : root, String(database), environment);
    return { url: { ...url, password: options.password ?? url.password } };
  }

  return {
    root,
    sources,
    target,
    backendModule(scheme) {
      const specifier = file?.backends().get(scheme);
      return file && specifier ? { specifier, from: file.path } : undefined;
    },
    migrationTable: options.migrationTable || text("migration_table") || "_yoyo_migration",
    schema: options.schema || text("schema"),
    waitMs: duration("wait", options.wait) ?? 0,
    lockTimeoutMs: duration("lock_timeout", options.lockTimeout) ?? 3_600_000,
    lockMode: oneOf(subject("lock_mode"), options.lockMode ?? text("lock_mode") ?? "auto", [
      "auto",
      "session",
      "table",
    ]),
    lockLeaseMs: duration("lock_lease", options.lockLease) ?? 30_000,
    ddlLockTimeoutMs: duration("ddl_lock_timeout", options.ddlLockTimeout),
    ddlRetries: count("ddl_retries", options.ddlRetries) ?? 10,
    statementTimeoutMs: duration("statement_timeout", options.statementTimeout),
    strict: flag("strict"),
    ...((await file?.module?.()) ?? NO_MODULE),
    ...(await readModuleOptions(options, cwd)),
    pum: file?.pum,
    singleTransaction: flag("single_transaction"),
    layout: options.layout || text("layout"),
    onConnect: options.onConnect || text("on_connect"),
    ignoreForeignHistory: options.ignoreForeignHistory ?? flag("ignore_foreign_history"),
    scheme() {
      const written = options.database ?? file?.written("database") ?? environment.DATABASE_URL;
      return /^([a-z][a-z0-9]*)(\+\w+)?:\/\//i.exec(String(written))?.[1]?.toLowerCase() ?? file?.defaultScheme;
    },
    scratch: () => text("scratch"),
    squashExclude: () => idsIn(text("squash_exclude") ?? ""),
    verbosity: count("verbosity") ?? 0,
    batch: flag("batch_mode"),
    prefix: text("prefix") ?? "",
    get editor() {
      return text("editor");
    },
    get postCreateCommand() {
      return text("post_create_command");
    },
  };
}

async function readConfigFile(
  wanted: string | true,
  cwd: string,
  environment: Environment,
  emit: Emit,
): Promise<ConfigFile | undefined> {
  async function read(path: string): Promise<ConfigFile | undefined> {
    if (/\.ya?ml$/.test(path)) return (await import("./pum-yaml.js")).readPumYaml(path, emit);
    return path.endsWith(".toml") ? readPyproject(path, environment) : readYoyoIni(path, environment);
  }
  if (wanted === true) {
    for (const path of filesUpward(cwd, ["yoyo.ini", "pyproject.toml", ".pum.yaml"])) {
      const file = await read(path);
      if (file) return file;
    }
    return undefined;
  }
  const path = resolve(cwd, wanted);
  const file = statOf(path) && (await read(path));
  if (file) return file;
  throw new MigrateError(
    "BAD_CONFIG",
    `The config file ${wanted} ${statOf(path) ? "has no [tool.pogo]" : "does not exist"}.`,
  );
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
