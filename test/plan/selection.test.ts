import { rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { apply, develop, mark, reapply, rollback, unmark } from "../../src/index.js";
import { ALL, onEngines } from "../support/engines.js";
import { idsOf, project, tableMigration } from "../support/project.js";

const DIAMOND = {
  ...tableMigration("base"),
  ...tableMigration("left", "base"),
  ...tableMigration("right", "base"),
  ...tableMigration("top", "left", "right"),
};

test("a revision brings its ancestors forward, and its dependants back", async () => {
  const p = await project(DIAMOND);
  expect(idsOf(await apply({ ...p.options, revision: "rig" }))).toEqual(["base", "right"]);
  await apply(p.options);
  expect(idsOf(await rollback({ ...p.options, revision: "right" }))).toEqual(["top", "right"]);
  expect(await p.db.tables()).toEqual(["t_base", "t_left"]);
});

test("a revision must name one migration", async () => {
  const p = await project(DIAMOND);
  await expect(apply({ ...p.options, revision: "t" })).rejects.toThrow(/matches several migrations: left, right, top/);
  await expect(apply({ ...p.options, revision: "lfet" })).rejects.toThrow(/Did you mean "left"/);
  await expect(apply({ ...p.options, revision: "xyzzy" })).rejects.toThrow(/matches "xyzzy"\.$/);
});

test("a selection that breaks the graph is refused, and only warned of when marking", async () => {
  const p = await project(DIAMOND);
  await expect(apply({ ...p.options, match: "left" })).rejects.toMatchObject({ code: "BROKEN_DEPENDENCY" });
  await apply(p.options);
  await expect(rollback({ ...p.options, match: "left" })).rejects.toMatchObject({ code: "BROKEN_DEPENDENCY" });
  await unmark({ ...p.options, match: "left" });
  expect(p.warnings()).toEqual(["top depends on left, and would stay applied without it."]);
  expect(idsOf(await mark(p.options))).toEqual(["left"]);
});

test("develop applies what is new, and otherwise reapplies the last", async () => {
  const p = await project(DIAMOND);
  expect(idsOf(await develop({ ...p.options, one: true }))).toEqual(["base"]);
  expect(await develop(p.options)).toMatchObject({ migrations: { length: 3 }, rolledBack: [] });
  await p.db.query("INSERT INTO t_right VALUES (1)");
  const again = await develop({ ...p.options, count: 2 });
  expect([again.rolledBack.map(({ id }) => id), idsOf(again)]).toEqual([
    ["top", "right"],
    ["right", "top"],
  ]);
  expect(await p.db.column("SELECT i FROM t_right")).toEqual([]);
  expect(idsOf(await reapply({ ...p.options, revision: "left" }))).toEqual(["left", "top"]);
});

test("rollback does not pass over a newer migration whose file is gone", async () => {
  const p = await project(DIAMOND);
  await apply(p.options);
  for (const name of Object.keys(tableMigration("top"))) rmSync(join(p.source, name));
  expect((await p.statuses()).top).toBe("missing");
  await expect(rollback(p.options)).rejects.toMatchObject({ code: "MISSING_MIGRATION" });
  expect(await p.db.tables()).toHaveLength(4);
});

onEngines(ALL, (create) => {
  test("a migration that arrives from a branch is applied, and is the first to be rolled back", async () => {
    const p = await project({ ...tableMigration("10_a"), ...tableMigration("30_c") }, create);
    await apply(p.options);
    p.write(tableMigration("20_b"));
    expect(idsOf(await apply(p.options))).toEqual(["20_b"]);
    expect(idsOf(await rollback(p.options))).toEqual(["20_b"]);
    expect(await p.db.tables()).toEqual(["t_10_a", "t_30_c"]);
  });
});
