import { renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { accept, apply, develop, mark, reapply, rollback, squash, unmark } from "../../src/index.js";
import { cleanUp } from "../support/clean-up.js";
import { ALL, createDatabase, onEngines, SERVERS, uniqueName } from "../support/engines.js";
import { folderWith } from "../support/files.js";
import { failure, idsOf, project, tableMigration } from "../support/project.js";
import { KEYS, terminal } from "../support/terminal.js";

type Project = Awaited<ReturnType<typeof project>>;

const both = (forward: string, back: string) => `${forward};\n-- migrate: rollback\n${back};\n`;
const table = (name: string) => both(`CREATE TABLE ${name} (i INT)`, `DROP TABLE ${name}`);
const remove = (p: Project, ...names: string[]) => names.map((name) => rmSync(join(p.source, name)));
const undoMissing = (p: Project, more = {}) => rollback({ ...p.options, missing: true, force: true, ...more });
const refusal = async (p: Project, more = {}) => (await failure(undoMissing(p, more))).message;

onEngines(ALL, (create, engine) => {
  test("an edited migration is undone with its stored rollback, and an edited rollback is the file's", async () => {
    const p = await project({ "1.sql": table("base"), "2.sql": table("first") }, create);
    await develop(p.options);
    p.write({ "2.sql": table("second") });
    await develop(p.options);
    expect(await p.db.tables()).toEqual(["base", "second"]);
    p.write({ "2.sql": both("CREATE TABLE second (i INT)", "INSERT INTO base VALUES (1); DROP TABLE second") });
    await reapply(p.options);
    expect(await p.db.column("SELECT i FROM base")).toEqual([1]);

    p.write({ "2.sql": table("third") });
    const error = await failure(rollback(p.options));
    expect(error.message).toMatch(/third.*migrate rollback --stored --migration 2$/s);
    await rollback({ ...p.options, stored: true });
    expect([await p.db.tables(), await p.db.column("SELECT i FROM base")]).toEqual([["base"], [1, 1]]);
    expect(await p.db.column("SELECT name FROM _migrate_state")).toHaveLength(1);
  });

  test("every way to commit stores rollbacks, and missing files are undone newest first", async () => {
    const p = await project({ "00.sql": table("base") }, create);
    const ids = Array.from({ length: 14 }, (_, index) => String(10 + index));
    p.write(Object.fromEntries(ids.map((id) => [`${id}.sql`, table(`t${id}`)])));
    p.write({ "23.sql": `-- transactional: false\n${table("t23")}` });
    await apply({ ...p.options, count: 2, singleTransaction: engine !== "mysql" });
    await apply(p.options);
    remove(p, ...ids.map((id) => `${id}.sql`));
    expect((await failure(undoMissing(p, { force: false }))).code).toBe("NOT_CONFIRMED");
    expect((await failure(undoMissing(p, { force: false, confirm: () => false }))).code).toBe("NOT_CONFIRMED");
    expect(idsOf(await undoMissing(p, { force: false, confirm: () => true }))).toEqual(ids.toReversed());
    expect([await p.db.tables(), await p.db.applied()]).toEqual([["base"], ["00"]]);
    expect(idsOf(await undoMissing(p))).toEqual([]);
  });

  test("a stored rollback keeps its length, its characters, its directives and its statements' bounds", async () => {
    const text = `é "😀" \u2028 %_ ; ${'x😀"'.repeat(60_000)}`;
    const special = {
      sqlite: "VACUUM; CREATE TRIGGER g AFTER DELETE ON base BEGIN SELECT 1; SELECT 2; END",
      postgres: "VACUUM; COPY base FROM stdin;\nback\\\\slash\n\\.\nSELECT 1",
      mysql: "DELIMITER //\nCREATE PROCEDURE p() BEGIN SELECT 1; SELECT 2; END//\nDELIMITER ;\nCALL p()",
    }[engine];
    const type = engine === "mysql" ? "LONGTEXT CHARACTER SET utf8mb4" : "TEXT";
    const p = await project({ "1.sql": `CREATE TABLE base (t ${type})`, "2.sql": "SELECT 1" }, create);
    p.write({ "2.rollback.sql": `-- transactional: false\nINSERT INTO base VALUES ('${text}');\n${special};` });
    await apply(p.options);
    remove(p, "2.sql", "2.rollback.sql");
    await undoMissing(p);
    const rows = await p.db.column("SELECT t FROM base ORDER BY length(t) DESC");
    expect(rows[0] === text).toBe(true);
    expect(rows.slice(1)).toEqual(engine === "postgres" ? ["back\\slash"] : []);
  });

  test("a stored rollback that fails stays applied, though force gave the consent", async () => {
    const p = await project({ "1.sql": table("base"), "2.sql": both("SELECT 1", "DROP TABLE absent") }, create);
    await apply(p.options);
    remove(p, "2.sql");
    expect(await refusal(p)).toMatch(/the stored rollback of 2.sql:1:.*migrate rollback --missing/s);
    expect(await p.db.applied()).toEqual(["1", "2"]);
  });
});

test.each([
  // biome-ignore-start lint/suspicious/noTemplateCurlyInString: These are placeholders of other tools.
  ["flyway", "V1__a.sql", { "V2__b.sql": "SELECT '${key}'", "U2__b.sql": "INSERT INTO base VALUES ('${key}')" }, ""],
  [
    "goose",
    "0001_a.sql",
    {
      "0002_b.sql": "-- +goose Up\n-- +goose ENVSUB ON\nSELECT 1;\n-- +goose Down\nINSERT INTO base VALUES ('${key}');",
    },
    "",
  ],
  // biome-ignore-end lint/suspicious/noTemplateCurlyInString: See above.
  [
    "a declared parameter",
    "1.sql",
    { "2.sql": both("SELECT 1", "INSERT INTO base VALUES ({key})") },
    "[parameter key]\ntype = text",
  ],
])(
  "the values of %s are not stored with a rollback, and are filled in when it runs",
  async (_, base, files, config) => {
    const p = await project({ [base]: "-- +goose Up\nCREATE TABLE base (t TEXT);", ...files }, undefined, config);
    await apply({ ...p.options, parameters: { key: "CANARY" } });
    const stored = await p.db.column("SELECT content FROM _migrate_state WHERE name <> 'parameters'");
    expect(stored.join()).toContain("INSERT INTO base");
    expect(stored.join()).not.toContain("CANARY");
    remove(p, ...Object.keys(files));
    if (!config) expect(await refusal(p)).toContain("--parameter key VALUE");
    await undoMissing(p, { parameters: config ? {} : { key: "CANARY" } });
    expect(await p.db.column("SELECT t FROM base")).toEqual(["CANARY"]);
  },
);

test("a rollback that cannot be read does not stop an apply, and accept stores the corrected one", async () => {
  const p = await project({ "1.sql": table("base"), ...tableMigration("b"), "b.rollback.sql": "SELECT 'open" });
  await apply(p.options);
  expect((await failure(rollback({ ...p.options, stored: true }))).message).toContain("could not be read");
  p.write(tableMigration("b"));
  await accept({ ...p.options, id: "b" });
  remove(p, "b.sql", "b.rollback.sql");
  expect(idsOf(await undoMissing(p))).toEqual(["b"]);
});

test("a migration that was empty is undone with nothing, and one that had no rollback with the new one", async () => {
  const p = await project({ "1.sql": "-- To do\n", "2.ts": "export async function apply() {}" });
  await develop(p.options);
  p.write({
    "1.sql": "CREATE TABLE a (i INT)",
    "2.ts": 'export const apply = "CREATE TABLE b (i INT)", rollback = "DROP TABLE b";',
  });
  await develop({ ...p.options, count: 2 });
  p.write({ "1.sql": both("CREATE TABLE a (j INT)", "DROP TABLE a") });
  await develop({ ...p.options, count: 2 });
  expect([await p.db.tables(), await p.db.column("SELECT j FROM a")]).toEqual([["a", "b"], []]);
  expect(p.warnings().filter((it) => it.includes("no rollback"))).toEqual([]);
});

test("code and a marked migration are refused, with the command for the newer ones", async () => {
  const code = 'export const apply = "CREATE TABLE c (i INT)", rollback = "DROP TABLE c";';
  const p = await project({ "1.sql": table("base"), "2.sql": table("marked"), "3.ts": code, "4.sql": table("d") });
  await apply({ ...p.options, count: 1 });
  await mark({ ...p.options, count: 1 });
  await apply(p.options);
  remove(p, "2.sql", "3.ts", "4.sql");
  expect(await refusal(p)).toMatch(/3 is written in code.*2 has no stored rollback.*--missing --migration 4$/s);
  expect(await p.db.tables()).toEqual(["base", "c", "d"]);
  expect(idsOf(await undoMissing(p, { ids: ["4"] }))).toEqual(["4"]);
});

test("a renamed, merged or moved file, or the wrong folder, loses nothing", async () => {
  const files = { "1.sql": table("a"), "2.sql": table("b"), "3.sql": table("c") };
  const p = await project(files);
  const plugin = folderWith({ "p1.sql": table("p") });
  await apply({ ...p.options, sources: [p.source, plugin] });
  expect(await refusal(p)).toContain("p1 was the first migration of its folder");
  await unmark({ ...p.options, ids: ["p1"] });
  expect(await refusal(p, { sources: [folderWith({})] })).toContain("the sources may be the wrong ones");

  renameSync(join(p.source, "3.sql"), join(p.source, "4.sql"));
  expect(await refusal(p, { ids: ["3"] })).toContain("3 seems to have been renamed");
  p.write({ "4.sql": `-- depends: 2\n${table("c")}` });
  expect(await refusal(p)).toContain("3 seems to have been renamed");
  remove(p, "4.sql");
  p.write({ "2.sql": "CREATE TABLE b (i INT);\nCREATE TABLE c (\n  i INT\n);" });
  expect(await refusal(p)).toContain("merged into that file");
  p.write({ ...files, "1.sql": "CREATE TABLE a (i integer); CREATE TABLE b (i integer);" });
  remove(p, "2.sql");
  expect(await refusal(p)).toContain("1.sql has changed");
  p.write({ "1.sql": files["1.sql"], "old/2.sql": files["2.sql"] });
  expect(await refusal(p)).toContain("is not read as a migration");
  remove(p, "old/2.sql");
  p.write({ "9.sql": "CREATE TABLE b (i integer); CREATE TABLE c (i integer);" });
  await mark(p.options);
  expect(await refusal(p)).toContain("9 may have been marked in place of 2");
  expect(await p.db.tables()).toEqual(["a", "b", "c", "p"]);
});

onEngines(SERVERS, (create, engine) => {
  test("an account that may not store rollbacks, nor create tables, runs without them", async () => {
    const [admin, user] = [await create(), uniqueName()];
    await admin.query(`CREATE USER ${user} ${engine === "mysql" ? "IDENTIFIED BY" : "PASSWORD"} 'pw'`);
    cleanUp(() => admin.query(`DROP USER ${user}`));
    const p = await project({ "1.sql": table("a") }, create);
    await apply(p.options);
    for (const name of await p.db.allTables())
      await p.db.query(`GRANT SELECT, INSERT, UPDATE, DELETE ON ${name} TO ${user}`);
    await p.db.query("CREATE TABLE _pogo_migration (migration_hash TEXT, migration_id TEXT, applied TIMESTAMP)");
    const options = { ...p.options, database: p.db.url.replace(/\/\/.*@/, `//${user}:pw@`) };
    const rights = ["SELECT ON _yoyo_log", ...["SELECT", "INSERT", "DELETE"].map((it) => `${it} ON _migrate_state`)];
    for (const [index, right] of rights.entries()) {
      p.write({ "2.sql": both("INSERT INTO a VALUES (1)", "DELETE FROM a") });
      await apply(options);
      await p.db.query(`REVOKE ${right} FROM ${user}`);
      await reapply({ ...options, ids: ["2"] });
      expect(p.warnings().filter((it) => it.includes("cannot store copies of the rollbacks"))).toHaveLength(
        2 * index + 1,
      );
      await accept({ ...options, id: "2" });
      await p.db.query(`GRANT ${right} TO ${user}`);
      // The rollback of the first application is still there, and no longer counts.
      expect((await failure(rollback({ ...options, stored: true }))).message).toContain("no stored rollback");
      await p.db.query(`REVOKE ${right} FROM ${user}`);
      for (const run of [rollback, apply, rollback]) await run(options);
      expect([await p.db.applied(), await p.db.column("SELECT i FROM a")]).toEqual([["1"], []]);
      await p.db.query(`GRANT ${right} TO ${user}`);
    }
  });
});

test("squashed migrations are not missing, and a missing squash goes with all its members", async () => {
  const files = { "0.sql": table("base"), "a.sql": table("t_a"), "b.sql": `-- depends: a\n${table("t_b")}` };
  const p = await project(files);
  await apply(p.options);
  await squash({ ...p.options, exclude: ["0"] });
  expect(idsOf(await undoMissing(p))).toEqual([]);
  await reapply({ ...p.options, count: -1 });
  await rollback({ ...p.options, count: -1 });
  await apply(p.options);
  await develop(p.options);
  expect(await p.db.tables()).toEqual(["base", "t_a", "t_b"]);
  await rollback({ ...p.options, count: -1 });
  await apply(p.options);
  remove(p, "b.sql");
  expect(idsOf(await undoMissing(p))).toEqual(["b"]);
  expect([await p.db.tables(), await p.db.applied()]).toEqual([["base"], ["0"]]);
});

test("a missing migration is not undone under one that depended on it", async () => {
  const p = await project({ ...tableMigration("a"), ...tableMigration("b", "a"), ...tableMigration("c", "b") });
  await apply(p.options);
  remove(p, "b.sql", "b.rollback.sql");
  p.write(tableMigration("c", "a"));
  expect(await refusal(p)).toContain("c depends on b, and would stay applied");
  remove(p, "c.sql", "c.rollback.sql");
  expect(await refusal(p, { ids: ["b"] })).toContain("c depends on b");
  expect(idsOf(await undoMissing(p, { revision: "b" }))).toEqual(["c", "b"]);
});

test("the command needs --force without a terminal, and develop names it", async () => {
  const p = await project({ "1.sql": table("a"), "2.sql": table("b") });
  await apply(p.options);
  remove(p, "2.sql");
  p.write({ "3.sql": table("c") });
  await develop(p.options);
  expect(p.warnings().join()).toContain("run: migrate rollback --missing");
  expect(await p.cli("rollback", "--missing")).toMatchObject({ code: 1, stderr: expect.stringContaining("--force") });
  expect((await p.cli("rollback", "--missing", "--force")).stderr).toContain("applied after 2, and stay applied: 3");
  expect(await p.db.tables()).toEqual(["a", "c"]);
});

test("on a terminal, develop offers to undo missing files, and rollback offers the stored rollback", async () => {
  const p = await project({ "1.sql": table("a"), "2.sql": table("b"), "3.sql": table("c") });
  await apply(p.options);
  await p.db.query("INSERT INTO b VALUES (1)");
  remove(p, "3.sql");
  const developing = terminal(["develop"], p.root);
  await developing.answer("Roll back 3, whose file is gone", "y", KEYS.enter);
  expect(await developing.exited).toBe(0);
  expect([await p.db.tables(), await p.db.column("SELECT i FROM b")]).toEqual([["a", "b"], [1]]);

  p.write({ "2.sql": table("other") });
  const rolling = terminal(["rollback", "--all"], p.root);
  await rolling.answer("Roll back which", KEYS.enter);
  await rolling.answer("Roll back 2 migrations", KEYS.down, KEYS.enter);
  await rolling.answer("with the SQL above, which was stored", "y", KEYS.enter);
  expect([await rolling.exited, await p.db.tables()]).toEqual([0, []]);
});

test("a failed rollback of edited code says that the rollback has to fit the applied version", async () => {
  const code = (name: string) => ({
    "a.ts": `export const apply = (db) => db.query("CREATE TABLE ${name} (i INT)");
      export const rollback = (db) => db.query("DROP TABLE ${name}");`,
  });
  const p = await project(code("first"), createDatabase.sqlite);
  await apply(p.options);
  p.write(code("second"));
  await expect(develop(p.options)).rejects.toThrow("has to undo the version that was applied");
  expect(await p.db.tables()).toEqual(["first"]);
});
