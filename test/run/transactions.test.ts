import { expect, test } from "vitest";
import { apply, group, rollback, step } from "../../src/index.js";
import { ALL, onEngines } from "../support/engines.js";
import { failure, idsOf, project, tableMigration } from "../support/project.js";

const TABLE = { "0.sql": "CREATE TABLE t (i INT);" };

onEngines(ALL, (create, engine) => {
  const rows = (p) => p.db.column("SELECT i FROM t ORDER BY i");
  async function withTable(migration, options = {}) {
    const db = await create();
    await db.query("CREATE TABLE t (i INT)");
    return { db, options: { database: db.url, migrations: [{ id: "a", ...migration }], ...options } };
  }

  test("files with nothing to run apply", async () => {
    const p = await project(
      { "a.sql": "", "b.sql": "-- words\n/* more */", "c.sql": "SELECT 1; -- end", "d.sql": "SELECT 1" },
      create,
    );
    await apply(p.options);
    expect(await p.db.applied()).toEqual(["a", "b", "c", "d"]);
  });

  test("a failed migration is simply still unapplied, and its error reads like a compiler's", async () => {
    const p = await project(
      { ...TABLE, "a.sql": "INSERT INTO t VALUES (1);\nSELECT '🌲',\n  1 FROM FROM t;\n" },
      create,
    );
    const { message } = await failure(apply(p.options));
    expect(message).toMatch(/^Applying a failed\.\n\S*a\.sql:3:10: .*syntax/);
    expect(message).toContain("  3 |   1 FROM FROM t;\n    |          ^\n");
    expect(message).toMatch(/a is still unapplied\.\nCorrect the problem, then run: migrate apply$/);
    p.write({ "a.sql": "INSERT INTO t VALUES (2);" });
    await apply(p.options);
    expect(await rows(p)).toEqual([2]);
  });

  test("a file in its own BEGIN and COMMIT commits together with its history row", async () => {
    const p = await project({ ...TABLE, "a.sql": "BEGIN;\nINSERT INTO t VALUES (1);\nCOMMIT;\n" }, create);
    await apply({ ...p.options, count: 1 });
    // Only writing the history can now fail.
    await p.db.query("ALTER TABLE _yoyo_log RENAME COLUMN hostname TO other");
    await expect(apply(p.options)).rejects.toThrow(/still unapplied/);
    expect(await rows(p)).toEqual([]);
    await p.db.query("ALTER TABLE _yoyo_log RENAME COLUMN other TO hostname");
    await apply(p.options);
    expect([await rows(p), await p.db.applied()]).toEqual([[1], ["0", "a"]]);
  });

  test("a COMMIT part-way is never reported as undone", async () => {
    const file = (table) => ({
      "a.sql": `INSERT INTO t VALUES (1); COMMIT; BEGIN; INSERT INTO t VALUES (2); INSERT INTO ${table} VALUES (3); COMMIT;`,
    });
    const p = await project({ ...TABLE, ...file("absent") }, create);
    await expect(apply(p.options)).rejects.toThrow(/a is partial: 2 of 6/);
    expect(await rows(p)).toEqual([1]);
    p.write(file("t"));
    await apply(p.options);
    expect(await rows(p)).toEqual([1, 2, 3]);
  });

  test("a ROLLBACK that would leave an undone migration recorded is refused before anything runs", async () => {
    const p = await project({ ...TABLE, "a.sql": "BEGIN;\nINSERT INTO t VALUES (1);\nROLLBACK;" }, create);
    await expect(apply(p.options)).rejects.toThrow(/a\.sql:3:1: this statement would undo the migration/);
    expect(await p.db.allTables()).toEqual([]);
  });

  test.each([
    ["db.query", (db) => db.query("ROLLBACK")],
    [
      "the driver",
      (db) => ({ sqlite: db.raw.exec, postgres: db.raw.unsafe, mysql: db.raw.query })[engine].call(db.raw, "ROLLBACK"),
    ],
  ])("a function that rolls back through %s is not recorded", async (_, undo) => {
    const p = await withTable({ apply: (db) => db.query("INSERT INTO t VALUES (1)").then(() => undo(db)) });
    await expect(apply(p.options)).rejects.toMatchObject({ code: "MIGRATION_FAILED" });
    expect([await rows(p), await p.db.applied()]).toEqual([[], []]);
  });

  test("a function that throws leaves nothing", async () => {
    const cause = new RangeError("Out of luck");
    const p = await withTable({
      apply: (db) => db.query("INSERT INTO t VALUES (1)").then(() => Promise.reject(cause)),
    });
    await expect(apply(p.options)).rejects.toMatchObject({ code: "MIGRATION_FAILED", migration: "a", cause });
    expect([await rows(p), await p.db.column("SELECT 1 FROM _migrate_progress")]).toEqual([[], []]);
  });

  test("a query that a function forgot to await still fails its migration", async () => {
    const p = await withTable({ apply: (db) => void db.query("INSERT INTO absent VALUES (1)") });
    await expect(apply(p.options)).rejects.toThrow(/absent/);
    expect(await p.db.applied()).toEqual([]);
  });

  test("savepoints that are begun at once do not undo each other", async () => {
    const insert = (db, i) =>
      db.savepoint(() => db.sql`INSERT INTO t VALUES (${i})`.then(() => i === 1 && db.query("oops")));
    const p = await withTable({
      apply: (db) => Promise.allSettled([insert(db, 1), insert(db, 2), db.query("INSERT INTO t VALUES (3)")]),
    });
    await apply(p.options);
    expect(await rows(p)).toEqual([2, 3]);
  });

  test("a promise that nothing awaits fails the command with a report", async () => {
    const stray =
      'export const apply = (db) => ["t", "absent"].forEach(async (name) => { await db.query("INSERT INTO " + name + " VALUES (1)"); });';
    const p = await project({ ...TABLE, "a.mjs": stray }, create);
    expect(await p.cli("apply")).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/^error: Applying a failed[\s\S]*absent[\s\S]*a is still unapplied/),
    });
    expect(await rows(p)).toEqual([]);
  });

  test("steps roll back in reverse, and ignoreErrors holds only in its direction", async () => {
    const steps = [
      step("INSERT INTO t VALUES (1)", "UPDATE t SET i = i * 10"),
      group([step("SELECT 1", "DELETE FROM absent"), step("SELECT 1", "DELETE FROM t")], { ignoreErrors: "rollback" }),
      step("SELECT 1", "UPDATE t SET i = i + 1"),
    ];
    const p = await withTable({ steps });
    await apply(p.options);
    await rollback(p.options);
    expect(await rows(p)).toEqual([20]);
    const wrongWay = [{ id: "b", steps: [step("DELETE FROM absent", { ignoreErrors: "rollback" })] }];
    await expect(apply({ ...p.options, migrations: wrongWay })).rejects.toThrow(/absent/);
  });

  test("force carries on past a refused statement, and says so", async () => {
    const p = await project(
      { ...TABLE, "a.sql": "INSERT INTO t VALUES (1); CREATE TABLE t (i INT); INSERT INTO t VALUES (2);" },
      create,
    );
    await apply({ ...p.options, force: true });
    expect([await rows(p), p.warnings()]).toEqual([
      [1, 2],
      [expect.stringMatching(/a: ignored an error: .*already exists/)],
    ]);
  });

  test("hooks run after each run that applied something, and are never recorded", async () => {
    const p = await project(
      {
        ...TABLE,
        "post-apply.sql": "INSERT INTO t VALUES (1);",
        "post-apply-2.ts": 'export const apply = "INSERT INTO t VALUES (2)";',
      },
      create,
    );
    expect(idsOf(await apply(p.options))).toEqual(["0"]);
    await apply(p.options);
    expect(await rows(p)).toEqual([1, 2]);
    p.write(tableMigration("a"));
    await apply(p.options);
    await rollback(p.options);
    expect([await rows(p), await p.db.applied()]).toEqual([[1, 1, 2, 2], ["0"]]);
  });

  test("values go in and come out the same way on every engine", async () => {
    let read: unknown;
    async function migrate(db) {
      await db.query(
        `CREATE TABLE v (small BIGINT, big BIGINT, flag BOOLEAN, word TEXT, doc ${engine === "postgres" ? "JSON" : "TEXT"})`,
      );
      await db.sql`INSERT INTO v VALUES (${7}, ${2n ** 62n + 1n}, ${true}, ${db.parameters.word}, ${{ a: [1] }})`;
      read =
        await db.sql`SELECT small, big, word, CAST(doc AS CHAR(9)) AS doc, (SELECT count(*) FROM v) AS n FROM v WHERE flag`;
    }
    await apply((await withTable({ apply: migrate }, { parameters: { word: 17e14 } })).options);
    expect(read).toEqual([{ small: 7, big: 2n ** 62n + 1n, word: "1700000000000000", doc: '{"a":[1]}', n: 1 }]);
  });
});
