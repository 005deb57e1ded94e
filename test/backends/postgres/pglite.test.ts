import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { PGlite } from "@electric-sql/pglite";
import { expect, test } from "vitest";
import { scratchInstances } from "../../../backends/postgres/pglite/instances.js";
import { parseUrlFrom } from "../../../src/config/database-url.js";
import {
  apply,
  check,
  createDatabase as create,
  dropDatabase,
  dump,
  history,
  testAndUpgrade,
  validate,
} from "../../../src/index.js";
import { start } from "../../support/cli.js";
import { available, createDatabase } from "../../support/engines.js";
import { folderWith, write } from "../../support/files.js";
import { idsOf, project } from "../../support/project.js";

const TABLE = { id: "a", apply: "CREATE TABLE t (i INT)", rollback: "DROP TABLE t" };

test.each([
  ["pglite://data", "/app/data"],
  ["pglite://./a b/c%3Fd?schema=s", "/app/a b/c?d"],
  ["pglite://../data", "/data"],
  ["pglite://.data/@me", "/app/.data/@me"],
  ["pglite:data", "/app/data"],
  ["pglite:///./data", "/app/data"],
  ["pglite:///var/data", "/var/data"],
  ["pglite:////var/data", "/var/data"],
  ["PGlite://:memory:", ":memory:"],
  ["pglite:///:memory:", ":memory:"],
])("%s names %s", (url, database) => {
  expect(parseUrlFrom("/app", url)).toMatchObject({ scheme: "pglite", hosts: [], database });
});

test.each([
  ["pglite://", /names no folder/],
  ["pglite://me:secret@host/db", /^A PGlite URL has no user(?!.*secret)/],
  ["pglite://db?sslmode=require", /unknown parameter "sslmode"/],
  ["pglite://notes.txt", /is a file/],
  ["pglite://.", /holds other files/],
  ["pglite://server", /data folder of a PostgreSQL server/],
])("%s is refused, and nothing is written", async (database, message) => {
  const cwd = folderWith({ "notes.txt": "", "server/PG_VERSION": "18", "server/postmaster.opts": "" });
  await expect(apply({ cwd, database, migrations: [TABLE] })).rejects.toThrow(message);
  await expect(dropDatabase({ cwd, database, force: true })).rejects.toThrow();
  expect(readdirSync(cwd, { recursive: true })).toHaveLength(4);
});

test("a folder is created by the first run, is kept from other processes, and survives a kill", async () => {
  const cwd = folderWith({
    "m/a.sql": `CREATE EXTENSION pgcrypto; CREATE EXTENSION "uuid-ossp"; CREATE EXTENSION citext; CREATE EXTENSION pg_trgm;
      CREATE TABLE t AS SELECT length(digest('x', 'sha1')) AS i WHERE 'A'::citext = 'a' AND uuid_nil() IS NOT NULL`,
  });
  const options = { cwd, database: "pglite://./data/db", sources: ["m"] };
  const folder = join(cwd, "data/db");
  expect([await history(options), readdirSync(cwd)]).toMatchObject([[{ status: "unapplied" }], ["m"]]);
  const raced = await Promise.all([apply(options), apply({ ...options, database: `pglite://${folder}` })]);
  expect([raced.flatMap(idsOf), readdirSync(join(cwd, "data"))]).toEqual([["a"], ["db"]]);

  const body = (rest) => `export async function apply(db) { await db.query("INSERT INTO t VALUES (1)"); ${rest} }`;
  write(cwd, { "m/b.mjs": body('console.log("inside"); await new Promise(() => setInterval(() => {}, 1000));') });
  const other = start(["apply", "--database", options.database, "m"], cwd);
  await expect.poll(() => other.output.stdout).toContain("inside");
  await expect(history({ ...options, lockTimeout: 0 })).rejects.toMatchObject({
    code: "LOCK_TIMEOUT",
    message: expect.stringContaining(`process ${other.child.pid}`),
  });
  other.child.kill("SIGKILL");
  await other.ended;
  write(cwd, { "m/b.mjs": body("") });
  expect(idsOf(await apply({ ...options, lockTimeout: 0 }))).toEqual(["b"]);

  await create({ ...options, name: "copy", template: "data/db" });
  await expect(create({ ...options, name: "copy" })).rejects.toThrow(/already exists/);
  await expect(dump({ ...options, file: "dump.sql" })).rejects.toMatchObject({ code: "UNSUPPORTED" });
  await dropDatabase({ ...options, force: true });
  expect(readdirSync(cwd).sort()).toEqual(["copy", "data", "m"]);
  expect(existsSync(folder)).toBe(false);

  const application = await PGlite.create(join(cwd, "copy"));
  const onCopy = { ...options, database: "pglite://copy" };
  for (const command of [history, dropDatabase]) {
    await expect(command({ ...onCopy, force: true })).rejects.toThrow(/Pass the PGlite instance itself/);
  }
  expect((await application.query("SELECT i FROM t ORDER BY i")).rows).toEqual([{ i: 1 }, { i: 20 }]);
  await application.exec("ALTER TABLE t ADD stray INT");
  const { differences } = await check({ ...options, database: application, drift: true });
  expect(differences.map(({ name }) => name).filter((name) => /\bt\b/.test(name))).toEqual(["public.t.stray"]);
  await application.close();
});

