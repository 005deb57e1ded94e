import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { apply } from "../../src/index.js";
import { createDatabase, onEngines } from "../support/engines.js";
import { write } from "../support/files.js";
import { project, tableMigration } from "../support/project.js";
import { PASSWORD } from "../support/servers.js";
import { KEYS, terminal } from "../support/terminal.js";

const { enter, down, space, interrupt } = KEYS;
const FILES = { ...tableMigration("a"), ...tableMigration("b", "a"), ...tableMigration("c") };

test.each([
  ["apply", ["t_a", "t_c"]],
  ["mark", []],
])("%s lets a person pick, view and confirm", async (command, tables) => {
  const p = await project(FILES);
  const screen = terminal([command], p.root);
  await screen.answer("which migrations?", down, space, enter);
  await screen.answer(`2 migrations on ${p.db.url}?`, down, down, enter);
  await screen.answer("View which migration?", down, enter);
  await screen.answer("Change the selection", enter);
  expect(await screen.exited).toBe(0);
  expect(screen.raw()).toContain("CREATE TABLE t_c (i INT);");
  expect([await p.db.applied(), await p.db.tables()]).toEqual([["a", "c"], tables]);
});

test("a choice that would break the graph is not allowed", async () => {
  const p = await project(FILES);
  const screen = terminal(["apply"], p.root);
  await screen.answer("which migrations?", space, enter);
  await screen.answer("b depends on a, which is not applied.", down, space, enter);
  await screen.answer("Apply 1 migration", enter);
  expect([await screen.exited, await p.db.applied()]).toEqual([0, ["c"]]);
});

test("rollback offers the last migration, guards the graph, and takes Enter alone for no", async () => {
  const p = await project(FILES);
  await apply(p.options);
  const declined = terminal(["rollback"], p.root);
  await declined.answer("which migrations?", enter);
  await declined.answer("Roll back 1 migration", enter);
  expect([await declined.exited, await p.db.applied()]).toEqual([1, ["a", "b", "c"]]);

  const screen = terminal(["rollback"], p.root);
  await screen.answer("which migrations?", space, down, down, space, enter);
  await screen.answer("b depends on a, and would stay applied without it.", "2", enter);
  await screen.answer("Roll back 2 migrations", down, enter);
  expect([await screen.exited, await p.db.tables()]).toEqual([0, ["t_c"]]);
});

test("no lock is held while a person thinks, and only what they saw is run", async () => {
  const p = await project(FILES);
  const screen = terminal(["apply"], p.root);
  await screen.answer("which migrations?", enter);
  await screen.answer("Apply 3 migrations");
  await apply({ ...p.options, count: 1, lockTimeout: 0 });
  p.write(tableMigration("unseen"));
  await screen.answer("", enter);
  expect([await screen.exited, await p.db.applied()]).toEqual([0, ["a", "b", "c"]]);
});

test("apply -1 asks before it reapplies", async () => {
  const p = await project(tableMigration("a"));
  await apply(p.options);
  await p.db.query("INSERT INTO t_a VALUES (1)");
  const screen = terminal(["apply", "-1"], p.root);
  await screen.answer("Reapply 1 migration", enter);
  expect([await screen.exited, await p.db.column("SELECT i FROM t_a")]).toEqual([1, [1]]);
});

test.each([">log", "2>log"])("a person is still asked with %s", async (redirection) => {
  const p = await project(tableMigration("a"));
  await apply(p.options);
  const screen = terminal(["rollback"], p.root, {}, redirection);
  await screen.answer("Roll back 1 migration", enter);
  expect([await screen.exited, await p.db.applied()]).toEqual([1, ["a"]]);
});

test("Ctrl-C at a prompt changes nothing", async () => {
  const p = await project(FILES);
  const screen = terminal(["apply"], p.root);
  await screen.answer("which migrations?", interrupt);
  expect([await screen.exited, await p.db.allTables()]).toEqual([1, []]);
});

test.each([
  [["-b"], ""],
  [["--no-interactive"], ""],
  [[], "batch_mode = on"],
])("nothing is asked with %j %s", async (flags, settings) => {
  const p = await project(FILES, createDatabase.sqlite, settings);
  expect([await terminal(["apply", ...flags], p.root).exited, await p.db.applied()]).toEqual([0, ["a", "b", "c"]]);
});

test("long work shows progress, and Ctrl-C ends it", async () => {
  const p = await project({ "a.mjs": "export const apply = () => new Promise(() => {});" });
  const screen = terminal(["apply", "-b"], p.root);
  await screen.answer("Applying a (1 of 1), ", interrupt);
  await screen.answer("a is still unapplied");
  expect(await screen.exited).toBe(1);
});

test.each([
  ["", true],
  ["1", false],
])("with NO_COLOR=%j, colour is %s", async (NO_COLOR, coloured) => {
  const screen = terminal(["history"], (await project(FILES)).root, { NO_COLOR });
  await screen.answer("unapplied");
  expect(screen.raw().includes("\x1b[31m")).toBe(coloured);
});

test("new opens the editor on a draft, and names the file after its first line", async () => {
  const p = await project({}, createDatabase.sqlite, "editor = sh edit.sh {}");
  write(p.root, { "edit.sh": 'basename "$1"; printf -- "-- Add things\\nSELECT 1;\\n" > "$1"' });
  const screen = terminal(["new"], p.root);
  await screen.answer("_tmp_yoyonew");
  expect(await screen.exited).toBe(0);
  const [, name] = readdirSync(p.source).sort();
  expect([name, readFileSync(join(p.source, name), "utf8")]).toEqual([
    expect.stringMatching(/^\d{8}_01_\w{5}-add-things\.sql$/),
    "-- Add things\nSELECT 1;\n",
  ]);
});

test("new creates nothing if the editor changes nothing", async () => {
  const p = await project({});
  expect([await terminal(["new"], p.root, { VISUAL: "true" }).exited, readdirSync(p.source)]).toEqual([1, [".keep"]]);
});

test("resolve shows the statement and asks", async () => {
  const p = await project({
    "a.mjs": 'export const transactional = false, apply = (db) => db.query("CREATE TABLE t (i); oops");',
  });
  await p.cli("apply");
  const screen = terminal(["resolve", "a"], p.root);
  await screen.answer("Did this statement take effect", down, enter);
  expect([await screen.exited, (await p.cli("apply")).code, await p.db.applied()]).toEqual([0, 0, ["a"]]);
});

onEngines(["postgres"], (create) => {
  test("-p asks for the password and does not show it", async () => {
    const p = await project(FILES, create);
    const screen = terminal(["apply", "-b", "-p", "-d", p.db.url.replace(`:${PASSWORD}`, "")], p.root);
    await screen.answer("Password", PASSWORD, enter);
    expect([await screen.exited, await p.db.applied(), screen.raw().includes(PASSWORD)]).toEqual([
      0,
      ["a", "b", "c"],
      false,
    ]);
  });
});
