import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { connect } from "../../backends/sqlite/index.js";
import * as testing from "../../src/api/testing/index.js";
import * as library from "../../src/index.js";
import { startProgram } from "../support/cli.js";
import { createDatabase } from "../support/engines.js";
import { write } from "../support/files.js";
import { project, tableMigration } from "../support/project.js";

const built = (path: string) => JSON.stringify(fileURLToPath(new URL(`../../dist/${path}`, import.meta.url)));

test("apply() finds the config by itself, prints nothing, and lets the process end", async () => {
  const p = await project({ ...tableMigration("a"), "b.sql": "-- depend: a\nSELECT 1;" });
  write(p.root, { "app.mjs": `import { apply } from ${built("index.js")}; await apply();` });
  expect(await startProgram(process.execPath, ["app.mjs"], p.root).ended).toMatchObject({
    code: 0,
    stdout: "",
    stderr: "",
  });
  expect(await p.db.applied()).toEqual(["a", "b"]);
});

test("a misspelt dry run does not run", async () => {
  const p = await project(tableMigration("a"));
  await expect(library.apply({ ...p.options, dry_run: true })).rejects.toThrow('Did you mean "dryRun"?');
  expect(await p.db.allTables()).toEqual([]);
});

test("events tell the story of a run", async () => {
  const p = await project(tableMigration("a"));
  expect(await library.apply(p.options)).toEqual({ migrations: [{ id: "a", durationMs: expect.any(Number) }] });
  expect(p.events).toEqual([
    { type: "start", operation: "apply", id: "a", index: 0, total: 1 },
    { type: "statement", id: "a", text: "CREATE TABLE t_a (i INT)" },
    { type: "finish", operation: "apply", id: "a", durationMs: expect.any(Number) },
  ]);
});

test("withMigrations rolls back only what it applied, even when the work throws", async () => {
  const p = await project({ ...tableMigration("a"), ...tableMigration("b") });
  await library.apply({ ...p.options, count: 1 });
  expect(await testing.withMigrations(p.options, () => p.db.tables())).toEqual(["t_a", "t_b"]);
  await expect(testing.withMigrations(p.options, () => Promise.reject(new Error("Mine")))).rejects.toThrow("Mine");
  p.write({ "c.sql": "oops" });
  await expect(testing.applyMigrations(p.options)).rejects.toThrow(/c\.sql/);
  expect(await p.db.tables()).toEqual(["t_a"]);
});

test("withMigrations rolls back a squash that ran one by one", async () => {
  const p = await project({ ...tableMigration("a"), ...tableMigration("b"), ...tableMigration("c") });
  await library.squash({ ...p.options, exclude: ["a"] });
  await library.apply({ ...p.options, count: 1 });
  expect(await testing.withMigrations(p.options, () => p.db.tables())).toEqual(["t_a", "t_b", "t_c"]);
  expect(await p.db.tables()).toEqual(["t_a"]);
});

/** Only the members that a backend must have. */
library.registerBackend("minimal", async (url, options) => {
  const full = await connect(url, options);
  const methods = ["query", "begin", "commit", "rollback", "inTransaction", "table", "columns", "close"];
  return {
    dialect: full.dialect,
    raw: full.raw,
    ...Object.fromEntries(methods.map((name) => [name, full[name].bind(full)])),
  };
});

for (const { name, run } of testing.contractCases) {
  test(`a minimal custom backend ${name}`, async () =>
    run((await createDatabase.sqlite()).url.replace("sqlite", "minimal")));
}

test("the contract catches a backend that does not roll back", async () => {
  library.registerBackend("careless", async (url, options) => {
    const backend = await connect(url, options);
    return Object.assign(backend, { rollback: () => backend.commit().then(() => true) });
  });
  const contractCase = testing.contractCases.find(({ name }) => name.startsWith("keeps nothing"));
  await expect(
    contractCase.run((await createDatabase.sqlite()).url.replace("sqlite", "careless")),
  ).rejects.toMatchObject({ code: "ERR_ASSERTION" });
});

test("the config can name a backend", async () => {
  const p = await project(tableMigration("a"), createDatabase.sqlite, "[backends]\nmine = ./backend.ts");
  write(p.root, { "backend.ts": `export { connect as default } from ${built("sqlite.part.js")};` });
  expect(await p.cli("apply", "-d", `mine:///${p.db.name}`)).toMatchObject({ code: 0, stderr: "" });
  expect(await p.db.tables()).toEqual(["t_a"]);
});
