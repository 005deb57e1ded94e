import { describe, expect, test } from "vitest";
import { apply, importHistory, pending, rollback } from "../../../src/index.js";
import { ALL, createDatabase, onEngines } from "../../support/engines.js";
import { type Files, write } from "../../support/files.js";
import { link } from "../../support/installed.js";
import { failure, idsOf, project } from "../../support/project.js";
import { SEQUELIZE } from "./orm-histories.js";

async function using(library: string, files: Files, create = createDatabase.sqlite) {
  const p = await project(files, create);
  link(p.root, library);
  return p;
}

const up = (body: string) =>
  `exports.up = async (queryInterface, Sequelize) => { const { sequelize } = queryInterface; ${body} };`;
const migration = (name: string, body: string, head = "") => `
  import { MigrationInterface, QueryRunner, Table } from "typeorm"; ${head}
  export class ${name} implements MigrationInterface { public async up(queryRunner: QueryRunner): Promise<void> { ${body} } }`;
const sql = (text: string) => `await queryRunner.query(\`${text}\`);`;

describe.each([
  ["sequelize", "1-a", `throw new Error("ran"); ${up("")}`, up("")],
  [
    "typeorm",
    "1700000000001-A",
    `throw new Error("ran"); ${migration("A1700000000001", "")}`,
    migration("A1700000000001", ""),
  ],
])("%s", (library, id, throwing, plain) => {
  test("is recognised without running a file, and is named if it is not installed", async () => {
    const p = await project({ [`${id}.ts`]: throwing });
    expect(await pending(p.options)).toEqual([id]);
    p.write({ [`${id}.ts`]: plain });
    expect((await p.cli("apply")).stderr).toContain(`needs the package ${library}`);
  });
});

describe("Sequelize", () => {
  test("runs on SQLite with no driver of its own", async () => {
    const p = await using("sequelize", SEQUELIZE);
    await apply(p.options);
    expect(await p.db.column("SELECT name FROM users")).toEqual(["a\\'?;$1", "d", "c"]);
    const seen = await p.db.column("SELECT what FROM seen");
    expect(seen.slice(0, 4)).toEqual(["SequelizeDatabaseError", "1", "[2,3]", "[1]"]);
    expect(seen[4]).toContain('"born":"2020-06-01T12:00:00.000Z","day":"2020-06-01"');
    await rollback({ ...p.options, count: 5 });
    expect(await p.db.tables()).toEqual([]);
  });

  test("serves each context that Umzug is given", async () => {
    const p = await using("sequelize", {
      "1.mjs": `export const up = ({ context: queryInterface, name }) => queryInterface.createTable("a" + name[0], { i: "INT" });`,
      "2.ts": `import { DataTypes } from "sequelize";
        export const up = ({ context: sequelize }) => sequelize.getQueryInterface().createTable("b", { i: DataTypes.INTEGER });`,
      "3.js": `exports.up = ({ context: { queryInterface, DataTypes } }) => queryInterface.createTable("c", { i: DataTypes.INTEGER });`,
      "4.js": `export default { up: ({ context }) => context.transaction((transaction) => context.query("CREATE TABLE d (i INT)", { transaction })) };`,
    });
    await apply(p.options);
    expect(await p.db.tables()).toEqual(["a1", "b", "c", "d"]);
  });

  test("imports a table that has timestamps, and the names of compiled files", async () => {
    const p = await using("sequelize", { "1-a.ts": up(""), "2-b.ts": up("") });
    await p.db.query("CREATE TABLE SequelizeMeta AS SELECT '1-a.js' AS name, 1 AS createdAt, 1 AS updatedAt");
    expect((await importHistory({ ...p.options, from: "sequelize" })).marked).toEqual(["1-a"]);
  });

  test("waits for what a migration does not await, and fails with it", async () => {
    const p = await using("sequelize", {
      "1.js": up(
        `queryInterface.createTable("a", { i: "INT" }).then(() => queryInterface.renameColumn("a", "i", "j"));`,
      ),
      "2.js": up(`queryInterface.createTable("b", { i: "INT" }).then(() => sequelize.query("DROP TABLE absent"));`),
    });
    expect((await failure(apply(p.options))).message).toContain("no such table: absent");
    expect([await p.db.applied(), await p.db.tables(), await p.db.column("SELECT j FROM a")]).toEqual([
      ["1"],
      ["a"],
      [],
    ]);
  });

  test("fails a migration whose rollback has undone a write from outside its transaction", async () => {
    const body = `const own = await sequelize.transaction(); await sequelize.query("CREATE TABLE a (i INT)"); await own.rollback();`;
    const p = await using("sequelize", { "1.js": up(body) });
    expect((await failure(apply(p.options))).message).toContain("the rollback undid those writes too");
    expect(await p.db.applied()).toEqual([]);
  });

  onEngines(["postgres"], (create) => {
    test("a failure undoes the whole migration, with the transactions that it has committed", async () => {
      const own = `await sequelize.transaction((transaction) => queryInterface.createTable("a", { i: "INT" }, { transaction }));`;
      const p = await using("sequelize", { "1.js": up(`${own} await sequelize.query("SELECT absent");`) }, create);
      expect((await failure(apply(p.options))).message).toContain('column "absent" does not exist');
      expect([await p.db.tables(), await p.statuses()]).toEqual([[], { 1: "unapplied" }]);
    });

    test("uses a new value of an enum, and the time zone of the config that .sequelizerc names", async () => {
      const statements = [
        "CREATE TYPE e AS ENUM ('a')",
        "ALTER TYPE e ADD VALUE 'b'",
        "CREATE TABLE t AS SELECT 'b'::e, timestamptz '2020-01-01 00:00Z'::text AS at",
      ];
      const p = await using(
        "sequelize",
        { "1.js": up(statements.map((it) => `await sequelize.query("${it}");`).join("")) },
        create,
      );
      write(p.root, {
        ".sequelizerc": `module.exports = { config: require("path").resolve("db", "options.json") };`,
        "db/options.json": JSON.stringify({ [process.env.NODE_ENV ?? ""]: { timezone: "+02:00" } }),
      });
      await apply(p.options);
      expect(await p.db.query("SELECT * FROM t")).toEqual([{ e: "b", at: "2020-01-01 02:00:00+02" }]);
    });
  });
});

