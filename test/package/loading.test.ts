import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { apply } from "../../src/index.js";
import { MAIN, startProgram } from "../support/cli.js";
import { onEngines } from "../support/engines.js";
import { write } from "../support/files.js";
import { project, tableMigration } from "../support/project.js";

const DIST = new URL("../../dist/", import.meta.url);
const INDEX = new URL("index.js", DIST);
const GIS = new URL("gis.js", DIST);
/** The build heads each module with its path. */
const GIS_SOURCE = /^\/\/ ?(#region )?gis\//m;
/** A function from each part that is loaded on demand. */
const TOOLS = ["applyFleet", "validate", "squash", "importHistory", "testAndUpgrade", "newMigration"];
const PROGRAMS = {
  "hooks.mjs": `import { appendFileSync } from "node:fs";
    import { fileURLToPath } from "node:url";
    export function load(url, context, next) {
      if (url.startsWith("file:")) appendFileSync("loaded", fileURLToPath(url) + "\\n");
      return next(url, context);
    }`,
  // Without its cache of bytecode, the command loads its files with require().
  "register.mjs": `import { appendFileSync } from "node:fs";
    import { createRequire, register } from "node:module";
    process.env.NODE_DISABLE_COMPILE_CACHE = "1";
    register("./hooks.mjs", import.meta.url);
    process.on("exit", () => appendFileSync("loaded", Object.keys(createRequire(import.meta.url).cache).join("\\n")));`,
  "app.mjs": `import { apply } from "${INDEX}"; await apply();`,
};

const toolsIn = (source: string) => TOOLS.filter((name) => source.includes(`async function ${name}(`));

async function loadedBy(root: string, ...args: string[]) {
  write(root, { ...PROGRAMS, loaded: "" });
  const { code, stderr } = await startProgram(process.execPath, ["--import", "./register.mjs", ...args], root).ended;
  expect(code, stderr).toBe(0);
  const paths = readFileSync(join(root, "loaded"), "utf8").trim().split("\n");
  const source = paths.map((path) => readFileSync(path, "utf8")).join("\n");
  return {
    packages: [...new Set(paths.flatMap((path) => /.*node_modules\/((@[^/]+\/)?[^/]+)/.exec(path)?.[1] ?? []))].sort(),
    tools: toolsIn(source),
    gis: paths.includes(fileURLToPath(GIS)) || GIS_SOURCE.test(source),
  };
}

// Otherwise a tool that was renamed would count as never loaded.
test("each tool that is looked for can be found in the build", () => {
  const files = readdirSync(DIST).filter((name) => name.endsWith(".js"));
  expect(toolsIn(files.map((name) => readFileSync(new URL(name, DIST), "utf8")).join("\n"))).toEqual(TOOLS);
});

onEngines(["postgres"], (create) => {
  test("with nothing to do, only the driver is loaded: no tool, and no loader for applied code", async () => {
    const p = await project({ ...tableMigration("a"), "b.ts": "export function apply(): void {}" }, create);
    await apply(p.options);
    const least = { packages: ["postgres"], tools: [], gis: false };
    expect(await loadedBy(p.root, MAIN, "history", "--check")).toEqual({ ...least, packages: [] });
    expect(await loadedBy(p.root, "app.mjs")).toEqual(least);
    expect(await loadedBy(p.root, MAIN, "validate")).toEqual({
      packages: expect.arrayContaining(["jiti", "libpg-query"]),
      tools: ["validate"],
      gis: false,
    });
  });

  test("a migration gets slinky-migrate/gis, by import or by require, where the package is not installed", async () => {
    const p = await project(
      {
        "a.ts": 'import * as gis from "slinky-migrate/gis"; export const apply = () => { globalThis.imported = gis; };',
        "b.js": `exports.apply = () => {
          require("node:assert").deepStrictEqual({ ...require("slinky-migrate/gis") }, { ...globalThis.imported });
        };`,
      },
      create,
    );
    expect(await loadedBy(p.root, "app.mjs")).toMatchObject({ gis: true });
  });
});
