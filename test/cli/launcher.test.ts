import { chmodSync, cpSync, mkdirSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { types } from "node:util";
import { expect, test } from "vitest";
import { ES_MODULES } from "../../src/cli/launcher/plug-n-play.js";
import { MAIN, run, startProgram } from "../support/cli.js";
import { onEngines } from "../support/engines.js";
import { folderWith } from "../support/files.js";
import { project, tableMigration } from "../support/project.js";

const DIST = dirname(MAIN);
const CACHE = `slinky-migrate-bytecode-${process.geteuid?.()}`;
const WORKS = { code: 0, stdout: expect.stringContaining("Usage: migrate"), stderr: "" };

const help = (TMPDIR: string, env = {}) => run(["--help"], DIST, { TMPDIR, ...env });
const entriesIn = (temporary: string) => readdirSync(join(temporary, CACHE)).map((it) => join(temporary, CACHE, it));

test("bytecode is stored once, and damaged bytecode is replaced without being run", async () => {
  const temporary = folderWith({});
  const inodes = () => entriesIn(temporary).map((path) => statSync(path).ino);
  expect(await help(temporary)).toMatchObject(WORKS);
  const first = inodes();
  expect(first).not.toEqual([]);
  expect(await help(temporary)).toMatchObject(WORKS);
  expect(inodes()).toEqual(first);

  for (const damage of [(bytes: Buffer) => bytes.fill(0, 100), (bytes: Buffer) => bytes.subarray(0, 10)]) {
    for (const path of entriesIn(temporary)) writeFileSync(path, damage(readFileSync(path)));
    expect(await help(temporary)).toMatchObject(WORKS);
    for (const path of entriesIn(temporary)) expect(readFileSync(path).subarray(100).some(Boolean)).toBe(true);
  }
});

test("a file of the command that is edited without changing its length is compiled again", async () => {
  const [temporary, copy] = [folderWith({}), folderWith({})];
  for (const name of ["bin.cjs", "command"]) cpSync(join(DIST, name), join(copy, name), { recursive: true });
  const copyHelp = () => startProgram(process.execPath, ["bin.cjs", "--help"], copy, { TMPDIR: temporary }).ended;
  expect(await copyHelp()).toMatchObject(WORKS);
  const core = join(copy, "command/core.part.cjs");
  writeFileSync(core, readFileSync(core, "utf8").replace('Command("migrate")', 'Command("patched")'));
  expect((await copyHelp()).stdout).toContain("Usage: patched");
});

test("nothing is cached in a folder that others can write to, behind a link, or against the user's wish", async () => {
  const [open, linked, elsewhere, unwanted] = [folderWith({}), folderWith({}), folderWith({}), folderWith({})];
  mkdirSync(join(open, CACHE));
  chmodSync(join(open, CACHE), 0o777);
  symlinkSync(elsewhere, join(linked, CACHE));
  const missing = join(unwanted, "missing");
  const runs = [help(open), help(linked), help(missing), help(unwanted, { NODE_DISABLE_COMPILE_CACHE: "1" })];
  for (const ended of await Promise.all(runs)) expect(ended).toMatchObject(WORKS);
  expect([entriesIn(open), readdirSync(elsewhere), readdirSync(unwanted)]).toEqual([[], [], []]);
});

test("the command sees the backends and the errors of the installed library, and starts by its old path", async () => {
  const p = await project({
    ...tableMigration("a"),
    "_preload.mjs": `import { MigrateError, registerBackend } from ${JSON.stringify(join(DIST, "index.js"))};
      registerBackend("mine", async () => { throw new MigrateError("USAGE", "The backend was reached."); });`,
  });
  const args = ["--import", "./migrations/_preload.mjs", join(DIST, "cli.js"), "history", "-d", "mine://host/db"];
  expect(await startProgram(process.execPath, args, p.root).ended).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/^error: The backend was reached\.\n$/m),
  });
});

test("each ES module that the build requires is imported ahead under Plug'n'Play", () => {
  const folder = join(DIST, "command");
  const code = readdirSync(folder).map((name) => readFileSync(join(folder, name), "utf8"));
  const required = new Set(code.join().match(/(?<=\brequire\(")[@\w][^":]*(?="\))/g));
  const require = createRequire(MAIN);
  // mysql2 tries cardinal, which is not installed.
  const loaded = [...required].filter((name) => name !== "cardinal");
  expect(loaded.filter((name) => types.isModuleNamespaceObject(require(name))).sort()).toEqual(ES_MODULES);
});

onEngines(["postgres", "mysql"], (create, engine) => {
  test("db.raw belongs to the installed driver, which a migration may import", async () => {
    const check = {
      postgres: `import postgres from "postgres";
        const isInstalled = (raw) => raw.unsafe("NONSENSE").catch((error) => error instanceof postgres.PostgresError);`,
      mysql: `import mysql from "mysql2/promise";
        const isInstalled = (raw) => raw instanceof mysql.PromiseConnection;`,
    }[engine];
    const code = `${check}
      export const transactional = false;
      export const apply = async (db) => console.log("installed:", await isInstalled(db.raw));`;
    const p = await project({ "a.ts": code }, create);
    symlinkSync(join(DIST, "../node_modules"), join(p.root, "node_modules"));
    expect(await p.cli("apply")).toMatchObject({ code: 0, stdout: expect.stringContaining("installed: true") });
  });
});
