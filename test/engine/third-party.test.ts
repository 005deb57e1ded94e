import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { contractCases } from "../../src/api/testing/index.js";
import { apply, check, dump, registerBackend, squash, validate } from "../../src/index.js";
import { importFrom } from "../../src/sources/code/loader.js";
import { createDatabase } from "../support/engines.js";
import { write } from "../support/files.js";
import { project, tableMigration } from "../support/project.js";

const REPOSITORY = fileURLToPath(new URL("../..", import.meta.url));
const PAGE = readFileSync(join(REPOSITORY, "docs/guides/backends.md"), "utf8");
const FILES = Object.fromEntries(
  [...PAGE.matchAll(/^```ts file=(\S+)\n(.*?)^```/gms)].map(([, name, code]) => [name, code]),
);
const [, CONFIG] = /^(\[backends\]\n.*?)^```/ms.exec(PAGE) ?? [];
const LEAVES_A_VIEW = {
  "b.sql": "-- depends: a\nCREATE TABLE t_b (i INT);\nCREATE VIEW IF NOT EXISTS v AS SELECT 1;",
  "b.rollback.sql": "DROP TABLE t_b;",
};

/** A project with the files of the page. Its database is read back by the SQLite driver. */
async function withPage(migrations, config = "") {
  const p = await project(migrations, createDatabase.sqlite, config);
  write(p.root, FILES);
  symlinkSync(join(REPOSITORY, "node_modules"), join(p.root, "node_modules"));
  const load = (name: string) => importFrom(name, join(p.root, "yoyo.ini"));
  return { ...p, load, options: { ...p.options, database: `mydb:///${p.db.name}` } };
}

test("the page's backend gets apply, validate, check and squash through the library", async () => {
  const p = await withPage({ ...tableMigration("a"), ...LEAVES_A_VIEW });
  await p.load("./register.ts");
  const rules = async (more = {}) => (await validate({ ...p.options, ...more })).findings.map(({ rule }) => rule);
  expect([await rules(), await rules({ replay: true })]).toEqual([[], ["rollback-differs"]]);
  expect(await p.db.allTables()).toEqual([]);

  await apply(p.options);
  expect(await p.db.applied()).toEqual(["a", "b"]);
  expect((await check({ ...p.options, drift: true })).differences).toEqual([]);
  await p.db.query("CREATE INDEX by_hand ON t_a (i)");
  expect((await check({ ...p.options, drift: true })).differences).toMatchObject([
    { kind: "indexes", name: "by_hand" },
  ]);
  const empty = await createDatabase.sqlite();
  await empty.query("VACUUM");
  const { differences } = await check({ ...p.options, other: `mydb:///${empty.name}` });
  expect(differences.map(({ name }) => name)).toEqual(expect.arrayContaining(["t_a", "t_b", "v"]));

  await squash(p.options);
  expect(await p.statuses()).toEqual({ b: "applied" });
  p.write({ "c.sql": "-- depends: b\nCREATE TABEL c (i INT);", "c.rollback.sql": "SELECT 1;" });
  expect(await rules()).toEqual(["syntax"]);
});

test("the page's backend works through the config and the built command", async () => {
  const code = 'export const apply = (db) => db.query("CREATE TABLE " + db.quoteName("on " + db.engine) + " (i INT)");';
  const p = await withPage({ ...tableMigration("a"), ...LEAVES_A_VIEW, "c.ts": code }, CONFIG);
  const cli = (...args: string[]) => p.cli(...args, "-d", p.options.database);
  expect(await cli("validate", "--replay")).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("rollback-differs"),
  });
  expect(await cli("apply")).toMatchObject({ code: 0 });
  expect(await p.db.tables()).toEqual(["on mydb", "t_a", "t_b"]);
  await p.db.query("DROP TABLE t_a");
  expect(await cli("check", "--drift")).toMatchObject({ code: 1, stdout: expect.stringContaining("t_a") });
});

test("the page's backend passes the contract cases", async () => {
  await (await withPage({})).load("./register.ts");
  for (const { run } of contractCases) await run(`mydb:///${(await createDatabase.sqlite()).name}`);
});

