import { expect, test } from "vitest";
import { apply, rollback, squash, validate } from "../../../src/index.js";
import { cleanUp } from "../../support/clean-up.js";
import { ALL, available, onEngines, uniqueName } from "../../support/engines.js";
import { filesIn } from "../../support/files.js";
import { failure, project } from "../../support/project.js";
import { queryOnce, serverUrl } from "../../support/query-once.js";

/** A chain of migrations 1, 2, …, each from its SQL and that of its rollback. */
const chain = (...migrations: [string, string?][]) =>
  Object.fromEntries(
    migrations.map(([forward, backward], index) => [
      `${index + 1}.sql`,
      `-- depends: ${index || ""}\n${forward};\n${backward ? `-- migrate: rollback\n${backward};\n` : ""}`,
    ]),
  );
const table = (name: string): [string, string] => [`CREATE TABLE ${name} (i INT)`, `DROP TABLE ${name}`];
const errorsOf = async (p) =>
  (await validate({ ...p.options, replay: true })).findings.filter(({ severity }) => severity === "error");

onEngines(ALL, (create) => {
  test("a migration whose rollback is broken stays out of the squash", async () => {
    const p = await project(
      chain(table("a"), table("b"), ["CREATE TABLE c (i INT)", "DROP TABLE typo"], table("d")),
      create,
    );
    expect(await squash(p.options)).toMatchObject({
      squashes: [{ replaces: ["1", "2"] }],
      kept: [{ id: "3", reason: expect.stringMatching(/its rollback fails.*typo/) }],
      verified: true,
    });
  });
});

onEngines(["postgres"], (create) => {
  const DEFERRED = chain(
    table("a"),
    ["CREATE TABLE t (i INT PRIMARY KEY, j INT REFERENCES t DEFERRABLE INITIALLY DEFERRED)", "DROP TABLE t"],
    table("b"),
    ["INSERT INTO t VALUES (1, NULL)", "DELETE FROM t"],
  );

  test("a rollback that fails only when it is merged is kept apart, and everything still rolls back", async () => {
    const p = await project(DEFERRED, create);
    expect(await squash(p.options)).toMatchObject({
      squashes: [{ replaces: ["3", "4"] }],
      kept: [{ id: "2", reason: expect.stringContaining("pending trigger events") }],
    });
    expect(await errorsOf(p)).toEqual([]);
    await apply(p.options);
    await rollback({ ...p.options, count: -1 });
    expect(await p.db.tables()).toEqual([]);
  });

  test("a statement that fails only when it is merged is traced to its migration", async () => {
    const fill = "CREATE TABLE t (i INT UNIQUE REFERENCES t (i) INITIALLY DEFERRED); INSERT INTO t VALUES (1)";
    const p = await project(chain([fill], ["ALTER TABLE t ADD j INT"], table("later")), create);
    expect((await failure(squash(p.options))).message).toMatch(/pending trigger events.*comes from 2\./s);
  });

  test("a replay runs the merged rollback of an unverified squash", async () => {
    const p = await project(DEFERRED, create);
    await squash({ ...p.options, verify: false });
    expect(await errorsOf(p)).toMatchObject([
      { migration: "4", rule: "rollback-fails", message: expect.stringContaining("pending trigger events") },
    ]);
  });

  test("a rollback that fails only at the commit leaves nothing to squash", async () => {
    const p = await project(
      chain(
        ["CREATE TABLE t (i INT UNIQUE DEFERRABLE INITIALLY DEFERRED)"],
        ["INSERT INTO t VALUES (1)", "INSERT INTO t VALUES (1)"],
      ),
      create,
    );
    const before = filesIn(p.source);
    expect(await squash(p.options)).toMatchObject({ squashes: [], kept: [{ id: "2" }], verified: false, files: [] });
    expect(filesIn(p.source)).toEqual(before);
  });

  test("nothing is written if a later table would have another owner", async () => {
    const role = uniqueName();
    const admin = (sql: string) =>
      queryOnce("postgres", `${serverUrl("postgres", available.postgres.port)}/postgres`, sql);
    await admin(`CREATE ROLE ${role}`);
    cleanUp(() => admin(`DROP ROLE ${role}`));
    const p = await project(
      chain(["GRANT ALL ON SCHEMA public TO PUBLIC"], [`DO $$ BEGIN SET LOCAL ROLE ${role}; END $$`], table("later")),
      create,
    );
    const before = filesIn(p.source);
    expect(await failure(squash(p.options))).toMatchObject({
      code: "SQUASH_DIFFERS",
      message: expect.stringContaining(`privileges: tables public.later OWNER\n  - postgres\n  + ${role}`),
    });
    expect(filesIn(p.source)).toEqual(before);
  });

  test("rows that forced row-level security hides are compared", async () => {
    const hidden = "CREATE TABLE t (i BIGINT); INSERT INTO t VALUES (1)";
    const secure = "ALTER TABLE t ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY";
    const oneTransaction = "UPDATE t SET i = (SELECT count(*) FROM t WHERE xmin = pg_current_xact_id()::xid)";
    const p = await project(chain([hidden], [oneTransaction], [secure]), create);
    expect((await failure(squash(p.options))).message).toContain("rows: public.t");
  });
});