describe("TypeORM", () => {
  test("passes over a list of the migrations, and keeps the place and the row of a ported file", async () => {
    const p = await using("typeorm", {
      "z.ts": migration("Z1700000000001", sql("DELETE FROM log WHERE name = 'Old1700000000009'")),
      "1700000000002-B.ts": `export const apply = "CREATE TABLE b (i INT)";`,
      "1700000000003-C.ts": migration("C1700000000003", sql("CREATE TABLE c (i INT)")),
      "index.ts": `export * from "./z";`,
    });
    await p.db.query("CREATE TABLE migrations (id, timestamp, name)");
    await p.db.query("INSERT INTO migrations VALUES (1, 1, 'Z1700000000001'), (2, 2, 'B1700000000002')");
    expect((await importHistory({ ...p.options, from: "typeorm" })).marked).toEqual(["z", "1700000000002-B"]);
    expect(idsOf(await apply(p.options))).toEqual(["1700000000003-C"]);
  });

  test.each([
    [`${migration("A1700000000001", "")} export class B1700000000002 { up() {} }`, "more than one migration"],
    [migration("Plain", ""), "does not end with the 13 digits"],
    [`export class A { name = "A" + 1700000000001; up(queryRunner) {} }`, 'the property name = "A1700000000001"'],
  ])("refuses a file that has no one place in the order: %#", async (text, problem) => {
    const p = await using("typeorm", { "1-a.ts": text });
    expect((await failure(apply(p.options))).message).toContain(problem);
  });

  test("takes the naming strategy from the DataSource, unless loading that would connect", async () => {
    const table = `{ name: "a", columns: [{ name: "i", type: "int" }], indices: [{ columnNames: ["i"] }] }`;
    const p = await using("typeorm", {
      "a.ts": migration("A1700000000001", `await queryRunner.createTable(new Table(${table}));`),
    });
    const config = `import { DataSource, DefaultNamingStrategy } from "typeorm";
      class Names extends DefaultNamingStrategy { indexName() { return "chosen"; } }
      export const source = new DataSource({ type: "better-sqlite3", database: ":memory:", namingStrategy: new Names() });\n`;
    const scripts = { migrate: "typeorm-ts-node-commonjs migration:run -d db/source.ts" };
    write(p.root, { "package.json": JSON.stringify({ scripts }), "db/source.ts": `${config}source.initialize();` });
    expect((await failure(apply(p.options))).message).toContain("would connect to its database");
    write(p.root, { "db/source.ts": config });
    await apply(p.options);
    expect(await p.db.column("SELECT name FROM pragma_index_list('a')")).toEqual(["chosen"]);
  });

  onEngines(ALL, (create) => {
    test("has the entities that a migration imports, and the table typeorm_metadata", async () => {
      const body = `${sql("CREATE TABLE pet (id INT PRIMARY KEY)")} await queryRunner.manager.getRepository(Pet).save({ id: 4 });
        ${sql("INSERT INTO typeorm_metadata (type, name) VALUES ('VIEW', 'pets')")}`;
      const p = await using(
        "typeorm",
        { "a.ts": migration("A1700000000001", body, `import { Pet } from "../pet";`) },
        create,
      );
      write(p.root, {
        "pet.ts": `import { Entity, PrimaryColumn } from "typeorm"; @Entity() export class Pet { @PrimaryColumn() id: number; }`,
      });
      await apply(p.options);
      expect(await p.db.query("SELECT id, name FROM pet, typeorm_metadata")).toEqual([{ id: 4, name: "pets" }]);
    });
  });

  onEngines(["postgres"], (create) => {
    test("installs the extensions that generated SQL needs, and lets a migration commit early", async () => {
      const table = sql(
        `CREATE TABLE "a" ("id" uuid DEFAULT uuid_generate_v4(), "mail" citext, "cube" text DEFAULT '" hstore')`,
      );
      const index = `await queryRunner.commitTransaction(); ${sql("CREATE INDEX CONCURRENTLY ON a (id)")} await queryRunner.startTransaction();`;
      const files = { "a.ts": migration("A1700000000001", table), "b.ts": migration("B1700000000002", index) };
      const p = await using("typeorm", files, create);
      expect(idsOf(await apply(p.options))).toEqual(["a", "b"]);
      expect(await p.db.column("SELECT extname FROM pg_extension ORDER BY 1")).toEqual([
        "citext",
        "plpgsql",
        "uuid-ossp",
      ]);
    });
  });
});
