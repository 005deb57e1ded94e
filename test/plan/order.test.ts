import { expect, test } from "vitest";
import { apply, history } from "../../src/index.js";
import { order } from "../../src/plan/order.js";
import { project, tableMigration } from "../support/project.js";

test("a cycle is printed whole, before anything runs", async () => {
  const p = await project({
    ...tableMigration("a"),
    ...tableMigration("b", "c"),
    ...tableMigration("c", "d"),
    ...tableMigration("d", "b", "a"),
  });
  await expect(apply(p.options)).rejects.toMatchObject({
    code: "DEPENDENCY_CYCLE",
    message: expect.stringMatching(/: b -> c -> d -> b\nRemove one of these dependencies\.$/),
  });
  expect(await p.db.allTables()).toEqual([]);
});

test("an unknown dependency names the file and the nearest id, before anything runs", async () => {
  const p = await project({ ...tableMigration("a"), ...tableMigration("users"), ...tableMigration("b", "usres") });
  await expect(apply(p.options)).rejects.toMatchObject({
    code: "UNKNOWN_DEPENDENCY",
    message: expect.stringMatching(/b\.sql:1: this migration depends on "usres".*Did you mean "users"/),
  });
  expect(await p.db.allTables()).toEqual([]);
});

const COUNT = 100_000;
const SHAPES = {
  "a chain against the order of names": (n) => (n + 1 < COUNT ? [n + 1] : []),
  "a star": (n) => (n === 0 ? Array.from({ length: COUNT - 1 }, (_, other) => other + 1) : []),
  "a ladder": (n) => [n + 1, n + 2].filter((other) => other < COUNT),
};

test.each(Object.entries(SHAPES))("%s of 100,000 is ordered", (_, dependsOf) => {
  const ordered = order(
    Array.from({ length: COUNT }, (_, n) => ({ id: String(n), depends: dependsOf(n).map(String) })),
  );
  const place = new Map(ordered.map(({ id }, index) => [id, index]));
  expect(ordered).toHaveLength(COUNT);
  expect(ordered.filter(({ depends }, index) => depends.some((id) => place.get(id) > index))).toEqual([]);
});

test("a chain of 100,000 is planned through the API", async () => {
  const migrations = Array.from({ length: COUNT }, (_, n) => ({
    id: `m${n}`,
    depends: n + 1 < COUNT ? [`m${n + 1}`] : [],
    apply: "",
  }));
  const options = { database: "sqlite:///:memory:", migrations, revision: "m0" };
  expect((await apply({ ...options, dryRun: true })).migrations).toHaveLength(COUNT);
  expect((await history(options)).at(-1)?.id).toBe("m0");
});
