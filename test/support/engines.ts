import { randomUUID } from "node:crypto";
import { join } from "node:path";
import Sqlite from "better-sqlite3";
import mysql from "mysql2/promise";
import postgres from "postgres";
import { describe, inject } from "vitest";
import { cleanUp } from "./clean-up.js";
import { folderWith } from "./files.js";
import { PASSWORD } from "./servers.js";

// A developer's own database must never be a test's last resort.
for (const name of Object.keys(process.env)) if (/^(PG[A-Z]+|DATABASE_URL)$/.test(name)) delete process.env[name];

export const available = inject("available");

export type EngineName = "sqlite" | "postgres" | "mysql";
type Query = (sql: string) => Promise<Record<string, unknown>[]>;

const LIST_TABLES = {
  sqlite: "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%'",
  postgres: "SELECT tablename FROM pg_tables WHERE schemaname = 'public'",
  mysql: "SHOW TABLES",
};

/** A new, empty database, read through the bare driver. It is dropped when the test ends. */
export interface TestDatabase {
  engine: EngineName;
  name: string;
  url: string;
  query: Query;
  /** The first column of each row. */
  column(sql: string): Promise<unknown[]>;
  /** Sorted, and without the history's. */
  tables(): Promise<string[]>;
  allTables(): Promise<string[]>;
  /** The ids in yoyo's table, sorted. */
  applied(): Promise<string[]>;
  /** Another connection. */
  session(): Promise<Query>;
}

export function describeDatabase(base: Pick<TestDatabase, "engine" | "name" | "url" | "query" | "session">) {
  const column = async (sql: string) => (await base.query(sql)).map((row) => Object.values(row)[0]);
  const sorted = async (sql: string) => (await column(sql)).map(String).sort();
  const allTables = () => sorted(LIST_TABLES[base.engine]);
  return {
    ...base,
    column,
    allTables,
    tables: async () => (await allTables()).filter((name) => !/^(_yoyo_|_migrate_|yoyo_lock$)/.test(name)),
    applied: async () =>
      (await allTables()).includes("_yoyo_migration") ? sorted("SELECT migration_id FROM _yoyo_migration") : [],
  };
}

export const uniqueName = () => `t_${randomUUID().replaceAll("-", "").slice(0, 16)}`;

async function sqlite(): Promise<TestDatabase> {
  const name = join(folderWith({}), "test.db");
  async function run(connection: Sqlite.Database, sql: string) {
    const statement = connection.prepare(sql);
    if (statement.reader) return statement.all() as Record<string, unknown>[];
    statement.run();
    return [];
  }
  async function query(sql: string) {
    const connection = new Sqlite(name);
    return run(connection, sql).finally(() => connection.close());
  }
  async function session() {
    const connection = new Sqlite(name);
    cleanUp(() => connection.close());
    return (sql: string) => run(connection, sql);
  }
  const base = { engine: "sqlite" as const, name, url: `sqlite:///${name}`, query, session };
  return describeDatabase(base);
}

async function postgresql(port = available.postgres?.port): Promise<TestDatabase> {
  const name = uniqueName();
  const server = `postgresql://postgres:${PASSWORD}@127.0.0.1:${port}`;
  const open = (database: string) => postgres(`${server}/${database}`, { max: 1, onnotice: () => {} });
  const admin = open("postgres");
  await admin.unsafe(`CREATE DATABASE ${name}`);
  cleanUp(async () => {
    await admin.unsafe(`DROP DATABASE ${name} WITH (FORCE)`);
    await admin.end();
  });
  async function session() {
    const pool = open(name);
    const sql = await pool.reserve();
    cleanUp(() => pool.end({ timeout: 0 }));
    return async (text: string) => [...(await sql.unsafe(text))];
  }
  const base = { engine: "postgres" as const, name, url: `${server}/${name}`, query: await session(), session };
  return describeDatabase(base);
}

async function mariadb(): Promise<TestDatabase> {
  const name = uniqueName();
  const server = `mysql://admin:${PASSWORD}@127.0.0.1:${available.mysql?.port}`;
  const admin = await mysql.createConnection(server);
  await admin.query(`CREATE DATABASE ${name}`);
  cleanUp(async () => {
    await admin.query(`DROP DATABASE ${name}`);
    await admin.end();
  });
  async function session() {
    const connection = await mysql.createConnection(`${server}/${name}`);
    cleanUp(() => connection.destroy());
    return async (sql: string) => {
      const [rows] = await connection.query(sql);
      return Array.isArray(rows) ? (rows as Record<string, unknown>[]) : [];
    };
  }
  const base = { engine: "mysql" as const, name, url: `${server}/${name}`, query: await session(), session };
  return describeDatabase(base);
}

export const createDatabase = { sqlite, postgres: postgresql, mysql: mariadb };
export const ALL: EngineName[] = ["sqlite", "postgres", "mysql"];
export const SERVERS: EngineName[] = ["postgres", "mysql"];

/** A suite for each of these engines that is available. */
export function onEngines(
  engines: EngineName[],
  suite: (create: () => Promise<TestDatabase>, engine: EngineName) => void,
) {
  for (const engine of engines) {
    describe.skipIf(engine !== "sqlite" && !available[engine])(engine, () => suite(createDatabase[engine], engine));
  }
}

/** The server's ids of the other sessions on this database that are running a statement like `pattern`. */
export function sessionsRunning(db: TestDatabase, pattern: string) {
  return db.column(
    db.engine === "postgres"
      ? `SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()
           AND ${pattern === "%" ? "backend_type = 'client backend'" : `state = 'active' AND query LIKE '${pattern}'`}`
      : `SELECT id FROM information_schema.processlist
         WHERE db = DATABASE() AND id <> CONNECTION_ID() AND coalesce(info, '') LIKE '${pattern}'`,
  );
}

/** Has the server end those sessions. Resolves to how many there were. */
export async function cutSessions(db: TestDatabase, pattern = "%") {
  const ids = await sessionsRunning(db, pattern);
  for (const id of ids) {
    // It may have ended by itself since.
    await db
      .query(db.engine === "postgres" ? `SELECT pg_terminate_backend(${id})` : `KILL ${id}`)
      .catch(() => undefined);
  }
  return ids.length;
}

/** A statement that runs until it is cancelled. */
export const ENDLESS = {
  postgres: "SELECT pg_sleep(600)",
  mysql: "SELECT SLEEP(600)",
  sqlite: "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT count(*) FROM n",
};
