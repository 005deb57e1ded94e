import { cpSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import manifest from "../../../package.json" with { type: "json" };
import { available } from "../../support/engines.js";
import { type Files, write } from "../../support/files.js";
import { CHECKOUT, link, runIn } from "../../support/installed.js";
import { project, tableMigration } from "../../support/project.js";
import { HAS_NODE_SQLITE } from "../../support/runtimes.js";

const { betterSqlite13, oldestNode22 } = available.runtimes;
const DRIVER = "node_modules/better-sqlite3";
const INSTALLED = "node_modules/slinky-migrate";

/** A project that has the package, and no better-sqlite3. */
async function withoutDriver(files: Files = {}) {
  const p = await project(tableMigration("a"));
  write(p.root, files);
  for (const path of ["dist", "package.json"])
    cpSync(join(CHECKOUT, path), join(p.root, INSTALLED, path), {
      recursive: true,
      filter: (it) => !it.endsWith("types"),
    });
  link(p.root, ...Object.keys(manifest.dependencies));
  const migrate = (node = process.execPath) =>
    runIn(p.root, [node, `${INSTALLED}/dist/cli.js`, "apply"], { npm_config_user_agent: "" });
  return { ...p, migrate };
}

function advises(command: string) {
  return { code: 1, stderr: expect.stringContaining(`\nRun: ${command}\n`) };
}

describe.skipIf(HAS_NODE_SQLITE)("on a Node without SQLite", () => {
  test.each([
    [{}, "npm install better-sqlite3@12 --ignore-scripts=false"],
    [{ "pnpm-lock.yaml": "" }, "pnpm add better-sqlite3@12 --allow-build=better-sqlite3"],
    [{ "bun.lock": "" }, "bun add better-sqlite3@12 --trust"],
    [{ "yarn.lock": "" }, "yarn add better-sqlite3@12"],
    [
      { "yarn.lock": "\n__metadata:\n" },
      "npm pkg set dependenciesMeta.better-sqlite3.built=true --json && yarn add better-sqlite3@12",
    ],
  ])("a project with %j is told its own install command", async (files, command) => {
    expect(await (await withoutDriver(files)).migrate()).toMatchObject(advises(command));
  });

  test("a driver whose build script never ran is to be rebuilt", async () => {
    const p = await withoutDriver();
    for (const path of ["lib", "package.json"])
      cpSync(join(CHECKOUT, DRIVER, path), join(p.root, DRIVER, path), { recursive: true });
    link(p.root, "bindings");
    expect(await p.migrate()).toMatchObject(advises("npm rebuild better-sqlite3 --ignore-scripts=false"));
  });

  test.runIf(betterSqlite13)("version 13 is not loaded, and the project's version 12 takes its place", async () => {
    const p = await withoutDriver();
    cpSync(betterSqlite13, join(p.root, INSTALLED, DRIVER), { recursive: true });
    expect(await p.migrate()).toMatchObject(advises("npm install better-sqlite3@12 --ignore-scripts=false"));
    link(p.root, "better-sqlite3");
    expect([(await p.migrate()).code, await p.db.tables()]).toEqual([0, ["t_a"]]);
  });
});

test.runIf(betterSqlite13 && oldestNode22)("Node 22.13, which version 13 crashes, uses its own SQLite", async () => {
  const p = await withoutDriver();
  cpSync(betterSqlite13, join(p.root, DRIVER), { recursive: true });
  const { code, stdout, stderr } = await p.migrate(oldestNode22);
  expect([code, stdout + stderr]).toEqual([0, expect.stringMatching(/^Applied a in .*\n$/)]);
  expect(await p.db.tables()).toEqual(["t_a"]);
});
