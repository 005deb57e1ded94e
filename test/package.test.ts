import { execFileSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { startProgram } from "./support/cli.js";
import { write } from "./support/files.js";
import { project } from "./support/project.js";

const CHECKOUT = fileURLToPath(new URL("..", import.meta.url));

test("the packed files work with only the declared dependencies", async () => {
  const p = await project({
    "a.ts":
      'import { type Db, step } from "slinky-migrate"; export const steps = [step((db: Db) => db.query("CREATE TABLE t (i INT)"))];',
  });
  const installed = join(p.root, "node_modules", "slinky-migrate");
  const [{ files }] = JSON.parse(
    execFileSync("npm", ["pack", "--dry-run", "--json", "--ignore-scripts"], { cwd: CHECKOUT, encoding: "utf8" }),
  );
  write(installed, Object.fromEntries(files.map(({ path }) => [path, readFileSync(join(CHECKOUT, path))])));
  const manifest = JSON.parse(readFileSync(join(installed, "package.json"), "utf8"));
  function link(name: string) {
    mkdirSync(dirname(join(p.root, "node_modules", name)), { recursive: true });
    symlinkSync(join(CHECKOUT, "node_modules", name), join(p.root, "node_modules", name));
  }
  const node = (...args: string[]) => startProgram(process.execPath, args, p.root, { NODE_PATH: "" }).ended;
  const migrate = (...args: string[]) => node(join(installed, manifest.bin.migrate), ...args);

  Object.keys(manifest.dependencies).forEach(link);
  expect(await migrate("apply")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("npm install better-sqlite3"),
  });
  Object.keys(manifest.optionalDependencies).forEach(link);
  expect([(await migrate("apply")).code, await p.db.tables()]).toEqual([0, ["t"]]);
  await migrate("new", "--ts");
  expect(readdirSync(p.source).filter((name) => name.endsWith(".ts"))).toHaveLength(2);

  write(p.root, {
    "app.mjs": 'import { apply } from "slinky-migrate"; import "slinky-migrate/testing"; await apply();',
  });
  expect([(await node("app.mjs")).code, (await p.db.applied()).length]).toEqual([0, 2]);
  const check = ["--noEmit", "--strict", "--module", "nodenext", "--types", "node", "migrations/a.ts"];
  link("@types/node");
  expect(await startProgram(join(CHECKOUT, "node_modules/.bin/tsc"), check, p.root).ended).toMatchObject({
    code: 0,
    stdout: "",
  });
});
