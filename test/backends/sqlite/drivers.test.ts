import { statSync } from "node:fs";
import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import { createClient } from "@libsql/client";
import Sqlite from "better-sqlite3";
import Libsql from "libsql";
import LibsqlWithPromises from "libsql/promise";
import { describe, expect, test } from "vitest";
import { apply, type Db } from "../../../src/index.js";
import { startProgram } from "../../support/cli.js";
import { available, createDatabase, type TestDatabase } from "../../support/engines.js";
import { CHECKOUT } from "../../support/installed.js";
import { commandOf, type Runtime } from "../../support/runtimes.js";

const PROGRAM = fileURLToPath(new URL("programs/on-driver.mjs", import.meta.url));

type Where = Runtime | "this Node";

/** A URL gets better-sqlite3 on this Node. The other runtimes cannot load that build, and use their own SQLite. */
const SETUPS: [driver: string, runtime: Where][] = [
  ["URL", "this Node"],
  ["better-sqlite3", "this Node"],
  ["libsql", "this Node"],
  ["@libsql/client", "this Node"],
  ["node:sqlite", "node22"],
  ["URL", "oldestNode22"],
  ["bun:sqlite", "bun"],
  ["URL", "bun"],
  ["node:sqlite", "deno"],
];

const has = (runtime: Where) => runtime === "this Node" || available.runtimes[runtime] !== undefined;

function start(runtime: Where, task: string, driver: string, db: TestDatabase, ...more: string[]) {
  const [program, ...flags] = runtime === "this Node" ? [process.execPath] : commandOf(runtime);
  return startProgram(program, [...flags, PROGRAM, task, driver, dirname(db.name), ...more], CHECKOUT);
}

async function expectSuccess({ ended }: ReturnType<typeof start>) {
  const { code, stdout, stderr } = await ended;
  expect(code, stderr).toBe(0);
  expect(JSON.parse(stdout)).toEqual([]);
}

async function untilInside({ output, child }: ReturnType<typeof start>) {
  await expect.poll(() => output.stdout !== "" || child.exitCode !== null).toBe(true);
  expect(output.stdout, output.stderr).toContain("inside");
}

/** Tries the lock file from this process, as a run does. */
function expectLocked(db: TestDatabase) {
  const side = new Sqlite(`${db.name}-migrate-lock`, { timeout: 0 });
  expect(() => side.exec("BEGIN EXCLUSIVE")).toThrow("database is locked");
  side.close();
}

describe.each(SETUPS)("%s on %s", (driver, runtime) => {
  test.runIf(has(runtime))("gives the same values, fulfils the contract and leaves a handle as it came", async () => {
    await expectSuccess(start(runtime, "checks", driver, await createDatabase.sqlite()));
  });

  test.runIf(has(runtime))("holds the lock, and leaves nothing of a migration when it is killed", async () => {
    const db = await createDatabase.sqlite();
    const run = start(runtime, "hold", driver, db);
    await untilInside(run);
    expectLocked(db);
    run.child.kill("SIGKILL");
    await run.ended;
    expect(statSync(db.name).size).toBeGreaterThan(200_000);
    await expectSuccess(start(runtime, "finish", driver, db));
    expect([await db.applied(), await db.column("SELECT count(*) FROM t")]).toEqual([["a", "b"], [100]]);
  });
});

test("processes on all the drivers race, and each migration runs once", async () => {
  const db = await createDatabase.sqlite();
  const setups = SETUPS.filter(([, runtime]) => has(runtime));
  await Promise.all(setups.map(([driver, runtime]) => expectSuccess(start(runtime, "race", driver, db))));
  expect(await db.column("SELECT i FROM t ORDER BY i")).toEqual([1, 2, 3, 4, 5]);
});

test.for<[string, string, Where]>([
  ["libsql", "URL", "this Node"],
  ["node:sqlite", "@libsql/client", "node22"],
])("%s keeps %s out of one process on %s, and keeps its lock", async ([driver, other, runtime], { skip }) => {
  skip(!has(runtime));
  const db = await createDatabase.sqlite();
  await untilInside(start(runtime, "holdBesideAnother", driver, db, other));
  expectLocked(db);
});

test("a second driver in the process does not roll back the first one's journal", async () => {
  const db = await createDatabase.sqlite();
  async function spill(inner: Db) {
    await inner.query("PRAGMA cache_size = 1; CREATE TABLE t AS SELECT zeroblob(400000) AS b");
    await expect(apply({ database: db.url, migrations, lockTimeout: 0 })).rejects.toMatchObject({
      code: "LOCK_TIMEOUT",
    });
    expect(statSync(`${db.name}-journal`).size).toBeGreaterThan(0);
  }
  const migrations = [{ id: "a", apply: spill }];
  await apply({ database: new Libsql(db.name), migrations });
  expect([await db.column("PRAGMA integrity_check"), await db.column("SELECT length(b) FROM t")]).toEqual([
    ["ok"],
    [400000],
  ]);
});

test("a local database of libsql 0.3 is called too old, and not remote", async () => {
  function sync() {
    throw new Error("Sync is not supported in databases opened in Memory mode.");
  }
  const database = Object.assign(new Libsql(":memory:"), { syncUntil: undefined, sync });
  await expect(apply({ database, migrations: [] })).rejects.toThrow("too old to run migrations");
});

test("a libSQL database that is not local is refused, before any statement is sent", async () => {
  const url = "http://127.0.0.1:1";
  for (const database of [new Libsql(url), createClient({ url })]) {
    await expect(apply({ database, migrations: [] })).rejects.toMatchObject({
      code: "UNSUPPORTED",
      message: expect.stringContaining("remote"),
    });
  }
  const database = new LibsqlWithPromises(":memory:", {});
  await expect(apply({ database, migrations: [] })).rejects.toThrow('Pass one of "libsql"');
});
