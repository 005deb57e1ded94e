import { expect, test } from "vitest";
import { apply, check, history, newMigration, pending, rollback, squash } from "../../src/index.js";
import { ALL, onEngines } from "../support/engines.js";
import { numbered } from "../support/layouts.js";
import { idsOf, project, tableMigration } from "../support/project.js";

const viewOf = (table: string, value: number) =>
  `DROP VIEW IF EXISTS v;\nCREATE VIEW v AS SELECT count(*) + ${value} AS n FROM ${table};\n`;
const repeatable = (depends: string, value: number) =>
  `-- repeatable: true\n-- depends: ${depends}\n${viewOf(`t_${depends}`, value)}-- migrate: rollback\nDROP VIEW v;\n`;

onEngines(ALL, (create) => {
  test("it runs again when its text changes, after what it now depends on", async () => {
    const p = await project({ ...tableMigration("b"), "a.sql": repeatable("b", 1) }, create);
    const strict = { ...p.options, strict: true };
    expect(idsOf(await apply(strict))).toEqual(["b", "a"]);
    expect(idsOf(await apply(strict))).toEqual([]);

    p.write({ ...tableMigration("c", "b"), "a.sql": repeatable("c", 2) });
    expect(await history(p.options)).toContainEqual(
      expect.objectContaining({ id: "a", status: "unapplied", changed: true, appliedAt: expect.any(String) }),
    );
    expect(await pending(p.options)).toEqual(["a", "c"]);
    expect(idsOf(await apply(strict))).toEqual(["c", "a"]);
    expect((await p.db.column("SELECT n FROM v")).map(Number)).toEqual([2]);
    expect(await p.statuses()).toEqual({ a: "applied", b: "applied", c: "applied" });
    expect(await p.db.applied()).toEqual(["a", "b", "c"]);
    expect(p.warnings()).toEqual([]);
  });

  test("a run that fails leaves it due, and an edit starts it afresh", async () => {
    const p = await project({ ...tableMigration("b"), "a.sql": repeatable("b", 1) }, create);
    await apply(p.options);
    p.write({ "a.sql": repeatable("b", 2).replace("-- migrate", "SELECT * FROM absent;\n-- migrate") });
    await expect(apply(p.options)).rejects.toMatchObject({ code: "MIGRATION_FAILED" });
    expect(await pending(p.options)).toEqual(["a"]);
    p.write({ "a.sql": repeatable("b", 3) });
    await apply(p.options);
    expect((await p.db.column("SELECT n FROM v")).map(Number)).toEqual([3]);
    expect(await pending(p.options)).toEqual([]);
  });
});

test("in code it is an export, and R__ names one in any project", async () => {
  const code = (value: number) => `export const apply = "INSERT INTO t_a VALUES (${value})";\n`;
  const files = (value: number) => ({
    "b.ts": `export const repeatable = true;\n${code(value)}`,
    "R__c.ts": code(value + 1),
    "R__d.sql": `INSERT INTO t_a VALUES (${value + 2});`,
    "c.ts": `// not repeatable\n${code(value + 3)}`,
  });
  const p = await project({ ...tableMigration("a"), ...files(10) });
  await apply(p.options);
  p.write(files(20));
  await apply(p.options);
  expect(await p.db.column("SELECT i FROM t_a")).toEqual([10, 13, 11, 12, 20, 21, 22]);
});

test("rollback passes over it, unless it rests on what is rolled back", async () => {
  const p = await project({ ...tableMigration("a"), ...tableMigration("b", "a"), "v.sql": repeatable("a", 1) });
  await apply(p.options);
  expect(idsOf(await rollback(p.options))).toEqual(["b"]);
  expect(idsOf(await rollback(p.options))).toEqual(["v", "a"]);
  expect(idsOf(await apply(p.options))).toEqual(["a", "b", "v"]);
  expect(idsOf(await rollback({ ...p.options, revision: "v" }))).toEqual(["v"]);
});

test("running again does not make what depends on it the newest", async () => {
  const files = { ...tableMigration("a"), ...tableMigration("c", "b"), ...tableMigration("d", "a") };
  const p = await project({ ...files, "b.sql": repeatable("a", 1) });
  await apply(p.options);
  p.write({ "b.sql": repeatable("a", 2) });
  await apply(p.options);
  expect(idsOf(await rollback(p.options))).toEqual(["d"]);
});

test("Flyway's run after every version, and again after a rollback", async () => {
  const p = await project({ ...numbered("flyway", 1), "R__view.sql": viewOf("t1", 1) });
  await apply(p.options);
  p.write({ ...numbered("flyway", 2), "R__view.sql": viewOf("t2", 1) });
  expect(idsOf(await apply(p.options))).toEqual(["V2__t2", "R__view"]);
  expect(await check({ ...p.options, drift: true })).toMatchObject({ differences: [] });
  expect(idsOf(await rollback(p.options))).toEqual(["R__view", "V2__t2"]);
  expect(idsOf(await apply(p.options))).toEqual(["V2__t2", "R__view"]);
});

test("an older text is healthy, as in a rolling deploy, and apply still goes back to it", async () => {
  const p = await project({ ...tableMigration("a"), "v.sql": repeatable("a", 1) });
  await apply(p.options);
  p.write({ "v.sql": repeatable("a", 2) });
  expect((await p.cli("history", "--check")).code).toBe(1);
  await apply(p.options);
  p.write({ "v.sql": repeatable("a", 1) });
  expect(await p.cli("history", "--check")).toMatchObject({ code: 0, stderr: expect.stringContaining("ahead") });
  expect(idsOf(await apply(p.options))).toEqual(["v"]);
});

test("one that yoyo applied runs again, since its text is not known", async () => {
  const p = await project({ ...tableMigration("a"), "v.sql": repeatable("a", 1) });
  await apply(p.options);
  await p.db.query("DELETE FROM _migrate_applied");
  expect(idsOf(await apply(p.options))).toEqual(["v"]);
});

test("nothing new depends on it, and no squash takes it in", async () => {
  const p = await project({ ...tableMigration("a"), ...tableMigration("b", "a"), "v.sql": repeatable("a", 1) });
  await apply(p.options);
  expect(await squash(p.options)).toMatchObject({ kept: [{ id: "v", reason: "it is repeatable" }] });
  const { id } = await newMigration(p.options);
  expect(await history(p.options)).toContainEqual(expect.objectContaining({ id, depends: ["b"] }));
  expect(await pending(p.options)).toEqual([id]);
});

test("code that is given as a value cannot be repeatable", async () => {
  const migrations = [{ id: "a", repeatable: true, apply: "SELECT 1" }];
  await expect(apply({ database: "sqlite:///:memory:", migrations })).rejects.toThrow(
    /a change in its code cannot be detected/,
  );
});
