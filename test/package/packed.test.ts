import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import lock from "../../package-lock.json" with { type: "json" };
import runtimesLock from "../runtimes/package-lock.json" with { type: "json" };
import { write } from "../support/files.js";
import { CHECKOUT, install, link, runIn } from "../support/installed.js";
import { project } from "../support/project.js";
import { HAS_NODE_SQLITE } from "../support/runtimes.js";

const STEPS = {
  "a.ts":
    'import { type Db, step } from "slinky-migrate"; export const steps = [step((db: Db) => db.query("CREATE TABLE t (i INT)"))];',
};

test("the command works with only the declared dependencies", async () => {
  const p = await project(STEPS);
  install(p.root);
  const migrate = (...args: string[]) => runIn(p.root, ["node_modules/.bin/migrate", ...args]);
  expect(await migrate("apply")).toMatchObject(
    HAS_NODE_SQLITE ? { code: 0 } : { code: 1, stderr: expect.stringContaining("npm install better-sqlite3") },
  );
  expect((await migrate("validate", "--no-config-file", "migrations")).code).toBe(0);
  link(p.root, "better-sqlite3");
  expect([(await migrate("apply")).code, await p.db.tables()]).toEqual([0, ["t"]]);
  await migrate("new", "--ts");
  expect(readdirSync(p.source).filter((name) => name.endsWith(".ts"))).toHaveLength(2);
});

test.each([
  [
    "app.mjs",
    'import { apply } from "slinky-migrate"; import "slinky-migrate/testing"; import "slinky-migrate/gis"; await apply();',
  ],
  ["app.cjs", 'require("slinky-migrate/testing"); require("slinky-migrate/gis"); require("slinky-migrate").apply();'],
])("apply() works from %s, and prints nothing", async (name, text) => {
  const p = await project(STEPS);
  install(p.root);
  link(p.root, "better-sqlite3");
  write(p.root, { [name]: text });
  expect(await runIn(p.root, [process.execPath, name])).toMatchObject({ code: 0, stdout: "", stderr: "" });
  expect([await p.db.applied(), await p.db.tables()]).toEqual([["a"], ["t"]]);
});

test("the types need no driver's, from ESM or from CommonJS", async () => {
  const text = `import "slinky-migrate/testing"; import "slinky-migrate/gis"; ${STEPS["a.ts"]}`;
  const p = await project({ "a.mts": text, "b.cts": text });
  install(p.root);
  link(p.root, "@types/node");
  const tsc = [join(CHECKOUT, "node_modules/.bin/tsc"), "--noEmit", "--strict", "--module", "nodenext"];
  expect(await runIn(p.source, [...tsc, "--types", "node", "a.mts", "b.cts"])).toMatchObject({ code: 0, stdout: "" });
});

test("the lock files name no registry", () => {
  expect(
    [lock, runtimesLock].flatMap(({ packages }) => Object.values(packages)).filter((entry) => "resolved" in entry),
  ).toEqual([]);
});
