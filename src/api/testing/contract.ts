import assert from "node:assert/strict";
import type { Backend } from "../../engine/backend.js";
import type { Db, InlineMigration } from "../../migration.js";
import { withHistoryTables } from "../../run/connect.js";
import { group, step } from "../../steps.js";
import { history } from "../history.js";
import { apply, mark, rollback, unmark } from "../migrate.js";
import { openContext } from "../project.js";

export interface ContractCase {
  name: string;
  /** Rejects if the backend falls short. Each case needs the URL of a new, empty database that outlives a connection. */
  run(database: string): Promise<void>;
}

const TABLE = { id: "0.table", apply: "CREATE TABLE item (n INT, label VARCHAR(100))", rollback: "DROP TABLE item" };

function adds(id: string, n: number, depends: string = TABLE.id): InlineMigration {
  return { id, depends, apply: `INSERT INTO item (n) VALUES (${n})`, rollback: `DELETE FROM item WHERE n = ${n}` };
}

/** On a connection of its own, so that it sees only what was committed. */
async function inspect<T>(database: string, read: (backend: Backend) => Promise<T>): Promise<T> {
  return withHistoryTables(await openContext({ database, config: false }), "read", ({ backend }) => read(backend));
}

function items(database: string, column = "n"): Promise<unknown[]> {
  return inspect(database, async (backend) => {
    const { rows } = await backend.query(`SELECT ${column} FROM item ORDER BY n`);
    return rows.map((row) => row[column]);
  });
}

function tablesAmong(database: string, names: string[]): Promise<string[]> {
  return inspect(database, async (backend) => [...(await backend.columns(names)).keys()].sort());
}

async function statuses(database: string, migrations: InlineMigration[]): Promise<string[]> {
  return (await history({ database, migrations })).map(({ status }) => status);
}

