import type { ConnectOptions } from "../engine/backend.js";
import type { Duration, InlineMigration } from "../migration.js";
import type { DatabaseHandle } from "./handle.js";
import type { ModuleOptions } from "./module.js";

/** The options that override the config file. */
export interface ConfigOptions extends ModuleOptions {
  /**
   * The database: a URL, or the application's own connection, pool or ORM instance. The call leaves such a connection
   * open, and in the state that it had.
   */
  database?: string | URL | DatabaseHandle | undefined;
  /** The password to use in place of the one in the URL. */
  password?: string | undefined;
  /** Where the migrations are: folders, globs of folders, and `package:NAME:path`. */
  sources?: string | readonly string[] | undefined;
  /** The migrations as values, in place of `sources`, for an app with no files. Their order stands for the order of file names. */
  migrations?: readonly InlineMigration[] | undefined;
  /**
   * The path of the config file, or true to look for the nearest one, or false to use none. Default: true if the
   * database or the sources are not given.
   */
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
  /**
   * The flag --check-timeout, which only the command acts on.
   * @internal
   */
  checkTimeout?: Duration | undefined;
  /** How long a run waits for another run to release the lock. Default: one hour. */
  lockTimeout?: Duration | undefined;
  /**
   * How a run locks out other runs. "session" takes a lock that belongs to the database session. "table" takes a lease:
   * a row that expires unless the run renews it. "auto", the default, takes a lease behind a connection pooler.
   */
  lockMode?: ConnectOptions["lockMode"] | undefined;
  /** How long a lease (see `lockMode`) stays valid after its holder has died. Default: 30 seconds. */
  lockLease?: Duration | undefined;
  /** How long a statement may wait for a table that other sessions are using. */
  ddlLockTimeout?: Duration | undefined;
  /** How many times a migration is tried again after `ddlLockTimeout` has run out. Default: 10. */
  ddlRetries?: number | undefined;
  /** How long a statement may run before it is cancelled. */
  statementTimeout?: Duration | undefined;
  /**
   * The migration tool whose file naming and order the sources follow, such as "flyway". By default the tool is
   * detected from the files.
   */
  layout?: string | undefined;
  /** SQL that each new connection runs first. */
  onConnect?: string | undefined;
  /**
   * The loadable extensions that each SQLite connection loads first. A name that is not a file is looked up on the
   * system's library path.
   */
  sqliteExtensions?: readonly string[] | undefined;
  /** The Python interpreter that runs `.py` migrations and hooks on PostgreSQL: a path, or a name such as "python3". */
  python?: string | undefined;
  /** If true, migrations run even if the database has the history of another migration tool. */
  ignoreForeignHistory?: boolean | undefined;
}