test("scratch: pglite replays migrations with no server and no database", async () => {
  const role = {
    id: "b",
    depends: "a",
    apply: "CREATE ROLE reader; ALTER TABLE t ADD j INT",
    rollback: "DROP ROLE reader",
  };
  const cwd = folderWith({});
  const { findings } = await validate({ cwd, migrations: [TABLE, role], replay: true, scratch: "pglite" });
  expect(findings.filter(({ severity }) => severity === "error")).toMatchObject([
    { migration: "b", message: expect.stringContaining("public.t.j") },
  ]);
  const onSqlite = validate({ cwd, migrations: [TABLE], replay: true, scratch: "pglite", database: ":memory:" });
  await expect(onSqlite).rejects.toThrow(/scratch server is PostgreSQL, but the target database uses another engine/);
  expect(readdirSync(cwd)).toEqual([]);
});

test.skipIf(!available.pgDump)("a server's upgrade is rehearsed on PGlite, with its rows and settings", async () => {
  const p = await project({ "a.sql": "CREATE TABLE t (i INT);" }, createDatabase.postgres);
  await apply(p.options);
  await p.db.query(`INSERT INTO t VALUES (7); ALTER DATABASE ${p.db.name} SET app.divisor = 7`);
  p.write({ "b.sql": "SELECT 1 / (i - current_setting('app.divisor')::int) FROM t;" });
  await expect(testAndUpgrade({ ...p.options, scratch: "pglite", force: true })).rejects.toThrow(
    /failed on the copy[\s\S]*division by zero/,
  );
  expect(await p.db.applied()).toEqual(["a"]);
});

test("every migration builds in public on a PGlite that starts as 0.3 does", async () => {
  const startParams = PGlite.defaultStartParams.map((it) => it.replace("search_path=public", "search_path=pg_catalog"));
  const pglite = await PGlite.create({ startParams });
  await pglite.exec("SET search_path = public");
  const folder = join(folderWith({}), "early");
  scratchInstances.set(folder, { pglite });
  const migrations = [TABLE, { id: "b", apply: (db) => db.query("CREATE TABLE u AS SELECT i FROM t") }];
  await apply({ database: `pglite://${folder}`, migrations }).finally(() => scratchInstances.delete(folder));
  expect((await pglite.query("SELECT current_setting('search_path') AS path, count(*) FROM public.u")).rows).toEqual([
    { path: "pg_catalog", count: 0 },
  ]);
  await pglite.close();
});