const CASES: Record<string, ContractCase["run"]> = {
  async "applies in dependency order, once"(database) {
    const migrations = [adds("a", 1, "b"), adds("b", 2), TABLE];
    const first = await apply({ database, migrations });
    assert.deepEqual(
      first.migrations.map(({ id }) => id),
      [TABLE.id, "b", "a"],
    );
    assert.deepEqual((await apply({ database, migrations })).migrations, []);
    assert.deepEqual(await items(database), [1, 2]);
  },

  async "rolls back the last migration, and then all"(database) {
    const migrations = [TABLE, adds("a", 1), adds("b", 2)];
    await apply({ database, migrations });
    await rollback({ database, migrations });
    assert.deepEqual(await items(database), [1]);
    assert.deepEqual(await statuses(database, migrations), ["applied", "applied", "unapplied"]);
    await rollback({ database, migrations, count: -1 });
    assert.deepEqual(await tablesAmong(database, ["item"]), []);
  },

  async "marks and unmarks without running anything"(database) {
    await mark({ database, migrations: [TABLE] });
    assert.deepEqual(await statuses(database, [TABLE]), ["applied"]);
    assert.deepEqual(await tablesAmong(database, ["item"]), []);
    await unmark({ database, migrations: [TABLE] });
    assert.deepEqual(await statuses(database, [TABLE]), ["unapplied"]);
  },

  async "creates nothing to read the history or for a dry run"(database) {
    assert.deepEqual(await statuses(database, [TABLE]), ["unapplied"]);
    await apply({ database, migrations: [TABLE], dryRun: true });
    assert.deepEqual(await tablesAmong(database, ["item", "_yoyo_migration", "yoyo_lock", "_migrate_lock"]), []);
  },

  async "records when a migration was applied, in UTC"(database) {
    const before = Date.now();
    await apply({ database, migrations: [TABLE] });
    const at = Date.parse((await history({ database, migrations: [TABLE] }))[0]?.appliedAt ?? "");
    // Some engines keep whole seconds.
    assert.ok(at >= before - 1000 && at <= Date.now() + 1000, `appliedAt is off by ${at - before} ms`);
  },

  async "keeps nothing of a failed change to rows, and says what did commit"(database) {
    const migrations = [TABLE, { id: "a", apply: "INSERT INTO item (n) VALUES (1); INSERT INTO absent VALUES (1)" }];
    const error = await apply({ database, migrations }).then(() => assert.fail("It did not fail."), Object);
    assert.deepEqual([error.code, error.migration, error.committed.length], ["MIGRATION_FAILED", "a", 1]);
    assert.deepEqual(await items(database), []);
    assert.deepEqual(await statuses(database, migrations), ["applied", "unapplied"]);
  },

  async "undoes a failed change to the schema, or says how far it got"(database) {
    const migrations = [{ id: "a", apply: "CREATE TABLE kept (i INT); ALTER TABLE absent ADD j INT" }];
    await assert.rejects(apply({ database, migrations }), { code: "MIGRATION_FAILED" });
    const atomic = await inspect(database, async ({ dialect }) => dialect.transactionalDdl);
    assert.deepEqual(await tablesAmong(database, ["kept"]), atomic ? [] : ["kept"]);
    assert.deepEqual(await statuses(database, migrations), [atomic ? "unapplied" : "partial"]);
  },

  async "resumes a non-transactional migration at the statement that failed"(database) {
    const upTo = (table: string): InlineMigration[] => [
      TABLE,
      { id: "a", transactional: false, apply: `INSERT INTO item (n) VALUES (1); INSERT INTO ${table} (n) VALUES (2)` },
    ];
    await assert.rejects(apply({ database, migrations: upTo("absent") }), { code: "MIGRATION_FAILED" });
    assert.deepEqual(await statuses(database, upTo("absent")), ["applied", "partial"]);
    await apply({ database, migrations: upTo("item") });
    assert.deepEqual(await items(database), [1, 2]);
  },

  async "undoes only the group whose error is ignored"(database) {
    const insert = (n: number): string => `INSERT INTO item (n) VALUES (${n})`;
    const failing = group([step(insert(2)), step("INSERT INTO absent VALUES (1)")], { ignoreErrors: "apply" });
    await apply({ database, migrations: [TABLE, { id: "a", steps: [step(insert(1)), failing, step(insert(3))] }] });
    assert.deepEqual(await items(database), [1, 3]);
  },

  async "nests savepoints"(database) {
    async function nested(db: Db): Promise<void> {
      await db.savepoint(async () => {
        await db.sql`INSERT INTO item (n) VALUES (${1})`;
        const inner = db.savepoint(async () => {
          await db.sql`INSERT INTO item (n) VALUES (${2})`;
          await db.query("SELECT * FROM absent");
        });
        await assert.rejects(inner, { code: "DATABASE_ERROR" });
        await db.sql`INSERT INTO item (n) VALUES (${3})`;
      });
    }
    await apply({ database, migrations: [TABLE, { id: "a", apply: nested }] });
    assert.deepEqual(await items(database), [1, 3]);
  },

  async "keeps bound values and ids as text"(database) {
    const text = "'); DROP TABLE item; -- \\' ? $1 %s \"🌲\"\n";
    const migrations = [
      TABLE,
      { id: text, apply: (db: Db) => db.sql`INSERT INTO item VALUES (${1}, ${text}), (${2}, ${null})` },
    ];
    await apply({ database, migrations });
    assert.deepEqual(await items(database, "label"), [text, null]);
    assert.deepEqual((await history({ database, migrations: [] })).map(({ id }) => id).sort(), [text, TABLE.id].sort());
  },

  async "runs each migration once when runs race"(database) {
    const migrations = [TABLE, adds("a", 1), adds("b", 2)];
    const results = await Promise.all(Array.from({ length: 4 }, () => apply({ database, migrations })));
    assert.equal(results.flatMap((result) => result.migrations).length, migrations.length);
    assert.deepEqual(await items(database), [1, 2]);
  },

  async "keeps a second run out, and lets readers in"(database) {
    async function meanwhile(): Promise<void> {
      await assert.rejects(apply({ database, migrations, lockTimeout: 0 }), { code: "LOCK_TIMEOUT" });
      assert.deepEqual(await statuses(database, migrations), ["applied", "unapplied"]);
    }
    const migrations: InlineMigration[] = [TABLE, { id: "a", apply: meanwhile }];
    await apply({ database, migrations });
    assert.deepEqual(await statuses(database, migrations), ["applied", "applied"]);
  },

  async "rolls back and unlocks when aborted"(database) {
    const controller = new AbortController();
    const steps = [step("INSERT INTO item (n) VALUES (1)"), step(() => controller.abort())];
    const run = apply({ database, migrations: [TABLE, { id: "a", steps }], signal: controller.signal });
    await assert.rejects(run, { code: "ABORTED" });
    await apply({ database, migrations: [TABLE, adds("a", 2)], lockTimeout: 0 });
    assert.deepEqual(await items(database), [2]);
  },
};

/** The test cases that every backend must pass. They work with any test runner. */
export const contractCases: readonly ContractCase[] = Object.entries(CASES).map(([name, run]) => ({ name, run }));
