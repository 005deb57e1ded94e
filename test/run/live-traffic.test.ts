import { expect, test } from "vitest";
import { apply } from "../../src/index.js";
import { ALL, ENDLESS, onEngines, SERVERS, sessionsRunning } from "../support/engines.js";
import { project } from "../support/project.js";

const ALTER = "ALTER TABLE t ADD j INT";

onEngines(ALL, (create, engine) => {
  /** Another session takes the table once the run has its lock, and keeps it until `release`. */
  async function contended(files, settings) {
    const p = await project(files, create, settings);
    await p.db.query("CREATE TABLE t (i INT)");
    const other = await p.db.session();
    function onEvent(event) {
      p.options.onEvent(event);
      if (engine === "sqlite" && event.type === "start") void hold();
    }
    const hold = () => Promise.all([other("BEGIN"), other("SELECT * FROM t")]);
    if (engine !== "sqlite") await hold();
    const retries = () => p.events.filter(({ type }) => type === "retry");
    return { ...p, options: { ...p.options, onEvent }, retries, release: () => other("COMMIT") };
  }

  test.each([
    ["the config", "", "ddl_lock_timeout = 200ms"],
    ["the file", "-- ddl-lock-timeout: 200ms\n", ""],
  ])(
    "with a lock timeout from %s, a waiting ALTER lets readers through and then succeeds",
    async (_, header, settings) => {
      const p = await contended({ "a.sql": `${header}INSERT INTO t VALUES (1); ${ALTER};` }, settings);
      const run = apply(p.options);
      if (engine !== "sqlite") await expect.poll(() => sessionsRunning(p.db, ALTER)).toHaveLength(1);
      // Without the timeout this read would queue behind the ALTER for as long as the table is held.
      await expect.poll(() => p.retries().length > 0 || engine !== "sqlite").toBe(true);
      await expect.poll(() => p.db.query("SELECT i FROM t")).toBeDefined();
      await expect.poll(() => p.retries().length).toBeGreaterThan(1);
      await p.release();
      await run;
      expect(p.retries().slice(0, 2)).toMatchObject([{ delayMs: 100 }, { delayMs: 200 }]);
      expect(await p.db.query("SELECT i, j FROM t")).toEqual([{ i: 1, j: null }]);
    },
  );

  test("the retries are bounded", async () => {
    const p = await contended({ "a.sql": ALTER }, "ddl_lock_timeout = 50ms\nddl_retries = 1\nlock_timeout = 1");
    await expect(apply(p.options)).rejects.toMatchObject({
      code: "MIGRATION_FAILED",
      cause: { reason: "lock-timeout" },
    });
    await p.release();
    expect([p.retries().length, await p.statuses()]).toEqual([1, { a: "unapplied" }]);
  });
});

onEngines(SERVERS, (create, engine) => {
  test.each([
    ["the config", "", "statement_timeout = 200ms"],
    ["the file", "-- statement-timeout: 200ms\n", "statement_timeout = 1h"],
  ])("a statement timeout from %s cancels the statement, and is not retried", async (_, header, settings) => {
    const p = await project({ "a.sql": header + ENDLESS[engine] }, create, `${settings}\nddl_lock_timeout = 1s`);
    await expect(apply(p.options)).rejects.toThrow(/statement timeout/);
    expect([p.events.filter(({ type }) => type === "statement").length, await p.statuses()]).toEqual([
      1,
      { a: "unapplied" },
    ]);
  });

  test("a file's timeout does not reach the next file", async () => {
    const p = await project(
      { "a.sql": "-- statement-timeout: 2s\nSELECT 1;", "b.sql": ENDLESS[engine].replace("600", "2.2") },
      create,
    );
    await apply(p.options);
    expect(await p.db.applied()).toEqual(["a", "b"]);
  });

  test("a retry keeps the session, with its temporary tables", async () => {
    const move = `CREATE TEMPORARY TABLE keep AS SELECT 7 AS j; CREATE TABLE done (i INT); ${ALTER}; INSERT INTO t (j) SELECT j FROM keep;`;
    const p = await project({ "a.sql": `-- transactional: false\n${move}` }, create, "ddl_lock_timeout = 50ms");
    await p.db.query("CREATE TABLE t (i INT)");
    const other = await p.db.session();
    await other("BEGIN");
    await other("SELECT * FROM t");
    await apply({ ...p.options, onEvent: ({ type }) => type === "retry" && other("COMMIT") });
    expect(await p.db.column("SELECT j FROM t")).toEqual([7]);
  });

  test("rows that were written before a function's DDL timed out are not written twice", async () => {
    const db = await create();
    for (const table of ["t", "ledger"]) await db.query(`CREATE TABLE ${table} (i INT)`);
    const other = await db.session();
    await other("BEGIN");
    await other("SELECT * FROM t");
    const migrations = [
      { id: "a", steps: [{ apply: "INSERT INTO ledger VALUES (1)" }, { apply: (inner) => inner.query(ALTER) }] },
    ];
    await apply({
      database: db.url,
      migrations,
      ddlLockTimeout: "50ms",
      onEvent: ({ type }) => type === "retry" && other("COMMIT"),
    });
    expect(await db.column("SELECT i FROM ledger")).toEqual([1]);
  });

  test("a function that has already committed something is not run again", async () => {
    const db = await create();
    await db.query("CREATE TABLE t (i INT)");
    const other = await db.session();
    await other("BEGIN");
    await other("SELECT * FROM t");
    const migrations = [
      { id: "a", transactional: false, apply: (inner) => inner.query(`INSERT INTO t VALUES (1); ${ALTER}`) },
    ];
    await expect(apply({ database: db.url, migrations, ddlLockTimeout: "50ms" })).rejects.toThrow(/migrate resolve a/);
    expect(await db.column("SELECT i FROM t")).toEqual([1]);
  });
});
