import mysql from "mysql2/promise";
import { expect, test } from "vitest";
import { apply, type Db, history } from "../../../src/index.js";
import { cleanUp } from "../../support/clean-up.js";
import { onEngines, sessionsRunning } from "../../support/engines.js";
import { failure, project } from "../../support/project.js";

onEngines(["mysql"], (create) => {
  /** Kills the command while it runs a statement like `pattern`. `release` lets the server finish. */
  async function killDuring(p, pattern: string, release: () => Promise<unknown>) {
    const run = p.start("apply");
    await expect.poll(() => sessionsRunning(p.db, pattern)).toHaveLength(1);
    run.child.kill("SIGKILL");
    await run.ended;
    await release();
    await expect.poll(() => sessionsRunning(p.db, "_%")).toEqual([]);
    return (await history(p.options))[0];
  }

  test.each([
    ["CREATE TABLE u AS SELECT GET_LOCK(DATABASE(), 600) AS i", "INSERT INTO t VALUES (1);"],
    [
      "EXECUTE IMMEDIATE 'CREATE TABLE u AS SELECT GET_LOCK(DATABASE(), 600) AS i'",
      "SET autocommit = 0; INSERT INTO t VALUES (1);",
    ],
  ])("the server records %s after the client is killed", async (ddl, before) => {
    const p = await project({ "a.sql": `${before} ${ddl}; INSERT INTO t VALUES (2);` }, create);
    await p.db.query("CREATE TABLE t (i INT)");
    await p.db.query("DO GET_LOCK(DATABASE(), 0)");
    const { progress } = await killDuring(p, "%CREATE TABLE u%", () => p.db.query("DO RELEASE_LOCK(DATABASE())"));
    expect([progress.total - progress.done, Boolean(progress.inDoubt)]).toEqual([1, false]);
    await apply(p.options);
    expect([await p.db.tables(), await p.db.column("SELECT i FROM t")]).toEqual([
      ["t", "u"],
      [1, 2],
    ]);
  });

  test("an ALTER that the server gives up, when its killed client was waiting for a lock, is not in doubt", async () => {
    const p = await project({ "a.sql": "ALTER TABLE t ADD j INT;" }, create);
    await p.db.query("CREATE TABLE t (i INT)");
    const reader = await p.db.session();
    await reader("BEGIN");
    await reader("SELECT * FROM t");
    expect((await killDuring(p, "ALTER%", async () => {})).status).toBe("unapplied");
    await reader("COMMIT");
    await apply(p.options);
    expect(await p.db.column("SELECT j FROM t")).toEqual([]);
  });

  test("a syntax error in DDL quotes only the migration", async () => {
    const p = await project({ "a.sql": "CREATE TABLE t (i INT);\nALTER TABLE t ADDD j INT;" }, create);
    expect((await failure(apply(p.options))).message).toMatch(
      /a\.sql:2:20: .*near 'j INT' at line 1.*partial: 1 of 2/s,
    );
  });

  test("DDL does not run once the lock is lost, even in a lax sql_mode", async () => {
    const p = await project(
      { "a.sql": "SET sql_mode = ''; CREATE TABLE t AS SELECT GET_LOCK(DATABASE(), 600); CREATE TABLE u (i INT);" },
      create,
    );
    await p.db.query("DO GET_LOCK(DATABASE(), 0)");
    const run = failure(apply(p.options));
    await expect.poll(() => sessionsRunning(p.db, "%CREATE TABLE t%")).toHaveLength(1);
    await p.db.query("DELETE FROM _migrate_lock");
    await p.db.query("DO RELEASE_LOCK(DATABASE())");
    expect([(await run).code, await p.db.tables()]).toEqual(["LOCK_LOST", ["t"]]);
  });

  test.each([false, true])(
    "a handle with multipleStatements: %s takes what it took before",
    async (multipleStatements) => {
      const db = await create();
      const handle = await mysql.createConnection({ uri: db.url, multipleStatements });
      cleanUp(() => handle.destroy());
      const takesSeveral = (connection) =>
        connection.query("DO 1; DO 2").then(
          () => true,
          () => false,
        );
      const seen = [];
      const migrations = [
        { id: "a", apply: "CREATE TABLE t (i INT)" },
        { id: "b", apply: async ({ raw }: Db) => void seen.push(await takesSeveral(raw)) },
        { id: "c", apply: "ALTER TABLE absent ADD j INT" },
      ];
      await expect(apply({ database: handle, migrations })).rejects.toThrow("doesn't exist");
      expect([...seen, await takesSeveral(handle)]).toEqual([multipleStatements, multipleStatements]);
    },
  );

  test("after DDL, neither db.raw nor a text that the splitter misreads runs several statements", async () => {
    const db = await create();
    const twice = ({ raw }: Db) => raw.query("DO 1; DO 2");
    const misread = async (inner: Db) => {
      await inner.query("SET sql_mode = 'NO_BACKSLASH_ESCAPES'");
      await inner.query(String.raw`DO '\'; DO 2 -- '`);
    };
    for (const [index, work] of [twice, misread].entries()) {
      const migrations = [
        { id: `a${index}`, apply: `CREATE TABLE t${index} (i INT)` },
        { id: "b", apply: work },
      ];
      await expect(apply({ database: db.url, migrations })).rejects.toThrow("error in your SQL syntax");
      await db.query("DELETE FROM _migrate_progress");
    }
  });

  test("a routine's stored body has none of the statements that travelled with it", async () => {
    const p = await project(
      {
        "a.sql":
          "CREATE PROCEDURE p() DO 1; CREATE TABLE t (i INT); CREATE TRIGGER g BEFORE INSERT ON t FOR EACH ROW DO 2;",
      },
      create,
    );
    await apply(p.options);
    const bodies = `SELECT routine_definition FROM information_schema.routines WHERE routine_schema = DATABASE()
      UNION ALL SELECT action_statement FROM information_schema.triggers WHERE trigger_schema = DATABASE()`;
    expect(await p.db.column(bodies)).toEqual(["DO 1", "DO 2"]);
  });
});
