import { readdirSync } from "node:fs";
import { createRequire } from "node:module";
import { join, parse } from "node:path";
import Sqlite from "better-sqlite3";
import createKnex from "knex";
import { Kysely, Migrator, MysqlDialect, PostgresDialect, SqliteDialect } from "kysely";
import mysql from "mysql2";
import { runner } from "node-pg-migrate";
import pg from "pg";
import type { TestDatabase } from "../../support/engines.js";

const require = createRequire(import.meta.url);

/** Each history stores what its library returned in the table `seen`, so that comparing two databases compares that too. */
export const KNEX = {
  "20240101000000_users.cjs": `
    exports.up = async (knex) => {
      await knex.schema.createTable("seen", (t) => { t.increments(); t.text("what"); });
      await knex.schema.createTable("users", (t) => { t.increments(); t.string("name"); t.string("old"); t.bigInteger("big"); t.datetime("born"); });
      await knex.schema.createTable("posts", (t) => { t.increments(); t.integer("user_id").unsigned().references("users.id").onDelete("CASCADE"); });
    };
    exports.down = (knex) => knex.schema.dropTable("posts").dropTable("users").dropTable("seen");`,
  "20240102000000_index.cjs": `
    exports.config = { transaction: false };
    exports.up = (knex) => knex.raw("CREATE INDEX " + (knex.client.dialect === "postgresql" ? "CONCURRENTLY " : "") + "by_name ON users (name)");
    exports.down = (knex) => knex.schema.alterTable("users", (t) => t.dropIndex([], "by_name"));`,
  "20240103000000_rebuild.cjs": `
    exports.up = async (knex) => {
      await knex.schema.alterTable("users", (t) => t.dropColumn("old"));
      await knex.schema.alterTable("users", (t) => t.string("name", 80).notNullable().defaultTo("it's").alter());
      await knex.schema.alterTable("posts", (t) => t.renameColumn("user_id", "author_id"));
    };
    exports.down = (knex) => knex.schema.alterTable("posts", (t) => t.renameColumn("author_id", "user_id"));`,
  "20240104000000_rows.cjs": `
    exports.up = async (knex) => {
      const insert = knex("users").insert({ name: "a\\\\'?;b", big: 5, born: new Date(2020, 5, 1, 12) });
      const seen = [await (knex.client.dialect === "postgresql" ? insert.returning("id") : insert)];
      await knex("posts").insert({ author_id: 1 });
      await knex.transaction(async (inner) => {
        await inner("users").insert({ id: 7, name: "undone" });
        await inner("users").insert({ id: 7, name: "again" });
      }).catch((error) => seen.push(error.code));
      seen.push(await knex("users").whereIn("id", [1, 7]).update({ big: 6 }), await knex("users").where({ id: 9 }).del());
      seen.push(await knex("users").select(), await knex("users").count("* as n").first(), await knex("posts").pluck("id"));
      seen.push(await knex.schema.hasColumn("users", "old"), await knex.schema.hasTable("posts"), await knex("posts").columnInfo());
      await knex("seen").insert(seen.map((it) => ({ what: JSON.stringify(it) })));
    };
    exports.down = (knex) => knex("seen").del();`,
};

export const KYSELY = {
  "001_users.cjs": `
    exports.up = async (db) => {
      await db.schema.createTable("seen").addColumn("what", "text").execute();
      await db.schema.createTable("users").addColumn("id", "integer", (c) => c.primaryKey()).addColumn("name", "varchar(40)").execute();
    };
    exports.down = async (db) => { for (const name of ["users", "seen"]) await db.schema.dropTable(name).execute(); };`,
  // As file names, this one would come before the one above.
  "001_users-big.cjs": `
    exports.up = (db) => db.schema.alterTable("users").addColumn("big", "bigint").execute();
    exports.down = (db) => db.schema.alterTable("users").dropColumn("big").execute();`,
  "002_index.cjs": `
    exports.up = (db) => db.schema.createIndex("by_name").on("users").column("name").execute();`,
  "003_rows.cjs": `
    const { sql } = require("kysely");
    exports.up = async (db) => {
      const seen = [db.isTransaction, await db.insertInto("users").values({ id: 4, name: "a\\\\'?", big: 5 }).execute()];
      const undone = async (inner) => { await inner.deleteFrom("users").execute(); throw new Error("undone"); };
      if (!db.isTransaction) await db.transaction().execute(undone).catch((error) => seen.push(error.message));
      seen.push((await db.updateTable("users").set({ big: 6 }).executeTakeFirst()).numUpdatedRows);
      seen.push(await db.selectFrom("users").selectAll().limit(5).execute(), (await sql\`SELECT count(*) AS n FROM users\`.execute(db)).rows);
      const text = (it) => JSON.stringify(it, (_, value) => (typeof value === "bigint" ? value + "n" : value));
      await db.insertInto("seen").values(seen.map((it) => ({ what: text(it) }))).execute();
    };
    exports.down = (db) => db.deleteFrom("seen").execute();`,
};

