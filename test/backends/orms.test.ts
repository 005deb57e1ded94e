import Sqlite from "better-sqlite3";
import { drizzle as drizzleSqlite } from "drizzle-orm/better-sqlite3";
import { drizzle as drizzleMysql } from "drizzle-orm/mysql2";
import { drizzle as drizzlePg } from "drizzle-orm/node-postgres";
import { withReplicas } from "drizzle-orm/pg-core";
import { drizzle as drizzleProxy } from "drizzle-orm/pg-proxy";
import { drizzle as drizzlePostgres } from "drizzle-orm/postgres-js";
import knex from "knex";
import { Kysely, SqliteDialect } from "kysely";
import { Sequelize } from "sequelize";
import { DataSource } from "typeorm";
import { describe, expect, test } from "vitest";
import { freePort } from "../../backends/private-server.js";
import { apply, history, rollback } from "../../src/index.js";
import { cleanUp } from "../support/clean-up.js";
import { ALL, available, createDatabase, cutSessions, ENDLESS, onEngines } from "../support/engines.js";
import { failure, idsOf } from "../support/project.js";

const quiet = { warn() {} };
const withKnex = (config) => {
  const database = knex({ useNullAsDefault: true, log: quiet, acquireConnectionTimeout: 30_000, ...config });
  cleanUp(() => database.destroy());
  return { database, query: (text) => database.raw(text) };
};
const withSequelize = (url, max = 1) => {
  const database = new Sequelize(url, { logging: false, pool: { max } });
  cleanUp(() => database.close());
  return { database, query: (text) => database.query(text) };
};
const withTypeorm = async (options) => {
  const database = await new DataSource(options).initialize();
  cleanUp(() => database.destroy());
  return { database, query: (text) => database.query(text) };
};
const withDrizzle = (database, end) => {
  cleanUp(() => database.$client[end]());
  return { database, query: (text) => (database.execute ?? database.run).call(database, text) };
};

/** Each pool has one connection where the library allows that, so a connection that is not given back shows. */
const INSTANCES = {
  sqlite: {
    Drizzle: (db) => withDrizzle(drizzleSqlite(db.name), "close"),
    Knex: (db) => withKnex({ client: "better-sqlite3", connection: { filename: db.name } }),
    TypeORM: (db) => withTypeorm({ type: "better-sqlite3", database: db.name }),
  },
  postgres: {
    "Drizzle on pg": (db) => withDrizzle(drizzlePg({ connection: { connectionString: db.url, max: 1 } }), "end"),
    "Drizzle on postgres.js": (db) => withDrizzle(drizzlePostgres({ connection: { url: db.url, max: 1 } }), "end"),
    Knex: (db) => withKnex({ client: "pg", connection: db.url, pool: { min: 0, max: 1 } }),
    Sequelize: (db) => withSequelize(db.url),
    TypeORM: (db) => withTypeorm({ type: "postgres", url: db.url, poolSize: 1 }),
  },
  mysql: {
    Drizzle: (db) => withDrizzle(drizzleMysql({ connection: { uri: db.url, connectionLimit: 1 } }), "end"),
    Knex: (db) => withKnex({ client: "mysql2", connection: db.url, pool: { min: 0, max: 1 } }),
    Sequelize: (db) => withSequelize(db.url),
    TypeORM: (db) => withTypeorm({ type: "mariadb", url: db.url, poolSize: 1 }),
    "TypeORM with replicas": (db) =>
      withTypeorm({ type: "mariadb", replication: { master: { url: db.url }, slaves: [{ url: db.url }] } }),
  },
};

const TIME = { sqlite: "TEXT", postgres: "TIMESTAMPTZ", mysql: "DATETIME" };

function migrationsFor(engine, seen: unknown[]) {
  return [
    {
      id: "a",
      apply: `CREATE TABLE t (first_name VARCHAR(9), big BIGINT, price DECIMAL(5, 2), at ${TIME[engine]}, doc JSON)`,
      rollback: "DROP TABLE t",
    },
    {
      id: "b",
      async apply(db) {
        const [big, at] = [2n ** 60n + 1n, new Date("2020-01-02T03:04:05Z")];
        await db.sql`INSERT INTO t VALUES (${"zoë"}, ${big}, ${1.5}, ${at}, ${{ a_b: [1] }})`;
        seen.push(await db.sql`SELECT * FROM t`, db.engine);
      },
      rollback: "DELETE FROM t",
    },
  ];
}

onEngines(ALL, (create, engine) => {
  test.each(Object.keys(INSTANCES[engine]))("%s runs migrations as a URL does, and stays usable", async (name) => {
    const [byUrl, byInstance] = [[], []];
    await apply({ database: (await create()).url, migrations: migrationsFor(engine, byUrl) });
    const db = await create();
    const { database, query } = await INSTANCES[engine][name](db);
    const options = { database, migrations: migrationsFor(engine, byInstance) };
    const results = await Promise.all([apply(options), apply(options), apply(options)]);
    expect([results.flatMap(idsOf).sort(), byInstance]).toEqual([["a", "b"], byUrl]);
    expect(await db.column("SELECT first_name FROM t")).toEqual(["zoë"]);

    const broken = [{ id: "c", apply: "DELETE FROM t; DELETE FROM absent" }];
    await expect(apply({ database, migrations: broken })).rejects.toThrow(/absent/);
    await rollback(options);
    expect((await history(options)).map(({ status }) => status)).toEqual(["applied", "unapplied"]);
    await query("INSERT INTO t (first_name) VALUES ('app')");
    expect(await db.column("SELECT first_name FROM t")).toEqual(["app"]);
  });
});

