import { readdirSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { Sequelize } from "sequelize";
import { DataSource } from "typeorm";
import type { TestDatabase } from "../../support/engines.js";

const require = createRequire(import.meta.url);

/** Each history stores what its library returned in the table `seen`, so that comparing two databases compares that too. */
export const SEQUELIZE = {
  "20240101000000-users.cjs": `
    module.exports = {
      async up(queryInterface, Sequelize) {
        const id = { type: Sequelize.INTEGER, primaryKey: true, autoIncrement: true };
        await queryInterface.createTable("seen", { id, what: Sequelize.TEXT });
        await queryInterface.createTable("users", { id, name: Sequelize.STRING, old: Sequelize.STRING, born: Sequelize.DATE, day: Sequelize.DATEONLY });
        await queryInterface.createTable("posts", { id, user_id: { type: Sequelize.INTEGER, references: { model: "users" } } });
      },
      async down(queryInterface) { for (const name of ["posts", "users", "seen"]) await queryInterface.dropTable(name); },
    };`,
  "20240102000000-index.cjs": `
    exports.up = (queryInterface) => queryInterface.addIndex("posts", ["id", "user_id"], { concurrently: true });
    exports.down = (queryInterface) => queryInterface.removeIndex("posts", ["id", "user_id"]);`,
  "20240103000000-rebuild.cjs": `
    exports.up = (queryInterface, { STRING, ENUM }) => queryInterface.sequelize.transaction(async (transaction) => {
      await queryInterface.removeColumn("users", "old", { transaction });
      await queryInterface.changeColumn("users", "name", { type: STRING(80), allowNull: false, defaultValue: "x" }, { transaction });
      await queryInterface.addColumn("posts", "state", ENUM("new", "old"), { transaction });
    });
    exports.down = (queryInterface) => queryInterface.removeColumn("posts", "state");`,
  "20240104000000-tolerant.cjs": `
    exports.up = async (queryInterface, Sequelize) => {
      const what = await queryInterface.addColumn("users", "name", Sequelize.TEXT).catch((error) => error.name);
      await queryInterface.bulkInsert("seen", [{ what }]);
    };
    exports.down = (queryInterface) => queryInterface.bulkDelete("seen", {});`,
  "20240105000000-rows.cjs": `
    exports.up = async (queryInterface, Sequelize) => {
      const { sequelize } = queryInterface;
      const User = sequelize.define("user", { name: Sequelize.STRING, born: Sequelize.DATE, day: Sequelize.DATEONLY }, { timestamps: false });
      const born = new Date("2020-06-01T12:00:00Z");
      const seen = [(await User.create({ name: "a\\\\'?;$1", born, day: "2020-06-01" })).id];
      seen.push((await User.bulkCreate([{ name: "b" }, { name: "c" }])).map(({ id }) => id));
      const transaction = await sequelize.transaction();
      await queryInterface.bulkDelete("users", {}, { transaction });
      await transaction.rollback();
      seen.push(await User.update({ name: "d" }, { where: { id: 2 } }), await User.findAll({ order: ["id"] }));
      seen.push(await sequelize.query("SELECT name FROM users WHERE id IN ($2, $1) AND name <> '$$1' ORDER BY id", { bind: [1, 3], type: "SELECT" }));
      seen.push(await queryInterface.describeTable("posts"), (await queryInterface.showIndex("posts")).map(({ name }) => name));
      await queryInterface.bulkInsert("seen", seen.map((it) => ({ what: JSON.stringify(it) })));
    };
    exports.down = (queryInterface) => queryInterface.bulkDelete("users", {});`,
};

/** The names of the files would give another order than those of the classes do. */
export const TYPEORM = {
  "users.cjs": `
    const { Table } = require("typeorm");
    module.exports = class Users1700000000001 {
      async up(queryRunner) {
        const id = { name: "id", type: "integer", isPrimary: true, isGenerated: true, generationStrategy: "increment" };
        const text = (name) => ({ name, type: "varchar", length: "40", isNullable: true });
        await queryRunner.createTable(new Table({ name: "seen", columns: [id, { name: "what", type: "text" }] }));
        await queryRunner.createTable(new Table({ name: "users", columns: [id, text("name"), text("old"), { name: "big", type: "bigint", default: 5 }] }));
        const foreignKeys = [{ columnNames: ["user_id"], referencedTableName: "users", referencedColumnNames: ["id"], onDelete: "CASCADE" }];
        await queryRunner.createTable(new Table({ name: "posts", columns: [id, { name: "user_id", type: "integer" }], foreignKeys }));
      }
      async down(queryRunner) { for (const name of ["posts", "users", "seen"]) await queryRunner.dropTable(name); }
    };`,
  "by-name.cjs": `
    exports.Index = class Index1700000000009 {
      name = "ByName1700000000002";
      transaction = false;
      async up(queryRunner) {
        await queryRunner.query("CREATE INDEX " + (queryRunner.connection.options.type === "postgres" ? "CONCURRENTLY " : "") + "by_name ON users (name)");
      }
      async down(queryRunner) { await queryRunner.dropIndex("users", "by_name"); }
    };`,
  "1700000000003-rebuild.cjs": `
    const { TableColumn } = require("typeorm");
    exports.Rebuild1700000000003 = class Rebuild1700000000003 {
      async up(queryRunner) {
        await queryRunner.query("INSERT INTO users (name) VALUES ('first')");
        await queryRunner.query("INSERT INTO posts (user_id) VALUES (1)");
        await queryRunner.dropColumn("users", "old");
        await queryRunner.addColumn("users", new TableColumn({ name: "age", type: "integer", default: 3 }));
        await queryRunner.renameColumn("posts", "user_id", "author_id");
      }
      async down(queryRunner) { await queryRunner.renameColumn("posts", "author_id", "user_id"); }
    };`,
  "1600000000000-rows.cjs": `
    exports.Rows1700000000004 = class Rows1700000000004 {
      async up(queryRunner) {
        const build = () => queryRunner.manager.createQueryBuilder();
        const seen = [queryRunner.isTransactionActive];
        await build().insert().into("users", ["name"]).values({ name: "a\\\\'?;b" }).execute();
        await queryRunner.manager.transaction(async (inner) => {
          await inner.query("DELETE FROM posts");
          await inner.query("INSERT INTO users (id) VALUES (1)");
        }).catch((error) => seen.push(error.name, error.driverError.code));
        seen.push((await build().update("users").set({ age: 6 }).where("id > :id", { id: 0 }).execute()).affected);
        seen.push(await queryRunner.query("SELECT * FROM users ORDER BY id"), await queryRunner.query("SELECT count(*) AS n FROM posts"));
        seen.push(await queryRunner.hasColumn("users", "old"), (await queryRunner.getTable("posts")).columns);
        await build().insert().into("seen", ["what"]).values(seen.map((it) => ({ what: JSON.stringify(it) }))).execute();
      }
      async down(queryRunner) { await queryRunner.query("DELETE FROM seen"); }
    };`,
};

/** Does what sequelize-cli does: calls each `up` with no transaction, and then records the file's name. */
export async function runSequelize({ url }: TestDatabase, folder: string, count: number) {
  const sequelize = new Sequelize(url, { logging: false });
  const name = { type: "VARCHAR(255)", primaryKey: true };
  const Meta = sequelize.define("SequelizeMeta", { name }, { tableName: "SequelizeMeta", timestamps: false });
  try {
    await Meta.sync();
    for (const file of readdirSync(folder)
      .filter((it) => it.endsWith(".cjs"))
      .sort()
      .slice(0, count)) {
      await require(join(folder, file)).up(sequelize.getQueryInterface(), Sequelize);
      await Meta.create({ name: file });
    }
  } finally {
    await sequelize.close();
  }
}

export async function runTypeorm({ engine, name, url }: TestDatabase, folder: string, count: number) {
  const place = {
    sqlite: { type: "better-sqlite3", database: name },
    postgres: { type: "postgres", url },
    mysql: { type: "mariadb", url },
  } as const;
  const migrations = Object.keys(TYPEORM)
    .slice(0, count)
    .map((file) => join(folder, file));
  const dataSource = await new DataSource({ ...place[engine], migrations }).initialize();
  await dataSource.runMigrations({ transaction: "each" }).finally(() => dataSource.destroy());
}