export const NODE_PG_MIGRATE = {
  "1_users.cjs": `
    exports.shorthands = { tag: { type: "varchar(12)", notNull: true, default: "x" } };
    exports.up = (pgm) => { pgm.createTable("users", { id: "id", name: "tag" }); pgm.createTable("seen", { what: "text" }); };`,
  "2_posts.sql":
    "-- Up Migration\nCREATE TABLE posts (user_id int REFERENCES users);\n-- Down Migration\nDROP TABLE posts;\n",
  "10_index.ts": `
    import type { MigrationBuilder } from "node-pg-migrate";
    export function up(pgm: MigrationBuilder) { pgm.noTransaction(); pgm.createIndex("posts", "user_id", { concurrently: true }); }
    export function down(pgm: MigrationBuilder) { pgm.dropIndex("posts", "user_id"); }`,
  "11_tag.cjs": `exports.up = (pgm, run) => { pgm.addColumns("posts", { tag: "tag" }); setTimeout(run); };`,
  "12_rows.mjs": `
    export async function up(pgm) {
      const { rowCount } = await pgm.db.query("INSERT INTO users (name) SELECT unnest($1::text[])", [["a", 'b"']]);
      const rows = await pgm.db.select("SELECT count(*), date '2020-06-01', interval '1 day', array_agg(name::name) FROM users");
      await pgm.db.query("INSERT INTO seen VALUES ($1)", [JSON.stringify([rowCount, rows])]);
      pgm.sql("UPDATE users SET name = upper(name)");
    }
    export const down = (pgm) => pgm.sql("DELETE FROM seen");`,
};

/** Has the tool itself apply the first `count` migrations of a folder. */
type Oracle = (db: TestDatabase, folder: string, count: number) => Promise<void>;

export const runKnex: Oracle = async (db, directory, count) => {
  const client = { sqlite: "better-sqlite3", postgres: "pg", mysql: "mysql2" }[db.engine];
  const connection = { sqlite: { filename: db.name }, postgres: db.url, mysql: { uri: db.url, database: db.name } };
  const knex = createKnex({ client, connection: connection[db.engine], useNullAsDefault: db.engine === "sqlite" });
  try {
    for (let done = 0; done < count; done++) await knex.migrate.up({ directory });
  } finally {
    await knex.destroy();
  }
};

export const runKysely: Oracle = async ({ engine, name, url }, folder, count) => {
  const dialect = {
    sqlite: () => new SqliteDialect({ database: new Sqlite(name) }),
    postgres: () => new PostgresDialect({ pool: new pg.Pool({ connectionString: url }) }),
    mysql: () => new MysqlDialect({ pool: mysql.createPool(url) as never }),
  }[engine]();
  const files = readdirSync(folder).filter((file) => file.endsWith(".cjs"));
  const migrations = Object.fromEntries(files.map((file) => [parse(file).name, require(join(folder, file))]));
  const db = new Kysely({ dialect });
  const migrator = new Migrator({ db, provider: { getMigrations: async () => migrations } });
  const { error } = await migrator.migrateTo(Object.keys(migrations).sort()[count - 1]).finally(() => db.destroy());
  if (error) throw error;
};

export const runNodePgMigrate: Oracle = async ({ url }, dir, count) => {
  await runner({ databaseUrl: url, dir, count, direction: "up", migrationsTable: "pgmigrations", log() {} });
};