test("a backend gets the standard parts of a URL whose scheme a built-in engine reads as a path", async () => {
  const p = await project(tableMigration("a"), createDatabase.sqlite, "[backends]\nfile = ./echo.mjs");
  write(p.root, { "echo.mjs": "export default (url) => Promise.reject(new Error('got ' + url.database));" });
  await expect(apply({ ...p.options, database: "file:///data/x" })).rejects.toThrow("got data/x");
});

test("a command says which part the backend lacks, and touches nothing", async () => {
  const p = await withPage(tableMigration("a"));
  const { default: connect, toolkit } = await p.load("./mydb.ts");
  const options = { ...p.options, database: `partial:///${p.db.name}` };
  registerBackend("partial", connect);
  await expect(validate(options)).rejects.toThrow("The backend for partial has no toolkit");

  registerBackend("partial", connect, { dialect: toolkit.dialect });
  expect((await validate(options)).ok).toBe(true);
  expect(p.warnings()).toEqual([expect.stringContaining("syntax of the SQL is not checked")]);
  await expect(validate({ ...options, replay: true })).rejects.toThrow("has no createScratch()");
  await apply(options);
  await expect(check({ ...options, other: options.database })).rejects.toThrow("has no snapshot()");
  await expect(dump({ ...options, file: "dump.sql" })).rejects.toThrow("cannot create, drop, dump or restore");

  const drop = () => p.db.query("DROP TABLE t_a");
  registerBackend("partial", connect, { ...toolkit, createScratch: async (url) => ({ url: { ...url }, drop }) });
  await expect(validate({ ...options, replay: true })).rejects.toThrow("is not a new database");
  await expect(check({ ...options, other: options.database, privileges: true })).rejects.toThrow("privileges");
  expect(await p.db.tables()).toEqual(["t_a"]);
});

test("a scratch database that is the user's own under another URL is neither used nor dropped", async () => {
  const p = await withPage({ "a.sql": "CREATE TABLE IF NOT EXISTS t_a (i INT);", "a.rollback.sql": "DROP TABLE t_a;" });
  const { default: connect, toolkit } = await p.load("./mydb.ts");
  const options = { ...p.options, database: `careless:///${p.db.name}`, replay: true };
  const drop = () => p.db.query("DROP TABLE t_a");
  const returning = (change) =>
    registerBackend("careless", connect, {
      ...toolkit,
      createScratch: async (url) => ({ url: { ...url, ...change }, drop }),
    });
  await p.db.query("CREATE TABLE t_a (i INT)");
  await p.db.query("INSERT INTO t_a VALUES (7)");

  returning({ parameters: { database: "scratch" } });
  await expect(validate(options)).rejects.toThrow("is not a new database");
  expect(await p.db.allTables()).toEqual(["t_a"]);

  await apply(p.options);
  returning({ database: p.db.name.replace(/[^/]*$/, "./$&") });
  await expect(validate(options)).rejects.toThrow("is not a new database");
  expect(await p.db.query("SELECT i FROM t_a")).toEqual([{ i: 7 }]);
});

test("a backend of the wrong shape is refused by name, before anything runs", async () => {
  const p = await withPage(tableMigration("a"));
  const { default: connect, toolkit } = await p.load("./mydb.ts");
  const options = { ...p.options, database: `odd:///${p.db.name}` };
  const having = (change) => async (url, wanted) => ({ ...(await connect(url, wanted)), ...change });
  const dialect = { ...toolkit.dialect, classify: undefined, now: () => "1" };
  expect(() => registerBackend("odd", toolkit, connect)).toThrow("factory of the backend for odd must be a function");
  for (const [factory, message] of [
    [async () => {}, "The factory of the backend for odd returned nothing."],
    [having({ inTransaction: undefined }), "The backend for odd lacks inTransaction()."],
    [having({ dialect }), "The dialect of the backend for odd lacks classify(), the string now."],
  ]) {
    registerBackend("odd", factory);
    await expect(apply(options)).rejects.toThrow(message);
  }
  for (const [change, message] of [
    [{ checkSyntax: async () => undefined }, "must not be async"],
    [{ createScratch: async () => ({ url: "odd:///x.db", drop() {} }) }, "is a DatabaseUrl and not a string"],
  ]) {
    registerBackend("odd", connect, { ...toolkit, ...change });
    await expect(validate({ ...options, replay: true })).rejects.toThrow(message);
  }
  expect(await p.db.allTables()).toEqual([]);
});
