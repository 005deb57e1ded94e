import mysql from "mysql2/promise";
import { expect, test } from "vitest";
import { apply, history, type MigrateEvent } from "../../../src/index.js";
import { cleanUp } from "../../support/clean-up.js";
import { onEngines, sessionsRunning } from "../../support/engines.js";
import { failure, project } from "../../support/project.js";
import { relayTo } from "../../support/relay.js";

const EARLIER = Array.from({ length: 9 }, (_, n) => `a${n}`);
const WAIT = "held()";
/** Makes held() wait until the test releases a lock. Unlike a wait for the lock, the loop outlasts a client that dies. */
const GATE = [
  "CREATE FUNCTION held() RETURNS INT BEGIN WHILE IS_USED_LOCK(DATABASE()) DO DO SLEEP(0.01); END WHILE; RETURN 1; END",
  "DO GET_LOCK(DATABASE(), 0)",
];

onEngines(["mysql"], (create) => {
  /** Makes a project whose tenth migration, z, is `sql`. The run is then long enough to send z in one block. */
  async function longRun(sql: string, ...setUp: string[]) {
    const p = await project(
      { ...Object.fromEntries(EARLIER.map((id) => [`${id}.sql`, "DELETE FROM t WHERE i < 0"])), "z.sql": sql },
      create,
    );
    for (const statement of ["CREATE TABLE t (i INT PRIMARY KEY)", ...setUp]) await p.db.query(statement);
    /** Resolves to the state of z, the tables, and the rows of t. */
    async function state() {
      const { status, progress } = (await history(p.options)).at(-1);
      const summary = progress ? `${progress.done} done${progress.inDoubt ? ", in doubt" : ""}` : status;
      return [summary, await p.db.tables(), await p.db.column("SELECT i FROM t")];
    }
    const waiting = () => expect.poll(() => sessionsRunning(p.db, "DO SLEEP%")).toHaveLength(1);
    return { ...p, state, waiting };
  }

  test("each plain migration takes one round trip, and a borrowed session stays as it was", async () => {
    const p = await longRun("CREATE TABLE u (é INT); INSERT INTO t VALUES (@n := 1); ALTER TABLE u ADD j INT;");
    const handle = await mysql.createConnection(p.db.url);
    cleanUp(() => handle.destroy());
    await handle.query("SET @n = 7, autocommit = 0");
    const sent: string[] = [];
    const core = Reflect.get(handle, "connection");
    const query = core.query.bind(core);
    core.query = (sql: string, ...rest: unknown[]) => sent.push(sql) && query(sql, ...rest);
    const onEvent = (event: MigrateEvent) => event.type === "start" && sent.push("start");
    await apply({ ...p.options, database: handle, onEvent });
    const between = sent.slice(sent.indexOf("start") + 3, sent.lastIndexOf("start"));
    expect(between.map((sql) => sql.slice(0, 5))).toEqual(EARLIER.slice(1).flatMap(() => ["start", "BEGIN"]));
    expect(sent.filter((sql) => /TABLE u \(é.*INTO t .*ALTER TABLE u/s.test(sql))).toHaveLength(1);
    expect(await p.state()).toEqual(["applied", ["t", "u"], [1]]);
    expect((await handle.query("SELECT @n AS n, @@autocommit AS auto"))[0]).toEqual([{ n: 7, auto: 0 }]);
  });

  const [U, ROW, OTHER_ROW] = ["CREATE TABLE u (i INT)", "INSERT INTO t VALUES (1)", "INSERT INTO t VALUES (2)"];
  test.each([
    [["DROP TABLE absent", U], /z\.sql:1:1: Unknown table/, ["unapplied", ["t"], []]],
    [[U, ROW, "DROP TABLE absent"], /z\.sql:3:1: Unknown table/, ["2 done", ["t", "u"], [1]]],
    [[ROW, U, OTHER_ROW, ROW], /z\.sql:4:1: Duplicate entry/, ["2 done", ["t", "u"], [1]]],
    [[OTHER_ROW, "ALTER TABLE t MODIFY i ENUM('a')"], /z\.sql:2:1: Data truncated/, ["1 done", ["t"], [2]]],
    [[U, ROW, "INSERT INTO t VALUES ('2x')"], /z\.sql:3:1: Data truncated/, ["1 done", ["t", "u"], []]],
    [[U, "ALTER TABLE u ADDD j INT"], /z\.sql:2:20: .*near 'j INT' at line 1/, ["1 done", ["t", "u"], []]],
  ])("a failure in %j names its statement, and keeps what has committed", async (statements, message, left) => {
    const p = await longRun(statements.join(";\n"));
    const error = await failure(apply(p.options));
    expect(error.message).toMatch(message);
    expect([error.committed.map(({ id }) => id), await p.state()]).toEqual([EARLIER, left]);
  });

  test("statements keep their meaning in a block", async () => {
    const p = await longRun(
      `CREATE TABLE u (id INT AUTO_INCREMENT PRIMARY KEY, intact INT) AUTO_INCREMENT = 5 -- a comment
       ;INSERT INTO u (intact) VALUES (1); ALTER TABLE u ADD j INT; INSERT INTO t VALUES (LAST_INSERT_ID());
       INSERT INTO t SELECT id FROM u ON DUPLICATE KEY UPDATE i = VALUES(i) + intact; DELETE FROM t WHERE i = 0 # too`,
    );
    await apply(p.options);
    expect(await p.state()).toEqual(["applied", ["t", "u"], [6]]);
  });

  test("max_statement_time limits each statement, and not the whole migration", async () => {
    const p = await longRun([1, 2, 3].map((i) => `INSERT INTO t VALUES (${i} + SLEEP(0.4));`).join(""));
    await apply({ ...p.options, onConnect: "SET max_statement_time = 1.1" });
    expect(await p.state()).toEqual(["applied", ["t"], [1, 2, 3]]);
  });

  test("warnings keep their statement after a statement that returns rows, or whose function handles an error", async () => {
    const p = await longRun(
      `CREATE TABLE u (i INT) PARTITION BY HASH (i); ALTER TABLE u ANALYZE PARTITION ALL;
       CREATE TABLE w (i TINYINT) IGNORE AS SELECT 999 + careful() AS i;\nINSERT IGNORE INTO u VALUES ('x')`,
      "CREATE FUNCTION careful() RETURNS INT BEGIN DECLARE EXIT HANDLER FOR SQLEXCEPTION RETURN 1; SIGNAL SQLSTATE '45000'; RETURN 0; END",
    );
    await apply(p.options);
    const warnings = p.events.flatMap((event) => (event.type === "warning" ? event.message : []));
    expect(warnings).toEqual([expect.stringMatching(/z\.sql:2:.*Out of range/), expect.stringMatching(/z\.sql:3:1/)]);
  });

  test("rows that a table without transactions has kept are in doubt, and earlier warnings are reported", async () => {
    const p = await longRun(
      `${U};\nINSERT IGNORE INTO m VALUES ('x');\nINSERT INTO absent VALUES (1);`,
      "CREATE TABLE m (i INT) ENGINE = MyISAM",
    );
    await failure(apply(p.options));
    expect((await p.state())[0]).toBe("1 done, in doubt");
    const warnings = p.events.flatMap((event) => (event.type === "warning" ? event.message : []));
    expect(warnings).toEqual([expect.stringMatching(/z\.sql:2:1: .*Incorrect integer value/)]);
  });

  test.each([ROW, `${ROW}; ${U}`])("a trigger that changes the history is undone in: %s", async (sql) => {
    const p = await longRun(sql, "CREATE TRIGGER g AFTER INSERT ON t FOR EACH ROW DELETE FROM _yoyo_migration");
    expect((await failure(apply(p.options))).message).toContain("changed the history table _yoyo_migration");
    expect([await p.state(), await p.db.applied()]).toEqual([["unapplied", ["t"], []], EARLIER]);
  });

  test.each([U, ROW])("once the lock is lost, nothing commits of: %s", async (next) => {
    const p = await longRun(`CREATE TABLE w AS SELECT ${WAIT} AS i; ${next}`, ...GATE);
    const run = failure(apply(p.options));
    await p.waiting();
    await p.db.query("DELETE FROM _migrate_lock");
    await p.db.query("DO RELEASE_LOCK(DATABASE())");
    expect([(await run).code, await p.state()]).toEqual(["LOCK_LOST", ["0 done, in doubt", ["t", "w"], []]]);
  });

  test.each([`CREATE TABLE w AS SELECT ${WAIT} AS i`, `INSERT INTO t VALUES (${WAIT})`])(
    "a signal cancels %s, and leaves nothing in doubt",
    async (statement) => {
      const p = await longRun(`${U}; ${statement}; DROP TABLE u`, ...GATE);
      const controller = new AbortController();
      const run = failure(apply({ ...p.options, signal: controller.signal }));
      await p.waiting();
      controller.abort();
      expect([(await run).code, await p.state()]).toEqual(["ABORTED", ["1 done", ["t", "u"], []]]);
    },
  );

  test("after a signal, a statement that ends by itself is the last to run", async () => {
    const p = await longRun(`CREATE TABLE w AS SELECT GET_LOCK(DATABASE(), 600) AS i; ${U}`, ...GATE);
    const controller = new AbortController();
    const run = failure(apply({ ...p.options, signal: controller.signal }));
    await expect.poll(() => sessionsRunning(p.db, "CREATE TABLE w%")).toHaveLength(1);
    controller.abort();
    expect([(await run).code, await p.state()]).toEqual(["ABORTED", ["1 done", ["t", "w"], []]]);
  });

  test("a statement whose wait is cancelled without an error does not commit", async () => {
    const setUp = ["CREATE TABLE n (i INT)", "DO GET_LOCK(DATABASE(), 0)"];
    const p = await longRun("INSERT INTO n VALUES (GET_LOCK(DATABASE(), 600))", ...setUp);
    const controller = new AbortController();
    const run = failure(apply({ ...p.options, signal: controller.signal }));
    await expect.poll(() => sessionsRunning(p.db, "INSERT INTO n%")).toHaveLength(1);
    controller.abort();
    expect([(await run).code, await p.db.column("SELECT i FROM n")]).toEqual(["ABORTED", []]);
  });

  test.each([
    [OTHER_ROW, ["applied", ["t", "u", "w"], [1, 2]]],
    ["DROP TABLE absent", ["3 done", ["t", "u", "w"], [1]]],
    ["CREATE TABLE x (e ENUM('a')) AS SELECT 'b' AS e", ["3 done", ["t", "u", "w"], [1]]],
    [ROW, ["3 done", ["t", "u", "w"], [1]]],
  ])("after a cut connection, the server records how far it gets with: %s", async (last, left) => {
    const p = await longRun(`CREATE TABLE w AS SELECT ${WAIT} AS i; ${ROW}; ${U}; ${last}`, ...GATE);
    const relay = await relayTo(p.db.url);
    const run = failure(apply({ ...p.options, database: relay.url }));
    await p.waiting();
    relay.cut();
    expect((await run).message).toContain("z.sql:1:1:");
    await p.db.query("DO RELEASE_LOCK(DATABASE())");
    await expect.poll(() => sessionsRunning(p.db, "_%")).toEqual([]);
    expect(await p.state()).toEqual(left);
  });
});
