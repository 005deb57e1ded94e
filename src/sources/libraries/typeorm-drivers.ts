import type { Callback } from "./callback.js";
import { mysql2Connection } from "./mysql2-connection.js";
import { pgClient } from "./pg-client.js";
import type { Session } from "./session.js";

export type QueryFailedError = new (query: string, values: unknown[] | undefined, cause: unknown) => Error;

/** Gives the options of a DataSource whose driver uses `session`. `types` are those that the project's own one names. */
type DriverOptions = (session: Session, types: readonly string[]) => object | Promise<object>;

export const DRIVERS: Record<Session["engine"], DriverOptions> = {
  postgresql: postgresOptions,
  mysql: mysqlOptions,
  sqlite: () => ({ type: "better-sqlite3", database: ":memory:", driver: UnusedDatabase }),
};

const LONGLONG = 8;

function ignore(): void {}

function postgresOptions(session: Session): object {
  const client = { ...pgClient(session), on: ignore, removeListener: ignore };
  class Pool {
    on = ignore;
    connect = (callback: Callback): void => callback(null, client, ignore);
    end = (callback: Callback): void => callback(null);
  }
  return { type: "postgres", driver: { Pool }, installExtensions: false };
}

async function mysqlOptions(session: Session, types: readonly string[]): Promise<object> {
  // TypeORM has mysql2 return every BIGINT as text.
  const { query } = mysql2Connection(session, { parserFor: (type) => (type === LONGLONG ? String : undefined) });
  const promised = (sql: string, values: unknown): Promise<unknown[]> =>
    new Promise((resolve, reject) => {
      query(sql, values, (error: unknown, ...results: unknown[]) => (error ? reject(error) : resolve(results)));
    });
  const connection = { query, promise: () => ({ query: promised }), release: ignore, on: ignore, listeners: () => [] };
  const pool = {
    getConnection: (callback: Callback) => callback(null, connection),
    end: (callback: Callback) => callback(null),
  };
  const { version, database } = await session.describeServer();
  const type =
    types.find((it) => it === "mysql" || it === "mariadb") ?? (/mariadb/i.test(version) ? "mariadb" : "mysql");
  return { type, database, connectorPackage: "mysql2", driver: { createPool: () => pool } };
}

/** TypeORM calls better-sqlite3 synchronously, which a session cannot answer. `useSqliteSession` replaces those calls. */
class UnusedDatabase {
  pragma = ignore;
  exec = ignore;
  close = ignore;
}

/** Makes the one query runner that a DataSource has for SQLite send its statements to `session`. */
export function useSqliteSession(queryRunner: object, session: Session, Failure: QueryFailedError): void {
  async function query(text: string, values?: unknown[], isStructured = false): Promise<unknown> {
    const { rows, count, insertId, returnsRows } = await session.execute(text, values).catch((cause: unknown) => {
      throw new Failure(text, values, cause);
    });
    const result = returnsRows ? { raw: rows, records: rows } : { raw: insertId, records: [], affected: count };
    return isStructured ? result : result.raw;
  }
  const loadPragmaRecords = (table: string, pragma: string): Promise<unknown> =>
    query(`PRAGMA ${pragma}(${session.dialect.quoteName(table)})`);
  Object.assign(queryRunner, { query, loadPragmaRecords });
}
