import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { folderWith } from "../support/files.js";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const PAGE = readFileSync(join(ROOT, "docs/internals/architecture.md"), "utf8");
/** The folders of the page's table, from the top of the stack down. */
const STACK = [...PAGE.matchAll(/^\| `(src\/\w+|backends|gis)` \|/gm)].map(([, folder]) => folder);

/** Lints these files under the project's own rules, and returns the files that break `rule`. */
function offenders(files: Record<string, string>, rule: string) {
  const config = { ...JSON.parse(readFileSync(join(ROOT, "biome.json"), "utf8")), $schema: undefined, vcs: undefined };
  const cwd = folderWith({ ...files, "biome.json": JSON.stringify(config) });
  const args = ["lint", "--reporter=github", "--max-diagnostics=none"];
  const { stdout } = spawnSync(join(ROOT, "node_modules/.bin/biome"), args, { cwd, encoding: "utf8" });
  const found = stdout.matchAll(
    new RegExp(`^::error title=lint/\\w+/${rule},file=.*?((?:src|backends|gis)/[^,]+)`, "gm"),
  );
  return [...new Set([...found].map(([, file]) => file))].sort();
}

test("the architecture page lists every folder of src, and there are at most ten", () => {
  const folders = readdirSync(join(ROOT, "src"), { withFileTypes: true }).filter((entry) => entry.isDirectory());
  expect(STACK.toSorted()).toEqual(["backends", "gis", ...folders.map(({ name }) => `src/${name}`)].sort());
  expect(folders.length).toBeLessThanOrEqual(10);
});

test("the linter refuses an import that goes up the stack, by value, by type or on demand", () => {
  const forms = {
    value: (path) => `export { x } from "${path}";`,
    type: (path) => `import type { X } from "${path}";\nexport type Y = X;`,
    dynamic: (path) => `export const x = () => import("${path}");`,
  };
  const files: Record<string, string> = {};
  const refused: string[] = [];
  for (const [level, from] of STACK.entries()) {
    for (const [other, to] of STACK.entries()) {
      if (from === to) continue;
      const isAllowed = from === "src/cli" || from === "gis" ? to === "src/text" : other > level && to !== "backends";
      for (const [form, write] of Object.entries(forms)) {
        for (const folder of [from, `${from}/deeper`]) {
          const file = `${folder}/${form}-${posix.basename(to)}.ts`;
          files[file] = write(posix.relative(folder, `${to}/x.js`));
          if (!isAllowed) refused.push(file);
        }
      }
    }
  }
  expect(offenders(files, "noRestrictedImports")).toEqual(refused.sort());
});

test("gis and the command line reach each other and the library through the entry points alone", () => {
  const files = {
    "gis/srid/a.ts": 'export { x } from "../../src/index.js";',
    "gis/srid/b.ts": 'export { x } from "../../src/steps.js";',
    "src/cli/c.ts": 'export const x = () => import("../../gis/index.js");',
  };
  expect(offenders(files, "noRestrictedImports")).toEqual(["gis/srid/b.ts"]);
});

test("the linter refuses a cycle, even one of types", () => {
  const files = {
    "src/run/a.ts": 'import type { B } from "./b.js";\nexport type A = B[];',
    "src/run/b.ts": 'import type { A } from "./a.js";\nexport type B = { a: A };',
  };
  expect(offenders(files, "noImportCycles")).toEqual(Object.keys(files));
});
