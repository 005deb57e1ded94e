import { expect, test } from "vitest";
import { execute } from "../../src/api/execute.js";
import { withMigrations } from "../../src/api/testing/index.js";
import { apply, develop, reapply, rollback, squash } from "../../src/index.js";
import { ALL, createDatabase, onEngines } from "../support/engines.js";
import { idsOf, project, tableMigration } from "../support/project.js";

/** A database with a row in t_a, whose migrations a, b and c have been squashed since. */
async function squashed(create = createDatabase.sqlite, more = {}) {
  const files = { ...tableMigration("a"), ...tableMigration("b", "a"), ...tableMigration("c", "b"), ...more };
  const p = await project(files, create);
  await apply(p.options);
  await p.db.query("INSERT INTO t_a VALUES (1)");
  await squash({ ...p.options, verify: false });
  return { ...p, rows: () => p.db.column("SELECT i FROM t_a") };
}

onEngines(ALL, (create) => {
  test("after a squash, only the last original is redone", async () => {
    const p = await squashed(create);
    for (const run of [develop, reapply]) {
      expect(await run(p.options)).toMatchObject({ rolledBack: [{ id: "c" }], migrations: [{ id: "c" }] });
      expect([await p.rows(), await p.statuses()]).toEqual([[1], { c: "applied" }]);
    }
  });
});

test("the counts and selections of a redo mean originals, and a rollback undoes the whole squash", async () => {
  const p = await squashed();
  expect((await p.cli("apply", "-1")).code).toBe(0);
  expect(idsOf(await reapply({ ...p.options, revision: "c" }))).toEqual(["c"]);
  expect(idsOf(await reapply({ ...p.options, revision: "b" }))).toEqual(["b", "c"]);
  expect(idsOf(await develop({ ...p.options, count: 2 }))).toEqual(["b", "c"]);
  expect([await p.rows(), p.warnings().filter((it) => !/verif/.test(it))]).toEqual([[1], []]);
  await rollback(p.options);
  expect([await p.db.tables(), await p.db.applied()]).toEqual([[], []]);
  expect(p.warnings().at(-1)).toContain("all of its 3 migrations are rolled back");
});

test("withMigrations undoes all of a squash that it ran, and only its own part of one that it finished", async () => {
  const p = await squashed();
  await execute({ command: "rollback", byOriginals: true }, p.options);
  await withMigrations(p.options, async () => expect(await p.db.tables()).toEqual(["t_a", "t_b", "t_c"]));
  expect([await p.rows(), await p.db.applied()]).toEqual([[1], ["a", "b"]]);
  await rollback({ ...p.options, count: -1 });
  await withMigrations(p.options, async () => expect(await p.db.applied()).toEqual(["a", "b", "c"]));
  expect([await p.db.tables(), await p.db.applied()]).toEqual([[], []]);
});

onEngines(["mysql"], (create) => {
  test.each([
    ["reapply", ["t_a", "t_b"]],
    ["rollback", []],
  ])("the undoing of a %s that stops part-way is finished as it began", async (name, tables) => {
    const p = await squashed(create, { "c.rollback.sql": "DROP TABLE t_c;\nDROP TABLE late;" });
    await expect({ reapply, rollback }[name](p.options)).rejects.toThrow("late");
    await p.db.query("CREATE TABLE late (i INT)");
    await rollback(p.options);
    expect(await p.db.tables()).toEqual(tables);
  });
});
