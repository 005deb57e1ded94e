import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { apply } from "../../src/index.js";
import { resolveImport } from "../../src/sources/code/loader.js";
import { createDatabase } from "../support/engines.js";
import { folderWith } from "../support/files.js";

const paths = (map, options = {}, rest = {}) =>
  JSON.stringify({ compilerOptions: { paths: map, ...options }, ...rest });
const named = (name) => `export const name: string = "${name}";`;
/** A migration that creates the table whose name it imports. */
const importing = (specifier) =>
  `import { name } from "${specifier}"; export const apply = \`CREATE TABLE \${name} (i INT)\`;`;
const INSTALLED = { "node_modules/knex/index.js": 'exports.name = "installed";' };

async function tablesAfter(root, sources = ["migrations"]) {
  const db = await createDatabase.sqlite();
  await apply({ cwd: root, config: false, database: db.url, sources });
  return db.tables();
}

describe("a migration imports through", () => {
  const base = { "migrations/a.ts": importing("@/name"), "src/name.ts": named("right") };
  test.each([
    ["paths without a baseUrl", { "tsconfig.json": paths({ "@/*": ["./src/*"] }) }],
    ["paths under a baseUrl", { "tsconfig.json": paths({ "@/*": ["*"] }, { baseUrl: "src" }) }],
    [
      "a baseUrl alone",
      { "tsconfig.json": paths(undefined, { baseUrl: "src" }), "migrations/a.ts": importing("name") },
    ],
    [
      "a tsconfig with a BOM, comments and trailing commas",
      { "tsconfig.json": '\uFEFF// a\n{ /* b */ "compilerOptions": { "paths": { "@/*": ["./src/*",], }, }, }' },
    ],
    [
      "the last of several configs that it extends, relative to that one",
      {
        "tsconfig.json": '{ "extends": ["./first", "./config/middle.json"] }',
        "first.json": paths({ "@/*": ["./wrong/*"] }),
        "wrong/name.ts": named("wrong"),
        "config/middle.json": '{ "extends": "./deep/last.json" }',
        "config/deep/last.json": paths({ "@/*": ["../../src/*"] }),
      },
    ],
    [
      "a package's config that speaks of configDir",
      {
        "tsconfig.json": '{ "extends": "@acme/config/base.json" }',
        "node_modules/@acme/config/base.json": paths({ "@/*": [`\${configDir}/src/*`] }),
      },
    ],
    [
      "the first target that exists and is no declaration, of the longest pattern",
      {
        "tsconfig.json": paths({
          "*": ["./wrong.ts"],
          "@/*": ["./absent/*", "./types/*.d.ts", "./src/*", "./wrong.ts"],
        }),
        "types/name.d.ts": "export declare const name: string;",
        "wrong.ts": named("wrong"),
      },
    ],
    [
      "a .js specifier for a .ts file",
      { "tsconfig.json": paths({ "@/*": ["./src/*"] }), "migrations/a.ts": importing("@/name.js") },
    ],
    [
      "an exact pattern that leads to a folder's index, and on through that file's own imports",
      {
        "tsconfig.json": paths({ "@/name": ["./lib"], "~/*": ["./src/*"] }),
        "lib/index.ts": 'export * from "~/plain.mjs";',
        "src/plain.mjs": 'export { name } from "~/name";',
      },
    ],
    [
      "the referenced project that includes it, though another is missing and one refers back",
      {
        "tsconfig.json": JSON.stringify({
          files: [],
          references: [{ path: "./absent" }, { path: "./tsconfig.web.json" }, { path: "./tsconfig.db.json" }],
        }),
        "tsconfig.web.json": paths({ "@/*": ["./web/*"] }, {}, { include: ["web"], references: [{ path: "." }] }),
        "tsconfig.db.json": paths({ "@/*": ["./src/*"] }, {}, { include: ["migrations", "src"] }),
        "web/name.ts": named("wrong"),
      },
    ],
    [
      "the nearest tsconfig, though that does not include it",
      { "tsconfig.json": paths({ "@/*": ["./src/*"] }, {}, { include: ["src"] }) },
    ],
    [
      "import(), with a computed specifier",
      {
        "tsconfig.json": paths({ "@/*": ["./src/*"] }),
        "migrations/a.ts":
          'export const apply = async (db) => db.query("CREATE TABLE " + (await import("@/" + "name")).name + " (i INT)");',
      },
    ],
    [
      "require()",
      {
        "tsconfig.json": paths({ "@/*": ["./src/*"] }),
        "migrations/a.ts": 'exports.apply = "CREATE TABLE " + require(require.resolve("@/name")).name + " (i INT)";',
      },
    ],
  ])("%s", async (_, files) => {
    expect(await tablesAfter(folderWith({ ...base, ...files }))).toEqual(["right"]);
  });
});

