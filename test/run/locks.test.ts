import { expect, test } from "vitest";
import { connect } from "../../backends/mysql/index.js";
import { apply, breakLock, DatabaseError, type Db, registerBackend } from "../../src/index.js";
import { ALL, cutSessions, onEngines, SERVERS } from "../support/engines.js";
import { failure, idsOf, project, tableMigration } from "../support/project.js";

/** A migration that says when it has begun, and ends when it is told to. */
function gate(work: (db: Db) => unknown = () => {}) {
  let open: () => void;
  let enter: () => void;
  const opened = new Promise<void>((resolve) => {
    open = resolve;
  });
  const entered = new Promise<void>((resolve) => {
    enter = resolve;
  });
  const migration = {
    id: "a",
    apply: async (db: Db) => {
      enter();
      await opened;
      await work(db);
    },
  };
  return { migration, entered, open: () => open() };
}

const HANGS = {
  "a.mjs":
    'export const apply = () => { console.log("inside"); return new Promise(() => setInterval(() => {}, 1000)); };',
};

onEngines(ALL, (create) => {
  test.each(["auto", "table"])("16 processes start on an empty database with lock_mode = %s", async (mode) => {
    const inserts = Array.from({ length: 5 }, (_, n) => [`m${n}.sql`, `INSERT INTO t_a VALUES (${n});`]);
    const p = await project({ ...tableMigration("a"), ...Object.fromEntries(inserts) }, create, `lock_mode = ${mode}`);
    const results = await Promise.all(Array.from({ length: 16 }, () => p.cli("apply")));
    expect(results.filter(({ code }) => code !== 0)).toEqual([]);
    expect(await p.db.column("SELECT i FROM t_a ORDER BY i")).toEqual([0, 1, 2, 3, 4]);
    expect(await p.db.column("SELECT pid FROM yoyo_lock")).toEqual([]);
  });

  test("a waiter says who holds the lock, and goes on when it is free", async () => {
    const db = await create();
    const { migration, entered, open } = gate();
    const options = { database: db.url, migrations: [migration] };
    const holder = apply(options);
    await entered;
    const held = new RegExp(`held by \\S+@\\S+ \\(pid ${process.pid}, since `);
    await expect(apply({ ...options, lockTimeout: "50ms" })).rejects.toMatchObject({
      code: "LOCK_TIMEOUT",
      message: expect.stringMatching(held),
    });
    await expect(breakLock(options)).rejects.toThrow(/still alive/);
    const said = [];
    const waiter = apply({ ...options, logger: { info: (message) => said.push(message) } });
    await expect.poll(() => said).toEqual([expect.stringMatching(held)]);
    open();
    expect([idsOf(await holder), idsOf(await waiter)]).toEqual([["a"], []]);
  });

  test.each(["auto", "table"])("the lock of a killed run needs no clean-up with lock_mode = %s", async (mode) => {
    const p = await project(HANGS, create, `lock_mode = ${mode}\nlock_lease = 1s`);
    const run = p.start("apply");
    await expect.poll(() => run.output.stdout).toContain("inside");
    run.child.kill("SIGKILL");
    await run.ended;
    expect(await p.db.column("SELECT pid FROM yoyo_lock")).toHaveLength(1);
    p.write({ "a.mjs": 'export const apply = "SELECT 1";' });
    expect(idsOf(await apply(p.options))).toEqual(["a"]);
    expect(await p.db.column("SELECT pid FROM yoyo_lock")).toEqual([]);
  });

  test("a row that yoyo left in yoyo_lock is waited for, until break-lock", async () => {
    const p = await project(tableMigration("a"), create);
    await apply(p.options);
    p.write(tableMigration("b"));
    await p.db.query("INSERT INTO yoyo_lock VALUES (1, '2026-01-02 03:04:05', 4242)");
    expect(await p.cli("apply", "--lock-timeout", "0.1")).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/yoyo \(pid 4242.*migrate break-lock/),
    });
    expect((await p.cli("break-lock")).stdout).toContain("pid 4242");
    expect(idsOf(await apply(p.options))).toEqual(["b"]);
  });
});

