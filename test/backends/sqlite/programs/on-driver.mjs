// Runs the built library on one driver, in any runtime: on-driver.mjs TASK DRIVER FOLDER [ANOTHER DRIVER]
import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { apply, check, dump, history, restore, rollback, squash, validate } from "../../../../dist/index.js";
import { contractCases } from "../../../../dist/testing.js";
import { open } from "./handles.mjs";
import { SCHEMA, VALUES } from "./values.mjs";

const [task, driver, folder, other] = process.argv.slice(2);
const shared = join(folder, "test.db");
let count = 0;
const newFile = () => join(folder, `${count++}.db`);

const TABLE = { id: "a", apply: "CREATE TABLE t (i INT, b)", rollback: "DROP TABLE t" };
const insert = (i) => ({ id: `m${i}`, apply: `INSERT INTO t (i) VALUES (${i})` });
const statuses = async (options) => (await history(options)).map(({ status }) => status);

const CHECKS = {
  async values() {
    async function observe(db) {
      await db.query(SCHEMA);
      for (const [sql, values, expected] of VALUES) {
        const outcome = Array.isArray(expected)
          ? db.query(sql, values).then((rows) => assert.deepEqual(rows, expected))
          : assert.rejects(db.query(sql, values), expected);
        await outcome.catch((error) => failures.push(`${sql}: ${error.message}`));
      }
    }
    await apply({ database: (await open[driver](newFile())).database, migrations: [{ id: "a", apply: observe }] });
  },

  async contract() {
    for (const { name, run } of contractCases) {
      // A handle serves one command at a time, and this case starts a second one within the first.
      if (driver !== "URL" && name === "keeps a second run out, and lets readers in") continue;
      await run((await open[driver](newFile())).database).catch((error) => failures.push(`${name}: ${error.message}`));
    }
  },

  async tools() {
    if (driver !== "URL") return;
    const source = join(folder, "migrations");
    const add = (name, sql) => writeFileSync(join(source, name), sql);
    mkdirSync(source);
    add("a.sql", "-- migrate: apply\nCREATE TABLE t (i INT);\n-- migrate: rollback\nDROP TABLE t;");
    add("b.sql", "-- depends: a\n-- migrate: apply\nCREATE INDEX i ON t (i);\n-- migrate: rollback\nDROP INDEX i;");
    const options = { database: `sqlite:///${newFile()}`, sources: [source], config: false, cwd: folder };
    const file = newFile();
    await apply(options);
    assert.deepEqual((await validate({ ...options, replay: true })).findings, []);
    assert.equal((await check({ ...options, drift: true })).differences.length, 0);
    await dump({ ...options, file });
    const copy = { ...options, database: `sqlite:///${newFile()}` };
    await restore({ ...copy, file });
    assert.deepEqual(await statuses(copy), ["applied", "applied"]);

    await rollback(options);
    const overwritten = restore({ ...options, file, force: true });
    const lacksBackup = process.versions.node.startsWith("22.13.");
    await (lacksBackup ? assert.rejects(overwritten, { code: "UNSUPPORTED" }) : overwritten);
    assert.deepEqual(await statuses(options), ["applied", lacksBackup ? "unapplied" : "applied"]);

    await squash(copy);
    assert.deepEqual(await statuses(copy), ["applied"]);
    add("c.sql", "SELEC 1;");
    assert.ok((await validate(copy)).findings.some(({ rule }) => rule === "syntax"));
  },

  async "leaves a handle as it came"() {
    if (driver === "URL") return;
    for (const file of [newFile(), ":memory:"]) {
      const { database, state } = await open[driver](file);
      const meddling = { id: "b", apply: "PRAGMA recursive_triggers = ON; INSERT INTO t (i) VALUES (1)", rollback: "" };
      const options = { database, migrations: [TABLE, meddling] };
      await Promise.all([apply(options), apply(options)]);
      await assert.rejects(apply({ database, migrations: [{ id: "c", apply: "DELETE FROM absent" }] }), /absent/);
      await rollback(options);
      assert.deepEqual([await statuses(options), await state()], [["applied", "unapplied"], "[1,1234,0,0]"]);
    }
  },

  async "applies a dump that writes to the catalogue"() {
    // bun:sqlite cannot leave SQLite's defensive mode.
    if (driver === "bun:sqlite") return;
    const sql = `PRAGMA writable_schema = ON;
      INSERT INTO sqlite_master VALUES ('view', 'v', 'v', 0, 'CREATE VIEW v AS SELECT 1');
      PRAGMA writable_schema = OFF`;
    const { database, exec } = await open[driver](newFile());
    await apply({
      database,
      migrations: [
        { id: "a", sql },
        { id: "b", sql: "SELECT * FROM v" },
      ],
    });
    if (driver === "better-sqlite3") assert.throws(() => exec(sql), /may not be modified/);
  },

  async "refuses a handle that is in a transaction"() {
    if (driver === "URL") return;
    const { database, exec } = await open[driver](":memory:");
    await (exec ? exec("BEGIN") : database.transaction());
    await assert.rejects(apply({ database, migrations: [TABLE] }), /inside a transaction/);
  },

  async "waits for another connection's locks, and then runs each statement once"() {
    if (driver === "URL" || driver === "@libsql/client") return;
    const file = newFile();
    const [{ database }, { exec }] = [await open[driver](file), await open[driver](file)];
    function holdBriefly(sql) {
      exec(sql);
      setTimeout(() => exec("COMMIT"), 20);
    }
    async function outside(db) {
      holdBriefly("BEGIN IMMEDIATE");
      await db.sql`INSERT INTO t (i) VALUES (${1})`;
      holdBriefly("BEGIN; SELECT * FROM t");
      await db.sql`INSERT INTO t (i) VALUES (${2})`;
    }
    async function inside(db) {
      await db.sql`INSERT INTO t (i) VALUES (${3})`;
      holdBriefly("BEGIN; SELECT * FROM t");
    }
    const read = async (db) => assert.deepEqual(await db.query("SELECT group_concat(i) AS i FROM t"), [{ i: "1,2,3" }]);
    holdBriefly("BEGIN EXCLUSIVE");
    const migrations = [
      TABLE,
      { id: "b", transactional: false, apply: outside },
      { id: "c", apply: inside },
      { id: "d", transactional: false, apply: "VACUUM" },
      { id: "e", apply: read },
    ];
    assert.equal((await apply({ database, migrations })).migrations.length, 5);
  },
};