test("in a monorepo each file has the paths of its own package, also through a link in node_modules", async () => {
  const own = paths({ "@/*": ["./src/*"] });
  const root = folderWith({
    "tsconfig.json": paths({ "@/*": ["./absent/*"] }),
    "api/tsconfig.json": own,
    "api/src/name.ts": named("api"),
    "api/migrations/a.ts": importing("@/name"),
    "api/migrations/b.ts": importing("shared"),
    "shared/package.json": '{ "name": "shared", "exports": "./src/index.ts" }',
    "shared/tsconfig.json": own,
    "shared/src/index.ts": 'export { name } from "@/name";',
    "shared/src/name.ts": named("shared"),
    "shared/src/other.ts": named("other"),
    "shared/migrations/c.ts": importing("@/other"),
  });
  mkdirSync(join(root, "node_modules"));
  symlinkSync(join(root, "shared"), join(root, "node_modules/shared"));
  expect(await tablesAfter(root, ["api/migrations", "package:shared:migrations"])).toEqual(["api", "other", "shared"]);
  const from = join(root, "api/migrations/a.ts");
  expect(await resolveImport("@/name", from)).toBe(join(root, "api/src/name.ts"));
  expect([await resolveImport("@/absent", from), await resolveImport("fs", from)]).toEqual([undefined, undefined]);
});

test.each([
  ["a pattern whose targets do not exist", { "tsconfig.json": paths({ "*": ["./types/*"] }) }],
  ["a JSON file of its name", { "tsconfig.json": paths(undefined, { baseUrl: "." }), "knex.json": "{}" }],
])("an installed package is not hidden by %s", async (_, files) => {
  const root = folderWith({ ...INSTALLED, ...files, "migrations/a.ts": importing("knex") });
  expect(await tablesAfter(root)).toEqual(["installed"]);
});

test("an alias that leads nowhere names the places that were tried", async () => {
  const root = folderWith({
    "tsconfig.json": paths({ "@/*": ["./a/*", "./b/*"] }),
    "migrations/a.ts": importing("@/x"),
  });
  await expect(tablesAfter(root)).rejects.toThrow(
    /'@\/x'.*tsconfig\.json maps that name to \S*a\/x or \S*b\/x, where/s,
  );
});

test.each([
  [{ "tsconfig.json": '{\n  "compilerOptions": {} "include": []\n}' }, /tsconfig\.json:2:25: comma expected/],
  [{ "tsconfig.json": '{ "extends": "./base.json" }', "base.json": "{ nope" }, /base\.json:1:3: invalid symbol/],
  [{ "tsconfig.json": '{ "extends": "@tsconfig/absent" }' }, /'@tsconfig\/absent' not found/],
  [{ "tsconfig.json": '{ "extends": "./tsconfig.json" }' }, /Circularity/],
  [{ "tsconfig.json": paths({ "@/*": ["src/*"] }) }, /Non-relative paths/],
  [{ "tsconfig.json": paths({ "@/*": "./src/*" }) }, /the targets of "@\/\*" in paths must be an array of strings/],
  [
    { "tsconfig.json": '{ "references": [{ "path": "./app" }] }' },
    /app\/tsconfig\.json cannot be read: the file does not/,
  ],
])("the broken %j stops only a migration that needs an alias", async (files, cause) => {
  const root = folderWith({
    ...files,
    ...INSTALLED,
    "migrations/a.ts": importing("knex"),
    "more/b.ts": importing("@/x"),
  });
  expect(await tablesAfter(root)).toEqual(["installed"]);
  await expect(tablesAfter(root, ["more"])).rejects.toMatchObject({
    code: "BAD_MIGRATION",
    message: expect.stringMatching(cause),
  });
});
