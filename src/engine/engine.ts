import type { Backend, BackendFactory, ConnectOptions } from "./backend.js";
import type { Tenancy } from "./tenancy.js";
import type { Toolkit } from "./toolkit.js";
import type { UrlRules } from "./url.js";

/** A library through which an application reaches an engine, and whose open handle can serve as the `database`. */
export interface Driver {
  /** The name under which users know the driver, such as its package's. */
  name: string;
  /** Says whether the handle is this driver's. The check looks at the handle's shape, and must not load the driver. */
  recognises(handle: object): boolean;
  /** Loads the code that turns a recognised handle into a backend. */
  load(): Promise<{ borrow(handle: never, options: ConnectOptions): Promise<Backend> }>;
}

/** Describes one engine. A descriptor is loaded at every start, so it imports the engine's code only on demand. */
export interface Engine {
  /** The name that a migration sees as `db.engine`. Two descriptors that reach one engine in different ways share it. */
  name: string;
  /** The URL schemes that the engine serves, in lower case. */
  schemes: readonly string[];
  urls?: UrlRules;
  drivers: readonly Driver[];
  /** Set when statements run on the caller's thread. The command line then starts a worker, so that it can take signals. */
  blocksThread?: boolean;
  /**
   * Set for a server that runs inside this process and holds one database. Each of its scratch databases is a private
   * server, and `--scratch` takes its scheme as a word.
   */
  isEmbeddedServer?: boolean;
  /** Set for an engine whose lock is a file beside the database. The lock file's name is the database's with this ending. */
  lockFileSuffix?: string;
  /** The `engineCode` with which the server refuses a connection to a database that it does not have. */
  missingDatabaseCode?: string;
  /**
   * The way in which the engine keeps tenants apart. It is absent for an engine that cannot keep several tenants behind
   * one URL.
   */
  tenancy?: Tenancy;
  /** Loads the code that connects to a URL. */
  load(): Promise<{ connect: BackendFactory }>;
  /** Loads what the commands need that do more than run migrations. Absent for an engine that only runs them. */
  toolkit?(): Promise<{ toolkit: Toolkit }>;
}
