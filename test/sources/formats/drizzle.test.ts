import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { drizzle as onSqlite } from "drizzle-orm/better-sqlite3";
import { migrate as migrateSqlite } from "drizzle-orm/better-sqlite3/migrator";
import { drizzle as onMysql } from "drizzle-orm/mysql2";
import { migrate as migrateMysql } from "drizzle-orm/mysql2/migrator";
import { drizzle as onPostgres } from "drizzle-orm/postgres-js";
import { migrate as migratePostgres } from "drizzle-orm/postgres-js/migrator";
import { expect, test } from "vitest";
import { apply, history, importHistory, newMigration, remove, rollback } from "../../../src/index.js";
import { ALL, onEngines } from "../../support/engines.js";
import { idsOf, project } from "../../support/project.js";

const create = (name) => `CREATE TABLE ${name} (i INT);`;
const journal = (times) => ({
  "meta/_journal.json": JSON.stringify({
    version: "7",
    entries: Object.entries(times).map(([tag, when], idx) => ({ idx, when, tag, breakpoints: true })),
  }),
});
const FILES = { "0000_a.sql": create("a"), "0001_b.sql": create("b"), "0002_c.sql": create("c") };
const importFrom = (p) => importHistory({ ...p.options, from: "drizzle" });

async function runDrizzle({ db, source }) {
  const [orm, migrate] = {
    sqlite: () => [onSqlite(db.name), migrateSqlite],
    postgres: () => [onPostgres({ connection: { url: db.url, onnotice() {} } }), migratePostgres],
    mysql: () => [onMysql(db.url), migrateMysql],
  }[db.engine]();
  await migrate(orm, { migrationsFolder: source });
  await (orm.$client.end ? orm.$client.end() : orm.$client.close());
}

onEngines(ALL, (database) => {
  test("what Drizzle began is imported, finished and rolled back", async () => {
    const p = await project({ ...FILES, ...journal({ "0000_a": 1728598022383 }) }, database);
    await runDrizzle(p);
    p.write({
      ...journal({ "0000_a": 1728598022383, "0002_c": 1728598022390, "0001_b": 1728598022400 }),
      "0001_b.sql": `CREATE TABLE b (i INT)--> statement-breakpoint\n${create("b2")}--> statement-breakpoint ${create("b3")}`,
      "0001_b.rollback.sql": "DROP TABLE b; DROP TABLE b2; DROP TABLE b3;",
      "0001_abandoned.sql": "DROP TABLE a;",
    });
    await expect(apply(p.options)).rejects.toThrow(/migrate import --from drizzle\n/);
    expect(await importFrom(p)).toMatchObject({ marked: ["0000_a"], pending: ["0002_c", "0001_b"] });
    expect(idsOf(await apply(p.options))).toEqual(["0002_c", "0001_b"]);
    const tables = async () => (await p.db.tables()).filter((it) => !it.includes("drizzle"));
    expect(await tables()).toEqual(["a", "b", "b2", "b3", "c"]);
    await rollback({ ...p.options, count: 1 });
    expect(await tables()).toEqual(["a", "c"]);
    expect([...new Set(p.warnings())]).toEqual([expect.stringContaining("0001_abandoned.sql is not read")]);
  });
});

test("an entry older than the latest row counts as applied at the import, and runs if it comes later", async () => {
  const p = await project({ ...FILES, ...journal({ "0000_a": 10, "0002_c": 30 }) });
  await runDrizzle(p);
  p.write(journal({ "0000_a": 10, "0001_b": 20, "0002_c": 30 }));
  expect((await importFrom(p)).marked).toEqual(["0000_a", "0001_b", "0002_c"]);
  expect(p.warnings()).toContainEqual(expect.stringMatching(/^0001_b has no row.*unmark --migration 0001_b$/));
  p.write({ "0003_d.sql": create("d"), ...journal({ "0000_a": 10, "0001_b": 20, "0002_c": 30, "0003_d": 25 }) });
  expect(idsOf(await apply(p.options))).toEqual(["0003_d"]);
});