onEngines(["mysql"], (create) => {
  test("where the server refuses its lock, auto takes a lease and session fails", async () => {
    const refuse = () => Promise.reject(new DatabaseError("GET_LOCK is not supported"));
    const sessionLock = { tryAcquire: refuse, holder: refuse, release: refuse };
    registerBackend("lockless", async (url, options) => Object.assign(await connect(url, options), { sessionLock }));
    const db = await create();
    const migration = { id: "a", apply: "CREATE TABLE t AS SELECT expires_at > 0 AS leased FROM _migrate_lock" };
    const options = { database: db.url.replace("mysql", "lockless"), migrations: [migration] };
    await expect(apply({ ...options, lockMode: "session" })).rejects.toThrow("Taking the lock failed");
    await apply(options);
    expect(await db.column("SELECT leased FROM t")).toEqual([1]);
  });
});

onEngines(SERVERS, (create) => {
  const insert = (db: Db) => db.query("INSERT INTO t VALUES (1)");
  async function withTable() {
    const db = await create();
    await db.query("CREATE TABLE t (i INT)");
    return db;
  }

  test("a run whose connection is ended stops, and does not carry on without its lock", async () => {
    const db = await withTable();
    const { migration, entered, open } = gate((inner) =>
      insert(inner)
        .catch(() => insert(inner))
        .catch(() => {}),
    );
    const run = failure(apply({ database: db.url, migrations: [migration, { id: "b", apply: insert }] }));
    await entered;
    await cutSessions(db);
    open();
    expect(await run).toMatchObject({
      code: "MIGRATION_FAILED",
      migration: "a",
      message: expect.stringContaining("migrate history"),
    });
    expect([await db.column("SELECT i FROM t"), await db.applied()]).toEqual([[], []]);
  });

  test("a lease is renewed for as long as a migration takes", async () => {
    const db = await withTable();
    const { migration, entered, open } = gate(insert);
    const options = { database: db.url, migrations: [migration], lockMode: "table", lockLease: 2 };
    const holder = apply(options);
    await entered;
    await expect(apply({ ...options, lockTimeout: 4 })).rejects.toMatchObject({ code: "LOCK_TIMEOUT" });
    open();
    expect(idsOf(await holder)).toEqual(["a"]);
  });

  test("a run that has lost its lock does not commit", async () => {
    const db = await withTable();
    const { migration, entered, open } = gate(insert);
    const options = { database: db.url, lockMode: "table", lockLease: "1h" };
    const loser = failure(apply({ ...options, migrations: [migration] }));
    await entered;
    await breakLock(options);
    const winner = apply({ ...options, migrations: [{ id: "a", apply: "INSERT INTO t VALUES (2)" }] });
    // The winner may be at work, or may have finished and left the lock free again.
    const signs = "SELECT 1 FROM _migrate_lock UNION SELECT 1 FROM _yoyo_migration";
    await expect.poll(() => db.column(signs)).toHaveLength(1);
    open();
    await winner;
    expect((await loser).code).toBe("LOCK_LOST");
    expect([await db.column("SELECT i FROM t"), await db.applied()]).toEqual([[2], ["a"]]);
  });

  test("the history's key stops a second commit even where no lock notices", async () => {
    const db = await withTable();
    const { migration, entered, open } = gate(insert);
    const run = failure(apply({ database: db.url, migrations: [migration] }));
    await entered;
    const hashOfA = "ca978112ca1bbdcafac231b39a23dc4da786eff8147c4e72b9807785afee48bb";
    await db.query(`INSERT INTO _yoyo_migration VALUES ('${hashOfA}', 'a', '2026-01-01')`);
    open();
    expect((await run).code).toBe("LOCK_LOST");
    expect(await db.column("SELECT i FROM t")).toEqual([]);
  });
});

onEngines(["postgres"], (create) => {
  test("a run that lost its lock is not blamed for the rows of the run that applied its migration", async () => {
    const { migration, entered, open } = gate();
    const options = { database: (await create()).url, lockMode: "table", lockLease: "1h" };
    const loser = failure(apply({ ...options, migrations: [migration] }));
    await entered;
    await breakLock(options);
    await apply({ ...options, migrations: [{ id: "a", apply: "CREATE TABLE t (i INT)" }] });
    open();
    expect(await loser).toMatchObject({ code: "LOCK_LOST", message: expect.not.stringContaining("backup") });
  });
});
