import { existsSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { describe, expect, test } from "vitest";
import { apply, history, importHistory, newMigration, rollback, validate } from "../../../src/index.js";
import { readFolder } from "../../../src/sources/folders/read-folder.js";
import { type Files, folderWith } from "../../support/files.js";
import { link } from "../../support/installed.js";
import { failure, idsOf, project } from "../../support/project.js";

const knexTable = (name: string) => `
  exports.up = (knex) => knex.schema.createTable("${name}", (t) => t.increments());
  exports.down = (knex) => knex.schema.dropTable("${name}");`;
const kyselyTable = (name: string) => `
  export const up = (db) => db.schema.createTable("${name}").addColumn("i", "integer").execute();`;
const toolOf = (files: Files, layout?: string) => readFolder(folderWith(files), () => {}, layout).toolFormat()?.name;

describe("recognising a folder", () => {
  test.each([
    ["knex", knexTable("a")],
    ["knex", 'import type { Knex } from "knex"; export async function up(db: Knex) {}'],
    ["knex", "module.exports = { async up(knex) {} };"],
    ["kysely", kyselyTable("a")],
    ["kysely", "export async function up(db: Kysely<any>) {}"],
    ["node-pg-migrate", "exports.up = (pgm) => {};"],
    [undefined, "// Ported from knex.schema\nexports.up = (db, callback) => db.createTable('a', {}, callback);"],
    [
      undefined,
      'import knex from "knex"; const up = knex.raw("x"); export const apply = (db) => db.query(String(up));',
    ],
    [undefined, 'import { sql } from "kysely"; export default { apply: up }; function up() {}'],
  ])("finds %s in %s", (tool, text) => {
    expect(toolOf({ "1_a.ts": text })).toBe(tool);
  });

  test("runs no file", () => {
    const folder = folderWith({
      "1_a.cjs": `require("node:fs").writeFileSync(__dirname + "/ran", "");${knexTable("a")}`,
    });
    expect(readFolder(folder, () => {}).toolFormat()?.name).toBe("knex");
    expect(existsSync(join(folder, "ran"))).toBe(false);
  });

  test("follows the layout setting where the text shows nothing", () => {
    const files = { "1_a.js": 'module.exports = require("../make").addColumn("a");' };
    expect([toolOf(files), toolOf(files, "knex")]).toEqual([undefined, "knex"]);
  });
});

test("a library that is not installed is named before anything runs, and an import does without it", async () => {
  const p = await project({ "1_a.js": knexTable("a"), "2_b.js": knexTable("b") });
  expect((await failure(apply(p.options))).message).toMatch(/1_a\.js needs the package knex/);
  expect(await p.db.allTables()).toEqual([]);

  await p.db.query("CREATE TABLE knex_migrations (id INT, name TEXT, batch INT)");
  await p.db.query("INSERT INTO knex_migrations VALUES (1, '1_a.ts', 1)");
  expect((await importHistory({ ...p.options, from: "knex" })).marked).toEqual(["1_a"]);
});

test("a file that was ported keeps its place, and SQL that Knex would not run is passed over", async () => {
  const p = await project({
    "1_a.js": knexTable("a"),
    "2_b.ts":
      'export const apply = (db) => db.query("CREATE TABLE b (i INT)"); export const rollback = "DROP TABLE b";',
    "3_c.js": knexTable("c"),
    "3_data.sql": "DROP TABLE a;",
  });
  link(p.root, "knex");
  expect(idsOf(await apply({ ...p.options, dryRun: true }))).toEqual(["1_a", "2_b", "3_c"]);
  expect(await p.db.tables()).toEqual([]);
  await apply(p.options);
  expect(p.warnings().join()).toContain("3_data.sql is not read: knex would not run this file");
  expect(
    (await validate({ ...p.options, replay: true })).findings.filter(({ severity }) => severity === "error"),
  ).toEqual([]);
  expect(idsOf(await rollback({ ...p.options, revision: "2_b" }))).toEqual(["3_c", "2_b"]);
  expect(await p.db.tables()).toEqual(["a"]);
});

test("the code that a Kysely project keeps beside its migrations is not read", async () => {
  const p = await project({
    "001_a.ts": kyselyTable("a"),
    "index.ts": 'export * as a from "./001_a.js";',
    "provider.ts": "export const wrap = (it) => ({ up: (db) => it.up(db) });",
    "users.ts": kyselyTable("users"),
  });
  expect((await history(p.options)).map(({ id }) => id)).toEqual(["001_a", "users"]);
});

describe("a new migration", () => {
  test.each([
    ["knex", "20240101000000_a.cjs", knexTable("a"), /^20\d{12}_more\.cjs$/, "exports.up = async (knex)"],
    ["kysely", "007_a.ts", kyselyTable("a"), /^008_more\.ts$/, "export async function up(db: Kysely<any>)"],
    ["kysely", "2024-01-01_a.mjs", kyselyTable("a"), /^20\d\d-\d\d-\d\d_more\.mjs$/, "export async function up(db)"],
    ["kysely", "20240101T101010123Z-a.ts", kyselyTable("a"), /^20\d{6}T\d{9}Z_more\.ts$/, "function up"],
  ])("is written for %s, like %s", async (tool, file, text, name, beginning) => {
    const p = await project({ [file]: text });
    link(p.root, tool);
    const { id, path } = await newMigration({ ...p.options, message: "More" });
    expect(basename(path)).toMatch(name);
    expect(readFileSync(path, "utf8")).toContain(beginning);
    expect(idsOf(await apply(p.options)).at(-1)).toBe(id);
  });

  test("in SQL comes after the tool's files", async () => {
    const p = await project({ "20240101000000_a.js": knexTable("a") });
    const { id, path } = await newMigration({ ...p.options, format: "sql" });
    expect(readFileSync(path, "utf8")).toContain("-- depends: 20240101000000_a");
    expect(Object.keys(await p.statuses())).toEqual(["20240101000000_a", id]);
  });
});
