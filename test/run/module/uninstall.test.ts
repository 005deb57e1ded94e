import { expect, test } from "vitest";
import { apply, uninstall } from "../../../src/index.js";
import { ALL, type createDatabase, onEngines } from "../../support/engines.js";
import { idsOf, project, tableMigration } from "../../support/project.js";

async function sharing(create: typeof createDatabase.sqlite, hook: string) {
  const leaving = await project(tableMigration("a"), create, `[application]\nuninstall = ${hook}`);
  const staying = await project(tableMigration("b"), async () => leaving.db);
  for (const { options } of [leaving, staying]) await apply(options);
  return { leaving, staying, db: leaving.db };
}

onEngines(ALL, (create) => {
  test("uninstall leaves the rows of another project that shares the history", async () => {
    const { leaving, staying, db } = await sharing(create, "DROP TABLE t_a");
    expect(await uninstall(leaving.options)).toEqual({ removed: ["a"] });
    expect([await db.tables(), await db.applied()]).toEqual([["t_b"], ["b"]]);
    expect(idsOf(await apply(staying.options))).toEqual([]);
    await expect(uninstall(leaving.options)).rejects.toThrow("None of this project's migrations is installed");
    expect(idsOf(await apply(leaving.options))).toEqual(["a"]);
  });
});

onEngines(["postgres"], (create) => {
  test("hooks that drop a shared history are undone", async () => {
    const { leaving, db } = await sharing(create, "DROP SCHEMA public CASCADE");
    await expect(uninstall(leaving.options)).rejects.toThrow(/drop the history, which also has 1 migration .*\(b\)/);
    expect([await db.tables(), await db.applied()]).toEqual([
      ["t_a", "t_b"],
      ["a", "b"],
    ]);
  });
});

test("a project that joins a history keeps the other's parameters, and warns of one that they share", async () => {
  const first = await project(tableMigration("a"), undefined, "[parameter size]\ndefault = 1\n[parameter zone]");
  const second = await project(tableMigration("b"), async () => first.db, "[parameter zone]");
  await apply({ ...first.options, parameters: { size: "7", zone: "north" } });
  await apply({ ...second.options, parameters: { zone: "south" } });
  expect(second.warnings()).toContainEqual(expect.stringContaining("replaces the stored value of the parameter zone"));
  first.write({ "c.sql": "CREATE TABLE c AS SELECT {size} AS size;" });
  await apply(first.options);
  expect(await first.db.column("SELECT size FROM c")).toEqual(["7"]);
});
