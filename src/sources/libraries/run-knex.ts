import type { Db } from "../../migration.js";
import { importLibrary } from "./installed.js";
import { mysql2Connection } from "./mysql2-connection.js";
import { pgClient } from "./pg-client.js";
import { type Session, withSession } from "./session.js";
import { isQuery } from "./sqlite-manners.js";

/** The part of a Knex instance that is used here. */
interface Knex {
  client: {
    config: { searchPath?: unknown };
    _parseVersion?(version: string): unknown;
    setSchemaSearchPath?(connection: object): Promise<unknown>;
    initializePool(config: object): void;
  };
  destroy(): Promise<void>;
  transaction(work: (transaction: Knex) => Promise<unknown>): Promise<unknown>;
}

export interface KnexRun {
  /** The migration's file. */
  path: string;
  work(knex: unknown): unknown;
  /** Whether Knex itself would give the migration a transaction. */
  inTransaction: boolean;
  /** The clients that the knexfile names. */
  clients: readonly string[];
  /** The knexfile's settings that bear on the SQL which Knex writes. */
  settings: object;
}

/** Knex's names for the clients of each engine. The first is used unless the knexfile names another. */
const CLIENTS: Record<Session["engine"], string[]> = {
  postgresql: ["pg", "postgres", "postgresql"],
  mysql: ["mysql2", "mysql", "mariadb"],
  sqlite: ["sqlite3", "sqlite", "better-sqlite3"],
};

/** Calls a migration's function with an instance of the project's Knex that uses the migration's connection. */
export async function runKnex(db: Db, { path, work, inTransaction, clients, settings }: KnexRun): Promise<void> {
  const { default: createKnex } = await importLibrary<{ default(config: object): Knex }>("knex", path);
  await withSession(db, async (session) => {
    const names = CLIENTS[session.engine];
    // Migrations compare this name with the one in their knexfile.
    const client = clients.find((name) => names.includes(name)) ?? names[0];
    // With no `connection`, Knex loads no driver and starts no pool.
    const knex = createKnex({ useNullAsDefault: session.engine === "sqlite", ...settings, client });
    const { version, database } = await session.describeServer();
    const connection = CONNECTIONS[session.engine](session);
    const parsed = knex.client._parseVersion?.(version);
    Object.assign(knex.client, typeof parsed === "string" ? { version: parsed } : parsed, {
      connectionSettings: { database },
    });
    Object.assign(knex.client.config, { connection: { database } });
    if (knex.client.config.searchPath && (await buildsInPublic(session)))
      await knex.client.setSchemaSearchPath?.(connection);
    if (session.engine === "sqlite" && !inTransaction) return withPoolOfOne(knex, connection, work);
    Object.assign(knex.client, { acquireConnection: async () => connection, releaseConnection: async () => {} });
    return inTransaction ? knex.transaction(async (transaction) => work(transaction)) : work(knex);
  });
}

/** A schema that the run itself has chosen, such as a tenant's, overrules the knexfile. */
async function buildsInPublic(session: Session): Promise<boolean> {
  return (
    session.engine === "postgresql" &&
    (await session.execute("SELECT current_schema")).rows[0]?.current_schema === "public"
  );
}

/** On SQLite, each rebuild of a table is a transaction. Knex's own pool has rebuilds that begin together take turns. */
async function withPoolOfOne(knex: Knex, connection: object, work: KnexRun["work"]): Promise<void> {
  Object.assign(knex.client, { acquireRawConnection: async () => connection, destroyRawConnection: async () => {} });
  knex.client.initializePool({ pool: { min: 1, max: 1 } });
  try {
    await work(knex);
  } finally {
    // The pool waits for a transaction that the migration has left open, which the runner is about to report.
    void knex.destroy();
  }
}

const CONNECTIONS: Record<Session["engine"], (session: Session) => object> = {
  postgresql: pgClient,
  mysql: mysql2Connection,
  sqlite: sqliteConnection,
};

type SqliteCallback = (this: unknown, error: unknown, rows?: unknown) => void;

/** Answers the calls of both of Knex's clients for SQLite. */
function sqliteConnection(session: Session): object {
  function call(sql: string, values: unknown[], callback: SqliteCallback): void {
    session
      .execute(sql, values)
      .then(({ rows, count, insertId }) => callback.call({ lastID: insertId, changes: count }, null, rows), callback);
  }
  function prepare(sql: string): object {
    return {
      reader: isQuery(sql),
      safeIntegers() {},
      all: async (values: unknown[]) => (await session.execute(sql, values)).rows,
      async run(values: unknown[]) {
        const { count, insertId } = await session.execute(sql, values);
        return { changes: count, lastInsertRowid: insertId };
      },
    };
  }
  return { all: call, run: call, prepare };
}
