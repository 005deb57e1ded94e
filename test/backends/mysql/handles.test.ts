import { drizzle } from "drizzle-orm/mysql2";
import knex from "knex";
import callbacks from "mysql2";
import mysql from "mysql2/promise";
import { Sequelize } from "sequelize";
import { DataSource } from "typeorm";
import { expect, test } from "vitest";
import { apply, type Db } from "../../../src/index.js";
import { cleanUp } from "../../support/clean-up.js";
import { onEngines } from "../../support/engines.js";

const OWN_WAYS = {
  ...{ typeCast: () => "cast", rowsAsArray: true, nestTables: "_", dateStrings: true, timezone: "+05:00" },
  ...{ namedPlaceholders: true, queryFormat: (sql: string) => sql.replace(":x", "1"), decimalNumbers: true },
  ...{ supportBigNumbers: false, jsonStrings: true, charset: "latin1", flags: ["-FOUND_ROWS", "-SESSION_TRACK"] },
};

function closing<T>(handle: T, close: (handle: T) => unknown) {
  cleanUp(() => close(handle));
  return handle;
}

const HANDLES = {
  connection: async (uri) => closing(await mysql.createConnection({ uri, ...OWN_WAYS }), (it) => it.end()),
  pool: (uri) => closing(mysql.createPool({ uri, ...OWN_WAYS, typeCast: false }), (it) => it.end()),
  "callback connection": (uri) =>
    closing(callbacks.createConnection({ uri, ...OWN_WAYS, charset: "utf8", disableEval: true }), (it) => it.end()),
  "callback pool": (uri) =>
    closing(callbacks.createPool({ uri, ...OWN_WAYS, flags: [], multipleStatements: true }), (it) => it.end()),
  Drizzle: (uri) => closing(drizzle(uri).$client, (it) => it.end()),
  async Knex(uri) {
    const { client } = closing(knex({ client: "mysql2", connection: `${uri}?dateStrings=true` }), (it) => it.destroy());
    return closing(await client.acquireConnection(), (it) => client.releaseConnection(it));
  },
  async Sequelize(uri) {
    const { connectionManager: pool } = closing(
      new Sequelize(uri, { timezone: "-04:00", keepDefaultTimezone: true }),
      (it) => it.close(),
    );
    return closing(await pool.getConnection({ type: "write" }), (it) => pool.releaseConnection(it));
  },
  async TypeORM(url) {
    const source = await new DataSource({ type: "mysql", url, driver: callbacks }).initialize();
    return closing(source, (it) => it.destroy()).driver.pool;
  },
};

onEngines(["mysql"], (create) => {
  /** What a migration reads, and what the database holds after it has written. */
  async function observe(open: (url: string) => unknown) {
    const db = await create();
    const seen: unknown[] = [];
    async function work(it: Db) {
      await it.query(`CREATE TABLE t (zoë TEXT, big BIGINT, price DECIMAL(30, 2), at DATETIME, stamp TIMESTAMP NULL,
        doc JSON, bytes BLOB) CHARSET utf8mb4`);
      const time = new Date("2024-05-06T07:08:09Z");
      await it.sql`INSERT INTO t VALUES (${"ж😀"}, ${2n ** 62n}, ${"12345678901234567890.10"}, ${time}, ${time},
        ${{ a: [1] }}, ${Buffer.from([255])})`;
      seen.push(await it.query("SELECT *, ':x ?😀' AS text, @@collation_connection AS co FROM t"));
      seen.push(await it.sql`SELECT * FROM t WHERE big > ${0}`);
    }
    await apply({ database: await open(db.url), migrations: [{ id: "a", apply: work }] });
    return {
      seen,
      stored: await db.query("SELECT hex(zoë) AS text, concat(at) AS at, unix_timestamp(stamp) FROM t"),
    };
  }

  test.each(Object.entries(HANDLES))("a migration sees through a %s what it sees by URL", async (_, open) => {
    const expected = await observe((url) => url);
    const row = { zoë: "ж😀", big: 2n ** 62n, price: "12345678901234567890.10", at: new Date("2024-05-06T07:08:09Z") };
    expect(expected.seen).toMatchObject([[row], [row]]);
    expect(await observe(open)).toEqual(expected);
  });

  test("a session keeps its time zone and its sql_mode for the migrations", async () => {
    const db = await create();
    const database = closing(await mysql.createConnection(db.url), (it) => it.end());
    await database.query("SET time_zone = '+03:00'");
    // mysql2 asks for IGNORE_SPACE, without which this call is a syntax error.
    const migration = { id: "a", apply: "CREATE TABLE t AS SELECT CONCAT(@@time_zone, COUNT (*)) AS seen" };
    await apply({ database, migrations: [migration] });
    expect(await db.column("SELECT seen FROM t")).toEqual(["+03:001"]);
  });

  test("the application's own queries keep their settings, in db.raw and afterwards", async () => {
    const db = await create();
    const pool = mysql.createPool({
      uri: db.url,
      ...OWN_WAYS,
      namedPlaceholders: false,
      typeCast: true,
      nestTables: false,
      connectionLimit: 1,
    });
    cleanUp(() => pool.end());
    const ask = async (it) => (await it.query("SELECT :x, 'é', 1.5, DATE '2024-05-06'"))[0];
    const session = async () =>
      (await pool.query("SELECT @@character_set_results, @@collation_connection, @@sql_mode"))[0];
    const [expected, before] = [[[1, "é", 1.5, "2024-05-06"]], await session()];
    let inside: unknown;
    await apply({ database: pool, migrations: [{ id: "a", apply: async ({ raw }) => (inside = await ask(raw)) }] });
    expect([inside, await ask(pool), await session()]).toEqual([expected, expected, before]);
  });
});
