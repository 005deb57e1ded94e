import type { Backend } from "./backend.js";

/** How an engine keeps tenants apart. */
export interface Tenancy {
  /** Whether each tenant has a database of its own, and not a schema in a shared one. */
  areDatabases: boolean;
  /** The query that lists the tenants in the column `name`, without the server's own schemas or databases. */
  query: string;
  /** The database in which `query` runs, if the URL names none. */
  lobby?: string;
  /** Returns the most connections that a caller's handle opens, if it is a pool. */
  poolSize?(handle: object): number | undefined;
  /**
   * Turns one tenant's read-only backend into a connection that reads for many. Resolves to nothing if the session
   * might answer otherwise than another tenant's own would. `onConnect` is the SQL that the session began with.
   */
  share(backend: Backend, onConnect: string | undefined): Promise<SharedConnection | undefined>;
}

/** One tenant's use of a shared connection. */
export interface Visitor {
  /** The name of the tenant's schema or database. */
  tenant: string;
  /**
   * Called when the shared connection cannot answer exactly as a connection of the tenant's own would. The tenant is
   * then read again on a connection of its own. The returned promise rejects.
   */
  giveUp(): Promise<never>;
}

/** A read-only connection on which many tenants are read at once. Their concurrent queries share round trips. */
export interface SharedConnection {
  /** Returns a read-only backend for one tenant. Closing that backend leaves the shared connection open. */
  backendFor(visitor: Visitor): Backend;
  /** Closes the connection. A query that has not been sent yet fails. */
  close(): Promise<void>;
}
