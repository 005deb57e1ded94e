import { rmSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { apply, reapply, rollback } from "../../src/index.js";
import { ALL, available, onEngines } from "../support/engines.js";
import { buildFirstRelease } from "../support/first-release.js";
import { failure, idsOf, project, tableMigration } from "../support/project.js";
import { yoyoRunner } from "../support/yoyo.js";

const FILES = { ...tableMigration("a"), ...tableMigration("b", "a") };
const remove = (source: string) => ["b.sql", "b.rollback.sql"].map((name) => rmSync(join(source, name)));

describe.skipIf(!available.firstRelease)("beside the first release", () => {
  let built: ReturnType<typeof buildFirstRelease>;
  beforeAll(() => {
    built = buildFirstRelease();
  });
  afterAll(() => built.remove());

  onEngines(ALL, (create) => {
    test("that release reads a database with stored rollbacks, finds no drift in it, and rolls it back", async () => {
      const old = built.library;
      const long = `INSERT INTO t_a SELECT length('${"é".repeat(20_000)}'); DROP TABLE t_b;`;
      const p = await project(
        { ...FILES, "b.rollback.sql": long },
        create,
        "[parameter size]\ntype = integer\ndefault = 3",
      );
      await apply(p.options);
      expect((await p.db.column("SELECT name FROM _migrate_state")).length).toBeGreaterThan(4);
      expect(await old.history(p.options)).toMatchObject([{ status: "applied" }, { status: "applied" }]);
      expect(await old.info(p.options)).toMatchObject({ parameters: [{ name: "size", value: 3 }] });
      expect((await old.check({ ...p.options, drift: true })).differences).toEqual([]);
      expect(idsOf(await old.rollback({ ...p.options, count: -1 }))).toEqual(["b", "a"]);
      expect(await p.db.tables()).toEqual([]);
      // The rows that it left behind are no obstacle, and a shorter rollback replaces all of them.
      p.write(FILES);
      await apply(p.options);
      remove(p.source);
      expect(idsOf(await rollback({ ...p.options, missing: true, force: true }))).toEqual(["b"]);
      expect(await p.db.column("SELECT i FROM t_a")).toEqual([]);
    });

    test("a rollback is no longer used once that release or yoyo has applied its migration again", async () => {
      const p = await project(FILES, create);
      const yoyo = available.yoyo && yoyoRunner();
      const others = [
        () => built.library.reapply(p.options),
        ...(yoyo ? [() => yoyo(p.root, "reapply", "-r", "b")] : []),
      ];
      await apply(p.options);
      for (const reapplyElsewhere of others) {
        await reapplyElsewhere();
        remove(p.source);
        const error = await failure(rollback({ ...p.options, missing: true, force: true }));
        expect(error.message).toContain("b has no stored rollback");
        expect(await p.db.tables()).toEqual(["t_a", "t_b"]);
        p.write(FILES);
        await reapply(p.options);
        expect(idsOf(await rollback({ ...p.options, stored: true, dryRun: true }))).toEqual(["b"]);
      }
    });
  });
});