onEngines(["postgres", "mysql"], (create, engine) => {
  const client = engine === "postgres" ? "pg" : "mysql2";
  const lenders = {
    Knex: (url, max = 1) => withKnex({ client, connection: url, pool: { min: 0, max } }),
    Sequelize: withSequelize,
  };

  describe.each(Object.keys(lenders))("%s", (name) => {
    test("a lost connection fails the run, and the pool replaces it", async () => {
      const db = await create();
      const { database, query } = lenders[name](db.url);
      const running = failure(apply({ database, migrations: [{ id: "a", apply: ENDLESS[engine] }] }));
      await expect.poll(() => cutSessions(db, ENDLESS[engine])).toBe(1);
      expect([(await running).code, await db.applied()]).toEqual(["MIGRATION_FAILED", []]);
      await query("CREATE TABLE mine (i INT)");
      expect(await db.tables()).toEqual(["mine"]);
    });

    test("a lease is renewed on a second connection while a statement runs", async () => {
      const db = await create();
      const { database } = lenders[name](db.url, 2);
      const stop = new AbortController();
      const migrations = [{ id: "a", apply: ENDLESS[engine] }];
      const running = failure(apply({ database, migrations, lockMode: "table", lockLease: 1, signal: stop.signal }));
      const expiries = new Set();
      const watch = async () => {
        for (const expiry of await db.column("SELECT expires_at FROM _migrate_lock")) expiries.add(expiry);
        return expiries.size;
      };
      await Promise.race([expect.poll(watch).toBeGreaterThan(1), running.then((error) => Promise.reject(error))]);
      stop.abort();
      expect([(await running).code, await db.column("SELECT locked FROM _migrate_lock")]).toEqual(["ABORTED", []]);
    });

    test("more runs than the pool has connections share a lease", async () => {
      const db = await create();
      const { database } = lenders[name](db.url, 2);
      const options = { database, migrations: [{ id: "a", apply: "CREATE TABLE t (i INT)" }], lockMode: "table" };
      const results = await Promise.all([apply(options), apply(options), apply(options), apply(options)]);
      expect([results.flatMap(idsOf), await db.tables()]).toEqual([["a"], ["t"]]);
    });

    test("wait keeps trying a server that is not there yet", async () => {
      const url = (await create()).url.replace(/:\d+\//, `:${await freePort()}/`);
      const events: string[] = [];
      const options = { ...lenders[name](url), migrations: [], wait: 0.3, onEvent: ({ type }) => events.push(type) };
      expect([(await failure(apply(options))).code, events]).toEqual(["CONNECTION_FAILED", ["wait"]]);
    });
  });
});

test.skipIf(!available.postgres)("Drizzle with replicas migrates the primary", async () => {
  const [primary, replica] = [await createDatabase.postgres(), await createDatabase.postgres()];
  const open = ({ url }) => withDrizzle(drizzlePostgres(url), "end").database;
  const database = withReplicas(open(primary), [open(replica)]);
  await apply({ database, migrations: [{ id: "a", apply: "CREATE TABLE t (i INT)" }] });
  expect([await primary.tables(), await replica.allTables()]).toEqual([["t"], []]);
});

test("a Knex transaction is refused, and goes on", async () => {
  const db = await createDatabase.sqlite();
  await INSTANCES.sqlite.Knex(db).database.transaction(async (database) => {
    await expect(apply({ database, migrations: [] })).rejects.toThrow(/inside a transaction/);
    await database.raw("CREATE TABLE mine (i INT)");
  });
  expect(await db.allTables()).toEqual(["mine"]);
});

test("a Drizzle instance from before $client is migrated through its session", async () => {
  const sqlite = new Sqlite();
  const database = Object.assign(drizzleSqlite(sqlite), { $client: undefined });
  await apply({ database, migrations: [{ id: "a", apply: "CREATE TABLE t AS SELECT 7 AS i" }] });
  expect(sqlite.prepare("SELECT i FROM t").all()).toEqual([{ i: 7 }]);
});

test.each([
  [() => new Kysely({ dialect: new SqliteDialect({ database: new Sqlite() }) }), /Kysely.*gave to its dialect/],
  [() => drizzleProxy(async () => ({ rows: [] })), /Drizzle.*gave to drizzle\(\)/],
  [() => new DataSource({ type: "better-sqlite3", database: ":memory:" }), /await dataSource.initialize\(\)/],
  [() => knex({ client: "sqlite3", useNullAsDefault: true }), /driver sqlite3.*URL/],
  [() => Promise.resolve(new Sqlite()), /is a promise/],
  [() => ({ host: "localhost" }), /must be a URL, or an open handle of one of: .*mysql2/],
])("an object without a usable connection is told what to pass: %#", async (open, message) => {
  const error = await failure(apply({ database: open(), migrations: [] }));
  expect([error.code, error.message]).toEqual(["USAGE", expect.stringMatching(message)]);
});
