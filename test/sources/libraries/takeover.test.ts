import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { apply, history, importProject, rollback, validate } from "../../../src/index.js";
import { ALL, createDatabase, onEngines } from "../../support/engines.js";
import { type Files, folderWith } from "../../support/files.js";
import { link } from "../../support/installed.js";
import { failure, idsOf } from "../../support/project.js";

const knexTable = (name: string) => `
  exports.up = (knex) => knex.schema.createTable("${name}", (t) => t.increments());
  exports.down = (knex) => knex.schema.dropTable("${name}");`;
const typeormClass = (name: string) => `export class ${name} { async up(queryRunner) {} }`;
const knexfile = (migrations: string) =>
  `module.exports = { client: "sqlite3", connection: { filename: "app.db" }, migrations: { ${migrations} } };`;
const projectWith = (files: Files) => folderWith({ "package.json": "{}", ...files });

test.each([
  ["", ["1_x", "2_y", "3_z"]],
  ["sortDirsSeparately: true", ["1_x", "3_z", "2_y"]],
])("the folders of a knexfile run in Knex's order: %s", async (setting, order) => {
  const cwd = projectWith({
    "knexfile.js": knexfile(`directory: ["a", "b"], ${setting}`),
    ...{ "a/1_x.js": knexTable("x"), "b/2_y.js": knexTable("y"), "a/3_z.js": knexTable("z") },
  });
  link(cwd, "knex");
  await importProject({ cwd });
  expect(idsOf(await apply({ cwd }))).toEqual(order);
  expect(idsOf(await rollback({ cwd, revision: "1_x" }))).toEqual(order.toReversed());
});

test("TypeORM's timestamps order the files of all folders", async () => {
  const cwd = projectWith({
    "a/x.ts": typeormClass("X1700000000001"),
    "a/z.ts": typeormClass("Z1700000000003"),
    "b/y.ts": typeormClass("Y1700000000002"),
  });
  const { url } = await createDatabase.sqlite();
  expect((await history({ cwd, database: url, sources: ["a", "b"] })).map(({ id }) => id)).toEqual(["x", "y", "z"]);
});

test("a script among Knex's migrations is never loaded", async () => {
  const cwd = projectWith({
    "knexfile.js": knexfile(""),
    "migrations/1_x.js": knexTable("x"),
    "migrations/backfill.js": 'throw new Error("loaded");',
    "migrations/copied.js": 'Object.assign(exports, require("../shared"));',
    "shared.js": knexTable("y"),
  });
  link(cwd, "knex");
  expect((await importProject({ cwd })).pending).toEqual(["1_x", "copied"]);
  expect(idsOf(await apply({ cwd }))).toEqual(["1_x", "copied"]);
});

onEngines(ALL, (create, engine) => {
  test("a renamed table stops a run on a database that has not been imported", async () => {
    const table = engine === "postgres" ? "meta.done" : "done";
    const cwd = projectWith({ "knexfile.js": knexfile(`tableName: "${table}"`), "migrations/1_x.js": knexTable("x") });
    await importProject({ cwd });
    const db = await create();
    if (engine === "postgres") await db.query("CREATE SCHEMA meta");
    await db.query(`CREATE TABLE ${table} (id INT, name TEXT, batch INT)`);
    await db.query(`INSERT INTO ${table} VALUES (1, '1_x.js', 1)`);
    const { code, message } = await failure(apply({ cwd, database: db.url }));
    expect([code, message]).toEqual(["FOREIGN_HISTORY", expect.stringContaining(`--from knex --table ${table}`)]);
    expect((await importProject({ cwd, database: db.url })).marked).toEqual(["1_x"]);
  });
});

test.each<[string, Files]>([
  ["a knexfile beside the migrations", { "db/knexfile.js": knexfile(""), "db/migrations/1_x.js": knexTable("x") }],
  [
    "the DataSource that a script names",
    {
      "package.json": JSON.stringify({ scripts: { m: "typeorm-ts-node-commonjs migration:run -d ./src/cli.ts" } }),
      "src/cli.ts": '// typeorm\nexport default { type: "sqlite", database: "app.db" };',
      "src/migrations/x.ts": typeormClass("X1700000000001"),
    },
  ],
])("DATABASE_URL does not stand in for %s", async (_, files) => {
  const cwd = projectWith({ ...files, ".env": "DATABASE_URL=sqlite:///other.db" });
  expect((await importProject({ cwd, dryRun: true })).database).toMatch(/app\.db$/);
});

test("DATABASE_URL does not stand in for the pool in a Kysely dialect", async () => {
  const withPool = (options: string) => ({
    dryRun: true,
    cwd: projectWith({
      ".env": "DATABASE_URL=sqlite:///other.db\nAPP=sqlite:///app.db",
      "kysely.config.ts": `export default { dialect: new (class {})({ ${options} }) };`,
      "migrations/1_x.ts": "export async function up(db: Kysely<any>) {}",
    }),
  });
  expect((await importProject(withPool("connectionString: process.env.APP"))).database).toMatch(/app\.db$/);
  expect((await failure(importProject(withPool('database: "app"')))).message).toContain("cannot be read");
});

test("a replay does not run a migration that imports the application's models", async () => {
  const cwd = projectWith({
    "knexfile.js": knexfile(""),
    "models/index.js": 'exports.wipe = () => require("node:fs").writeFileSync(__dirname + "/wiped", "");',
    "migrations/1_x.js": 'exports.up = async (knex) => require("../models").wipe();',
  });
  link(cwd, "knex");
  await importProject({ cwd });
  const outcome = await validate({ cwd, replay: true }).then(JSON.stringify, String);
  expect(outcome).toContain("this migration imports ../models, and so may reach the application's real database");
  expect(existsSync(join(cwd, "models/wiped"))).toBe(false);
  await apply({ cwd });
  expect(existsSync(join(cwd, "models/wiped"))).toBe(true);
});
