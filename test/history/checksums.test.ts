import { renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { apply, history } from "../../src/index.js";
import { ALL, onEngines } from "../support/engines.js";
import { project, tableMigration } from "../support/project.js";

onEngines(ALL, (create) => {
  test("an edited file never runs again, and is warned of until it is accepted", async () => {
    const p = await project({ "a.sql": "CREATE TABLE t (i INT);\r\n" }, create);
    await apply(p.options);
    // printf 'CREATE TABLE t (i INT);\n' | sha256sum
    expect(await p.db.column("SELECT checksum FROM _migrate_applied")).toEqual([
      "sha256:08284fc6bc78ad64031900e22add49cf6ca31d17888230370d53bf70e70ca2f8",
    ]);
    p.write({ "a.sql": "CREATE TABLE edited (i INT);", ...tableMigration("b") });
    expect((await p.cli("history")).stdout).toMatch(/^applied +a .* changed$/m);
    expect(await p.cli("apply", "--strict")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("migrate accept a"),
    });
    expect(await p.db.tables()).toEqual(["t"]);
    expect(await p.cli("apply")).toMatchObject({
      code: 0,
      stderr: expect.stringMatching(/^warning: .*a\.sql has changed/),
    });
    expect((await p.cli("accept", "a")).code).toBe(0);
    expect(await p.cli("apply", "--strict")).toMatchObject({ code: 0, stderr: "" });
    expect(await p.db.tables()).toEqual(["t", "t_b"]);
  });

  test.each(["_migrate_version", "_yoyo_version"])(
    "a newer format in %s is refused, and left as it is",
    async (table) => {
      const p = await project(tableMigration("a"), create);
      await apply(p.options);
      await p.db.query(`UPDATE ${table} SET version = 99`);
      p.write(tableMigration("b"));
      await expect(apply(p.options)).rejects.toMatchObject({ code: "NEWER_FORMAT" });
      expect([await p.db.tables(), await p.db.column(`SELECT version FROM ${table}`)]).toEqual([["t_a"], [99]]);
    },
  );

  test("two migration tables in one database keep apart", async () => {
    const p = await project({ "a.sql": "SELECT 1;" }, create);
    const other = { ...p.options, migrationTable: 'Odd "name`; --' };
    await apply(p.options);
    p.write({ "a.sql": "SELECT 2;" });
    expect((await apply(other)).migrations).toHaveLength(1);
    expect([await history(p.options), await history(other)]).toMatchObject([
      [{ changed: true }],
      [{ status: "applied", changed: false }],
    ]);
  });
});

test("compiling .ts to .js is not a change", async () => {
  const p = await project({ "a.ts": 'export const apply: string = "SELECT 1";' });
  await apply(p.options);
  rmSync(join(p.source, "a.ts"));
  p.write({ "a.js": 'export const apply = "SELECT 1";', "a.d.ts": "export declare const apply: string;" });
  expect(await history(p.options)).toMatchObject([{ id: "a", status: "applied", format: "js", changed: false }]);
});

test("a renamed migration is warned of", async () => {
  const p = await project({ "a.sql": "SELECT 1;" });
  await apply(p.options);
  renameSync(join(p.source, "a.sql"), join(p.source, "b.sql"));
  await apply({ ...p.options, dryRun: true });
  expect(p.warnings()).toEqual([expect.stringContaining("b.sql has the same text as a")]);
});
