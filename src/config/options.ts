import type { ConnectOptions } from "../engine/backend.js";
import type { Duration, InlineMigration } from "../migration.js";
import type { DatabaseHandle } from "./handle.js";
import type { ModuleOptions } from "./module.js";

/** What a caller can say in place of the config file. */
export interface ConfigOptions extends ModuleOptions {
  /** A URL, or the application's own connection, pool or ORM instance, which is left open and as it was. */
  database?: string | URL | DatabaseHandle | undefined;
  /** The password to use in place of the one in the URL. */
  password?: string | undefined;
  /** Where the migrations are: folders, globs of folders, and `package:NAME:path`. */
  sources?: string | readonly string[] | undefined;
  /** The migrations as values, in place of `sources`, for an app with no files. Their order stands for the order of file names. */
  migrations?: readonly InlineMigration[] | undefined;
  /** The config file's path; true to look for one; false for none. By default: true if the database or the sources are not given. */
  config?: string | boolean | undefined;
  /** Whether the config may use the variables of the nearest .env. Default: true. */
  dotenv?: boolean | undefined;
  /** A name such as "test". The nearest .env.test is then read too, and wins over .env. That file has to exist. */
  env?: string | undefined;
  /** The folder that relative paths start from. */
  cwd?: string | undefined;
  /** The name of the history table. Default: `_yoyo_migration`. */
  migrationTable?: string | undefined;
  /** The PostgreSQL schema to migrate. Each schema has its own history and lock. */
  schema?: string | undefined;
  /** How long the call keeps trying a database that is still starting. Default: 0. */
  wait?: Duration | undefined;
  /** How long a run waits for another run to release the lock. Default: one hour. */
  lockTimeout?: Duration | undefined;
  /** How runs are kept apart. "table" takes a lease in place of a session's lock. "auto", the default, does so behind a connection pooler. */
  lockMode?: ConnectOptions["lockMode"] | undefined;
  /** How long a lease outlives its holder. Default: 30 seconds. */
  lockLease?: Duration | undefined;
  /** How long a statement may wait for a table that other sessions are using. */
  ddlLockTimeout?: Duration | undefined;
  /** How often a migration is tried again after `ddlLockTimeout` has run out. Default: 10. */
  ddlRetries?: number | undefined;
  statementTimeout?: Duration | undefined;
  /** The tool whose way of naming and ordering files the sources follow, where the names do not show it. */
  layout?: string | undefined;
  /** SQL that each new connection runs first. */
  onConnect?: string | undefined;
  /** The loadable extensions that each SQLite connection loads first. A name that is no file is left to the system to find. */
  sqliteExtensions?: readonly string[] | undefined;
  /** The Python interpreter that runs `.py` migrations and hooks on PostgreSQL: a path, or a name such as "python3". */
  python?: string | undefined;
  /** Whether to begin a history even though the database has another tool's history. */
  ignoreForeignHistory?: boolean | undefined;
}
