import { expect, test, vi } from "vitest";
import { applyMigrations, withMigrations } from "../../../src/api/testing/index.js";
import { apply, squash } from "../../../src/index.js";
import { cleanUp } from "../../support/clean-up.js";
import { project, tableMigration } from "../../support/project.js";

function processWarnings() {
  const spy = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  cleanUp(() => spy.mockRestore());
  return () => spy.mock.calls.map(([message]) => message);
}

const KEPT = "CREATE TABLE IF NOT EXISTS kept (i INT)";

test.each([
  ["no_file.sql", KEPT],
  ["empty_section.sql", `-- migrate: apply\n${KEPT};\n-- migrate: rollback\n`],
  ["no_function.mjs", `export const apply = "${KEPT}";`],
  ["one_step.mjs", `export const steps = [{ apply: "${KEPT}" }, { apply: "SELECT 1", rollback: "SELECT 1" }];`],
])("%s, which is not rolled back, still works and warns the process once", async (name, text) => {
  const [p, warnings] = [await project({ [name]: text }), processWarnings()];
  for (const _ of [1, 2]) await (await applyMigrations({ cwd: p.root }))();
  expect(warnings()).toEqual([expect.stringMatching(`^${name.split(".")[0]} has no rollback[^]*freshDatabase`)]);
  expect([await p.db.tables(), await p.db.applied()]).toEqual([["kept"], []]);
});

test("a member of a squash that has no rollback is named", async () => {
  const [p, warnings] = [await project({ "a.sql": KEPT, ...tableMigration("b", "a") }), processWarnings()];
  await squash({ ...p.options, verify: false });
  await withMigrations(p.options, () => {});
  expect(warnings()).toEqual([expect.stringMatching(/^a has no rollback/)]);
});

test("a rollback that fails after the work has failed is a warning, which a logger gets in place of the process", async () => {
  const [p, warnings] = [await project({ "a.sql": KEPT, "a.rollback.sql": "oops" }), processWarnings()];
  const logger = { warn: vi.fn() };
  await expect(withMigrations({ ...p.options, logger }, () => Promise.reject(new Error("Mine")))).rejects.toThrow(
    "Mine",
  );
  expect([logger.warn.mock.calls, warnings()]).toEqual([[[expect.stringMatching(/failed too[\s\S]*oops/)]], []]);
});

test("there is no warning if all that was applied is rolled back", async () => {
  const [p, warnings] = [await project({ "a.sql": KEPT, ...tableMigration("b") }), processWarnings()];
  await apply({ ...p.options, count: 1 });
  await withMigrations(p.options, () => {});
  expect([warnings(), p.warnings()]).toEqual([[], []]);
});
