import { expect, test } from "vitest";
import { apply, group, step } from "../../src/index.js";
import { write } from "../support/files.js";
import { project } from "../support/project.js";

const FILES = {
  "a.ts": `import type { Db } from "slinky-migrate";
import { name } from "./lib/name.js";
enum Kind { Table = "TABLE" }
const table: string = await Promise.resolve(name);
export const apply = (db: Db) => db.query(\`CREATE \${Kind.Table} \${table} (i INT)\`);
export const rollback = (db: Db) => db.query("DROP TABLE a");`,
  "lib/name.ts": 'export const name: string = "a";',
  "b.mts":
    'import { step } from "slinky-migrate"; export const steps = [step("CREATE TABLE b (i INT); SELECT 1", "DROP TABLE b")];',
  "c.js": 'export default { apply: "CREATE TABLE c (i INT)", rollback: "DROP TABLE c" };',
  "d.mjs":
    'export const depends = "e"; export const apply = "CREATE TABLE d AS SELECT * FROM e", rollback = "DROP TABLE d";',
  "e.cjs":
    'const { step } = require("slinky-migrate"); module.exports = { steps: [step("CREATE TABLE e (i INT)", "DROP TABLE e")] };',
  "f.js": 'exports.apply = (db) => db.query("CREATE TABLE f (i INT)"); exports.rollback = "DROP TABLE f";',
};

test.each(["module", "commonjs"])("every kind of file runs in a %s project with no set-up", async (type) => {
  const p = await project(FILES);
  write(p.root, { "package.json": JSON.stringify({ type }) });
  expect(await p.cli("apply")).toMatchObject({ code: 0, stderr: "" });
  expect(await p.db.tables()).toEqual(["a", "b", "c", "d", "e", "f"]);
  expect(await p.cli("rollback", "--all")).toMatchObject({ code: 0, stderr: "" });
  expect(await p.db.tables()).toEqual([]);
});

test("every migration gets the default export of a CommonJS module, and not only the first to import it", async () => {
  const code = (
    table,
  ) => `import slug from "slug"; import limit from "./lib/limit.cjs"; import { calls, count } from "./lib/calls.ts";
    export async function apply(db) {
      count();
      const again = (await import("slug")).default;
      await db.query(\`CREATE TABLE \${slug("${table}")}_\${limit}_\${again === slug}_\${calls} (i INT)\`);
    }`;
  const p = await project({
    "a.ts": code("A"),
    "b.mjs": code("B"),
    "lib/limit.cjs": "module.exports = 5;",
    "lib/calls.ts": "export let calls = 0; export const count = () => calls++;",
  });
  write(p.root, { "node_modules/slug/index.js": "module.exports = (text) => text.toLowerCase();" });
  expect(await p.cli("apply")).toMatchObject({ code: 0, stderr: "" });
  expect(await p.db.tables()).toEqual(["a_5_true_1", "b_5_true_2"]);
});

test("a failed query names the line of the migration that sent it", async () => {
  const p = await project({
    "a.ts": 'type T = 1;\nexport async function apply(db: any) {\n  await db.query("SELECT * FROM absent");\n}',
  });
  expect((await p.cli("apply")).stderr).toMatch(/migrations\/a\.ts:3: no such table: absent/);
});

test.each([
  ["export const up = () => {};", /a\.ts: the file exports neither apply nor steps/],
  ["export const apply = 5;", /must each be a function or a string/],
  ["export const apply = (;", /a\.ts cannot be loaded/],
  ['export const apply = "", depends = [1];', /depends must be an array of migration ids/],
  ['export const steps = [{ apply: "", ignore_errors: "all" }];', /unknown option "ignore_errors"/],
])("%s is refused", async (text, message) => {
  const p = await project({ "a.ts": text });
  await expect(apply(p.options)).rejects.toMatchObject({
    code: "BAD_MIGRATION",
    message: expect.stringMatching(message),
  });
});

test("groups nested past the limit are refused", async () => {
  let nested = step("SELECT 1");
  for (let depth = 0; depth < 100_000; depth++) nested = group([nested]);
  const migrations = [{ id: "a", steps: [nested] }];
  await expect(apply({ database: "sqlite:///:memory:", migrations })).rejects.toMatchObject({ code: "LIMIT_EXCEEDED" });
});