test("a row is matched by its time if the file was edited, and by its hash if the time was", async () => {
  const p = await project({ ...FILES, ...journal({ "0000_a": 10, "0001_b": 20 }) });
  await runDrizzle(p);
  p.write({ "0000_a.sql": `${create("a")} -- edited`, ...journal({ "0000_a": 10, "0001_b": 40, "0002_c": 50 }) });
  expect(await importFrom(p)).toMatchObject({ marked: ["0000_a", "0001_b"], pending: ["0002_c"] });
  expect(p.warnings()).toEqual([expect.stringContaining("0000_a.sql has changed")]);
});

test("a journal's rows match the subfolders that drizzle-kit up has made, and our own history stops a rerun", async () => {
  const files = { "0000_a.sql": create("a"), ...journal({ "0000_a": Date.UTC(2024, 0, 2, 3, 4, 5, 678) }) };
  const [theirs, ours] = [await project(files), await project(files)];
  await runDrizzle(theirs);
  await apply(ours.options);
  for (const p of [theirs, ours]) {
    for (const name of ["meta", "0000_a.sql"]) rmSync(join(p.source, name), { recursive: true });
    p.write({ "20240102030405_a/migration.sql": create("a"), "20240102030405_a/snapshot.json": "{}" });
    p.write({ "20230101000000_b/migration.sql": create("b") });
  }
  expect(await importFrom(theirs)).toMatchObject({ marked: ["20240102030405_a"], pending: ["20230101000000_b"] });
  await expect(apply(ours.options)).rejects.toThrow("mark --migration 20240102030405_a");
});

test("a database that was migrated from the folder as plain SQL goes on", async () => {
  const p = await project({ ...FILES, ...journal({ "0000_a": 1, "0002_c": 2 }) });
  await apply({ ...p.options, layout: "yoyo" });
  p.write({ "0003_d.sql": create("d"), ...journal({ "0000_a": 1, "0002_c": 2, "0003_d": 3 }) });
  expect(idsOf(await apply(p.options))).toEqual(["0003_d"]);
  expect((await history(p.options)).filter(({ changed }) => changed)).toEqual([]);
});

test("a migration of ours keeps its place, new adds to the journal, and remove refuses", async () => {
  const p = await project({
    ...FILES,
    ...journal({ "0000_a": 1, "0001_b": 2, "0002_c": 9e12 }),
    "0001_fill.ts": 'export const depends = "0000_a"; export const apply = "INSERT INTO a VALUES (1)";',
  });
  await newMigration({ ...p.options, message: "Add d" });
  const { entries } = JSON.parse(readFileSync(join(p.source, "meta/_journal.json"), "utf8"));
  expect(entries.at(-1)).toMatchObject({ idx: 3, tag: "0003_add_d", when: 9e12 + 1 });
  expect(idsOf(await apply(p.options))).toEqual(["0000_a", "0001_fill", "0001_b", "0002_c", "0003_add_d"]);
  await expect(remove({ ...p.options, id: "0001_b" })).rejects.toThrow("in drizzle's list");
});

test("an empty journal runs nothing, nor is the schema that drizzle-kit pull writes loaded", async () => {
  const p = await project({ ...FILES, ...journal({}), "schema.ts": 'throw new Error("loaded"); export const a = 1;' });
  expect(idsOf(await apply(p.options))).toEqual([]);
});

test.each([
  ["<<<<<<< HEAD", "is not JSON"],
  ['{"entries":[{"tag":"0000_a"}]}', 'a number in "when"'],
  ['{"entries":[{"tag":"../x","when":1}]}', "there is no file ../x.sql"],
  ['{"entries":[{"tag":"0000_a","when":1},{"tag":"0000_a","when":2}]}', "lists 0000_a twice"],
])("the journal %s is refused", async (text, message) => {
  await expect(apply((await project({ ...FILES, "meta/_journal.json": text })).options)).rejects.toThrow(message);
});