/** More than SQLite keeps in its cache, so that a part of the transaction reaches the file. */
const SPILL = `PRAGMA cache_size = 1; WITH RECURSIVE n(i) AS (VALUES (1) UNION ALL SELECT i + 1 FROM n LIMIT 100)
  INSERT INTO t SELECT i, zeroblob(4000) FROM n`;

async function spillThen(work) {
  const { database } = await open[driver](shared);
  await apply({ database, migrations: [TABLE, { id: "b", apply: (db) => db.query(SPILL).then(work) }] });
}

const failures = [];
const TASKS = {
  async checks() {
    for (const [name, run] of Object.entries(CHECKS))
      await run().catch((error) => failures.push(`${name}: ${error.stack}`));
  },
  async race() {
    const { database } = await open[driver](shared);
    await apply({ database, migrations: [TABLE, ...[1, 2, 3, 4, 5].map(insert)] });
  },
  finish: () => spillThen(() => {}),
  // The process waits to be killed.
  hold: () => spillThen(() => new Promise(() => setInterval(() => console.log("inside"), 20))),
  /** A run on another driver of the same process is turned away, and leaves the first run's lock in place. */
  async holdBesideAnother() {
    const second = await open[other](shared);
    async function hold() {
      await assert.rejects(
        apply({ database: second.database, migrations, lockTimeout: 0 }),
        /waiting for the migration lock/,
      );
      await new Promise(() => setInterval(() => console.log("inside"), 20));
    }
    const migrations = [{ id: "a", transactional: false, apply: hold }];
    await apply({ database: (await open[driver](shared)).database, migrations });
  },
};

await TASKS[task]();
console.log(JSON.stringify(failures));
