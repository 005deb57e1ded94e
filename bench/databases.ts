import { join } from "node:path";
import Sqlite from "better-sqlite3";
import { queryOnce, serverUrl } from "../test/support/query-once.js";
import type { Servers } from "../test/support/servers.js";

export type EngineName = "sqlite" | "postgres" | "mysql";

/** A new, empty database, read through the bare driver. None is dropped: deleting many files slows the making of more. */
export interface Database {
  engine: EngineName;
  url: string;
  /** The first value of each row, as text. */
  column(sql: string): Promise<string[]>;
}

export interface Engine {
  /** The engine's version, and its durability as the engine reports it. */
  description: string;
  create(): Promise<Database>;
  /** A database that someone else has created. */
  at(url: string): Database;
}

/** For each engine, the query that lists every index as `table.index`. */
export const INDEXES: Record<EngineName, string> = {
  sqlite: "SELECT tbl_name || '.' || name FROM sqlite_master WHERE type = 'index'",
  postgres: "SELECT tablename || '.' || indexname FROM pg_indexes WHERE schemaname = 'public'",
  mysql:
    "SELECT CONCAT(table_name, '.', index_name) FROM information_schema.statistics WHERE table_schema = DATABASE()",
};

let created = 0;

export async function startEngine(engine: EngineName, servers: Servers, folder: string): Promise<Engine> {
  if (engine === "sqlite") return sqlite(folder);
  const { port } = await servers[engine]();
  const server = serverUrl(engine, port);
  const query = async (url: string, sql: string): Promise<string[]> =>
    (await queryOnce(engine, url, sql)).map((row) => String(Object.values(row)[0]));
  const administer = (sql: string): Promise<string[]> => query(`${server}/${engine}`, sql);
  // It would work on the databases of earlier samples during later ones.
  if (engine === "postgres")
    for (const sql of ["ALTER SYSTEM SET autovacuum = off", "SELECT pg_reload_conf()"]) await administer(sql);
  const at = (url: string): Database => ({ engine, url, column: (sql) => query(url, sql) });
  return {
    at,
    description: (await administer(engine === "postgres" ? ABOUT_POSTGRES : ABOUT_MYSQL)).join(),
    async create() {
      const name = `bench_${++created}`;
      await administer(`CREATE DATABASE ${name}`);
      if (engine === "postgres") await administer("CHECKPOINT");
      return at(`${server}/${name}`);
    },
  };
}

const ABOUT_POSTGRES = `SELECT format('PostgreSQL %s, fsync=%s, synchronous_commit=%s',
  current_setting('server_version'), current_setting('fsync'), current_setting('synchronous_commit'))`;
const ABOUT_MYSQL = "SELECT CONCAT(VERSION(), ', innodb_flush_log_at_trx_commit=', @@innodb_flush_log_at_trx_commit)";

function querySqlite(path: string, sql: string): string[] {
  const connection = new Sqlite(path);
  try {
    return connection.prepare(sql).pluck().all().map(String);
  } finally {
    connection.close();
  }
}

function sqlite(folder: string): Engine {
  const at = (url: string): Database => ({
    engine: "sqlite",
    url,
    column: async (sql) => querySqlite(url.slice("sqlite:///".length), sql),
  });
  return {
    at,
    description: `SQLite ${querySqlite(":memory:", "SELECT sqlite_version()")}, of which each tool has its own build`,
    create: async () => at(`sqlite:///${join(folder, `bench_${++created}.db`)}`),
  };
}
