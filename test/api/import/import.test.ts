import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { describe, expect, test } from "vitest";
import { apply, history, importHistory, mark, rollback, squash } from "../../../src/index.js";
import { startProgram } from "../../support/cli.js";
import { ALL, type EngineName, onEngines, type TestDatabase } from "../../support/engines.js";
import { FILES_OF, numbered } from "../../support/layouts.js";
import { failure, idsOf, project, tableMigration } from "../../support/project.js";

const bin = (name: string) => fileURLToPath(new URL(`../../../node_modules/.bin/${name}`, import.meta.url));
const hashOf = (algorithm: string, n: number) =>
  createHash(algorithm).update(`CREATE TABLE t${n} (i INT);`).digest("hex");
const runAll = async (db: TestDatabase, statements: string[]) => {
  for (const statement of statements) await db.query(statement);
};

/** Each tool's table, with the types that it has on that engine, after versions 1 and 2. */
function historyOf(tool: string, engine: EngineName): string[] {
  const pick = (sqlite: string, postgres: string, mysql: string) => ({ sqlite, postgres, mysql })[engine];
  const bytes = (hex: string) => (engine === "postgres" ? `'\\x${hex}'` : `x'${hex}'`);
  const time = pick("DATETIME", "TIMESTAMPTZ", "DATETIME(3)");
  const day = (n: number) => (engine === "sqlite" ? `170000000000${n}` : `'2024-01-0${n}'`);
  return {
    goose: [
      `CREATE TABLE goose_db_version (id INTEGER PRIMARY KEY, version_id BIGINT NOT NULL,
         is_applied ${pick("INTEGER", "BOOLEAN", "BOOLEAN")} NOT NULL, tstamp TIMESTAMP NULL)`,
      `INSERT INTO goose_db_version (id, version_id, is_applied)
         VALUES (1, 0, true), (2, 1, true), (3, 2, true), (4, 10, true), (5, 10, false)`,
    ],
    "golang-migrate": [
      `CREATE TABLE schema_migrations (version ${pick("uint64", "BIGINT", "BIGINT")}, dirty ${pick("bool", "BOOLEAN", "BOOLEAN")})`,
      "INSERT INTO schema_migrations VALUES (2, false)",
    ],
    diesel: [
      `CREATE TABLE __diesel_schema_migrations (version VARCHAR(50) PRIMARY KEY NOT NULL,
         run_on TIMESTAMP NOT NULL DEFAULT CURRENT_TIMESTAMP)`,
      "INSERT INTO __diesel_schema_migrations (version) VALUES ('1'), ('2')",
    ],
    sqlx: [
      `CREATE TABLE _sqlx_migrations (version BIGINT PRIMARY KEY, description TEXT NOT NULL,
         installed_on ${pick("TIMESTAMP", "TIMESTAMPTZ", "TIMESTAMP")} NOT NULL DEFAULT CURRENT_TIMESTAMP,
         success BOOLEAN NOT NULL, checksum ${pick("BLOB", "BYTEA", "BLOB")} NOT NULL, execution_time BIGINT NOT NULL)`,
      `INSERT INTO _sqlx_migrations (version, description, success, checksum, execution_time)
         VALUES ${[1, 2].map((n) => `(${n}, 't${n}', true, ${bytes(hashOf("sha384", n))}, 1)`)}`,
    ],
    prisma: [
      `CREATE TABLE _prisma_migrations (id VARCHAR(36) PRIMARY KEY NOT NULL, checksum VARCHAR(64) NOT NULL,
         finished_at ${time}, migration_name VARCHAR(255) NOT NULL, logs TEXT, rolled_back_at ${time},
         started_at ${time} NOT NULL, applied_steps_count INTEGER NOT NULL DEFAULT 0)`,
      `INSERT INTO _prisma_migrations (id, checksum, migration_name, started_at, finished_at, rolled_back_at)
         VALUES ${[1, 2].map((n) => `('${n}', '${hashOf("sha256", n)}', '${n}_t${n}', ${day(n)}, ${day(n)}, NULL)`)},
           ('3', '', '10_t10', ${day(3)}, NULL, ${day(4)})`,
    ],
    flyway: flyway(
      "NULL, '<< Flyway Schema Creation >>', 'SCHEMA', NULL, true",
      "'1', '<< Flyway Baseline >>', 'BASELINE', NULL, true",
      "'2.0', 't2', 'SQL', 1084259956, true",
      "'10', 't10', 'SQL', 1, true",
      "'10', 't10', 'UNDO_SQL', 1, true",
      "'11', 'gone', 'SQL', 1, true",
      "'11', 'gone', 'DELETE', 1, true",
    ),
  }[tool] as string[];
}

function flyway(...rows: string[]): string[] {
  return [
    `CREATE TABLE flyway_schema_history (installed_rank INT NOT NULL PRIMARY KEY, version VARCHAR(50),
       description VARCHAR(200) NOT NULL, type VARCHAR(20) NOT NULL, script VARCHAR(1000), checksum INTEGER,
       installed_by VARCHAR(100), installed_on TIMESTAMP NULL, execution_time INTEGER, success BOOLEAN NOT NULL)`,
    `INSERT INTO flyway_schema_history (installed_rank, version, description, type, checksum, success)
       VALUES ${rows.map((row, index) => `(${index}, ${row})`)}`,
  ];
}

const tableOf = ([create]: string[]) => /TABLE (\w+)/.exec(create)?.[1];

onEngines(ALL, (create, engine) => {
  test.each(["goose", "golang-migrate", "diesel", "sqlx", "prisma", "flyway"] as const)(
    "apply stops at %s's history, and goes on from it once it is imported",
    async (from) => {
      const p = await project(numbered(from, 1, 2, 10), create);
      const statements = historyOf(from, engine);
      await runAll(p.db, ["CREATE TABLE t1 (i INT)", "CREATE TABLE t2 (i INT)", ...statements]);
      const snapshot = async () => [await p.db.allTables(), await p.db.query(`SELECT * FROM ${tableOf(statements)}`)];
      const before = await snapshot();
      const [one, two, ten] = [1, 2, 10].map((n) => (from === "flyway" ? `V${n}__t${n}` : `${n}_t${n}`));

      expect(await failure(apply(p.options))).toMatchObject({
        code: "FOREIGN_HISTORY",
        message: expect.stringContaining(`migrate import --from ${from}\n`),
      });
      const expected = { marked: [one, two], known: [], unmatched: [], pending: [ten] };
      expect(await importHistory({ ...p.options, from, dryRun: true })).toEqual(expected);
      expect(await snapshot()).toEqual(before);

      expect(await importHistory({ ...p.options, from })).toEqual(expected);
      expect(await importHistory({ ...p.options, from })).toEqual({ ...expected, marked: [], known: [one, two] });
      expect(idsOf(await apply(p.options))).toEqual([ten]);
      expect([(await snapshot())[1], p.warnings()]).toEqual([before[1], []]);
    },
  );

  test("a database that dbmate migrated is taken over", async () => {
    const p = await project(numbered("dbmate", 20240101, 20240102), create);
    const url = { sqlite: `sqlite:${p.db.name}`, postgres: `${p.db.url}?sslmode=disable`, mysql: p.db.url }[engine];
    const args = ["--url", url, "--migrations-dir", p.source, "--no-dump-schema", "migrate"];
    expect(await startProgram(bin("dbmate"), args, p.root).ended).toMatchObject({ code: 0 });
    p.write(numbered("dbmate", 20240103));

    expect(await p.cli("apply")).toMatchObject({ code: 1, stderr: expect.stringContaining("import --from dbmate") });
    expect(await p.cli("import", "--from", "dbmate")).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/Marked 2 migrations\.\nNot applied.*\n {2}20240103_/),
    });
    await apply(p.options);
    await rollback({ ...p.options, count: 2 });
    expect(await p.db.tables()).toEqual(["schema_migrations", "t20240101"]);
  });
});

onEngines(["postgres"], (create) => {
  test("a database that node-pg-migrate migrated is taken over, its JavaScript included", async () => {
    const code = { "3_code.cjs": 'exports.up = (pgm) => pgm.createTable("t3", { i: "int" });' };
    const p = await project({ ...numbered("node-pg-migrate", 2, 10), ...code }, create);
    const args = ["up", "-m", p.source, "--migrations-schema", "tools", "--create-migrations-schema"];
    const ran = await startProgram(bin("node-pg-migrate"), args, p.root, { DATABASE_URL: p.db.url }).ended;
    expect(ran).toMatchObject({ code: 0 });
    p.write(numbered("node-pg-migrate", 11));

    const options = { ...p.options, from: "node-pg-migrate" } as const;
    await expect(importHistory(options)).rejects.toThrow("pass --table NAME");
    const { marked } = await importHistory({ ...options, table: "tools.pgmigrations" });
    expect(marked).toEqual(["2_t2", "3_code", "10_t10"]);
    expect(idsOf(await apply(p.options))).toEqual(["11_t11"]);
    await rollback({ ...p.options, count: 2 });
    expect(await p.db.tables()).toEqual(["t2", "t3"]);
  });

  describe("pogo", () => {
    const FILES = { ...tableMigration("a"), ...tableMigration("b"), ...tableMigration("c") };
    const FIRST_VERSION = "CREATE TABLE _pogo_migration (migration_hash TEXT, migration_id TEXT, applied TIMESTAMPTZ)";
    const row = (id: string) => `INSERT INTO _pogo_migration VALUES ('', '${id}', now())`;

    test("its first table is the history of public alone", async () => {
      const p = await project(FILES, create);
      await runAll(p.db, [FIRST_VERSION, row("a"), "CREATE SCHEMA other"]);
      expect(await p.statuses()).toEqual({ a: "applied", b: "unapplied", c: "unapplied" });
      expect(await history({ ...p.options, schema: "other" })).toMatchObject(Array(3).fill({ status: "unapplied" }));
      expect(await importHistory({ ...p.options, from: "pogo" })).toMatchObject({ known: ["a"], pending: ["b", "c"] });
      expect(await p.db.applied()).toEqual(["a"]);
      await p.db.query(row("b"));
      expect(await importHistory({ ...p.options, from: "pogo" })).toMatchObject({ marked: ["b"], pending: ["c"] });
    });

    test("its history is found where the user's own schema comes first, which pogo takes off the path", async () => {
      const p = await project(FILES, create);
      await runAll(p.db, [FIRST_VERSION, row("a"), "CREATE SCHEMA postgres"]);
      expect(idsOf(await apply(p.options))).toEqual(["b", "c"]);
    });

    test("the table that it left behind when it took over from yoyo does not hide its own", async () => {
      const p = await project(FILES, create);
      await mark({ ...p.options, count: 1 });
      const ours = (await p.db.allTables()).filter((name) => name.startsWith("_migrate_"));
      await runAll(p.db, [`DROP TABLE ${ours}`, FIRST_VERSION, row("a"), row("b"), "CREATE TABLE t_b (i INT)"]);
      expect(await p.statuses()).toEqual({ a: "applied", b: "applied", c: "unapplied" });
      expect([idsOf(await apply(p.options)), await p.db.applied()]).toEqual([["c"], ["a", "b", "c"]]);
      await rollback({ ...p.options, revision: "b" });
      expect(await p.statuses()).toMatchObject({ b: "unapplied" });
    });
  });
});

describe("refusals", () => {
  test.each([
    ["golang-migrate", "UPDATE schema_migrations SET dirty = true", /dirty: 2 was begun/],
    ["sqlx", "UPDATE _sqlx_migrations SET success = false WHERE version = 2", /dirty: 2 was begun/],
    ["prisma", "UPDATE _prisma_migrations SET rolled_back_at = NULL", /dirty: 10_t10 was begun/],
    ["flyway", "UPDATE flyway_schema_history SET success = false WHERE version = '2.0'", /dirty: 2 was begun/],
    ["golang-migrate", "UPDATE schema_migrations SET version = 7", /1 migration that no file matches: 7\./],
    ["goose", "INSERT INTO goose_db_version VALUES (9, 7, 1, NULL)", /1 migration that no file matches: 7\./],
  ] as const)("%s after %s", async (from, change, reason) => {
    const p = await project(numbered(from, 1, 2, 10));
    await runAll(p.db, [...historyOf(from, "sqlite"), change]);
    const error = await failure(importHistory({ ...p.options, from }));
    expect(error).toMatchObject({ code: "IMPORT_REFUSED", message: expect.stringMatching(reason) });
    expect(await p.db.allTables()).toHaveLength(1);
  });

  test("what no file matches can be passed over", async () => {
    const p = await project(numbered("goose", 1));
    await runAll(p.db, historyOf("goose", "sqlite"));
    const result = await importHistory({ ...p.options, from: "goose", skipUnmatched: true });
    expect([result.unmatched, await p.db.applied()]).toEqual([["2"], ["1_t1"]]);
  });

  test.each(["goose", "golang-migrate", "flyway"] as const)("two of %s's files with one version", async (from) => {
    const p = await project({ ...numbered(from, 1, 2), ...FILES_OF[from]("01", "twin", "", "") });
    await runAll(p.db, historyOf(from, "sqlite"));
    await expect(importHistory({ ...p.options, from })).rejects.toThrow(/not known which of them ran/);
  });

  test("the wrong one of two tools that share a table's name", async () => {
    const p = await project(numbered("golang-migrate", 1, 2));
    await runAll(p.db, historyOf("golang-migrate", "sqlite"));
    await expect(importHistory({ ...p.options, from: "dbmate" })).rejects.toThrow("--from golang-migrate");
  });
});

test("what was rolled back since is not marked again, and the old table stops no later apply", async () => {
  const p = await project(numbered("goose", 1, 2));
  await runAll(p.db, ["CREATE TABLE t1 (i INT)", "CREATE TABLE t2 (i INT)", ...historyOf("goose", "sqlite")]);
  await importHistory({ ...p.options, from: "goose" });
  await rollback({ ...p.options, count: -1 });
  expect(await importHistory({ ...p.options, from: "goose" })).toMatchObject({ marked: [] });
  expect(idsOf(await apply(p.options))).toEqual(["1_t1", "2_t2"]);
});

test("history says why nothing is applied, until the import", async () => {
  const p = await project(numbered("goose", 1, 2));
  await runAll(p.db, historyOf("goose", "sqlite"));
  await history(p.options);
  await importHistory({ ...p.options, from: "goose" });
  await history(p.options);
  expect(p.warnings()).toEqual([expect.stringMatching(/history of goose .* migrate import --from goose$/)]);
});

test("Flyway's checksums decide whether a repeatable is due, and warn of an edited version", async () => {
  const same = "CREATE TABLE t2\r\n (i INT);\r\n";
  const p = await project({ "V1__a.sql": "SELECT 1;", "R__is_same.sql": same, "R__edited.sql": "SELECT 1;" });
  const rows = ["'1', 'a'", "NULL, 'is same'", "NULL, 'edited'"];
  await runAll(p.db, flyway(...rows.map((row) => `${row}, 'SQL', 1084259956, true`)));
  const result = await importHistory({ ...p.options, from: "flyway" });
  expect(result).toMatchObject({ marked: ["V1__a", "R__is_same"], pending: ["R__edited"] });
  expect(p.warnings()).toEqual([expect.stringMatching(/V1__a\.sql has changed since flyway applied it/)]);
});

test("plain files that sqlx would order differently are warned of, and a squash's members are matched", async () => {
  const p = await project(Object.fromEntries([1, 2, 10].map((n) => [`${n}_t${n}.sql`, `CREATE TABLE t${n} (i INT);`])));
  await runAll(p.db, historyOf("sqlx", "sqlite"));
  await importHistory({ ...p.options, from: "sqlx", dryRun: true });
  expect(p.warnings()).toEqual([expect.stringContaining("layout = sqlx")]);
  await squash({ ...p.options, verify: false });
  expect(await importHistory({ ...p.options, from: "sqlx" })).toMatchObject({ marked: ["1_t1", "2_t2"] });
  expect(idsOf(await apply(p.options))).toEqual(["10_t10"]);
});

describe("a table that only has the name", () => {
  test.each([
    [
      "other columns",
      ["CREATE TABLE schema_migrations (version TEXT, note TEXT)", "INSERT INTO schema_migrations VALUES (1, 2)"],
    ],
    ["no rows", ["CREATE TABLE schema_migrations (version TEXT)"]],
  ])("stops nothing if it has %s", async (_, statements) => {
    const p = await project(tableMigration("a"));
    await runAll(p.db, statements);
    expect(idsOf(await apply(p.options))).toEqual(["a"]);
  });

  test("can be ignored, which is needed only once", async () => {
    const p = await project(tableMigration("a"));
    await runAll(p.db, ["CREATE TABLE schema_migrations (version TEXT)", "INSERT INTO schema_migrations VALUES ('7')"]);
    await expect(apply(p.options)).rejects.toThrow("--ignore-foreign-history");
    expect((await p.cli("apply", "--ignore-foreign-history")).code).toBe(0);
    p.write(tableMigration("b"));
    expect(idsOf(await apply(p.options))).toEqual(["b"]);
  });
});

test("migrate-yoyo converts Python and lists what is left to port, unless it is told to skip files", async () => {
  const p = await project({
    "a.py": 'from yoyo import step\nstep("CREATE TABLE t (i INT)")\n',
    "b.py": "from yoyo import step\ndef f(conn): pass\nstep(f)\n",
  });
  await runAll(p.db, [
    "CREATE TABLE _yoyo_migration (id VARCHAR(255) NOT NULL PRIMARY KEY, ctime TIMESTAMP)",
    "INSERT INTO _yoyo_migration VALUES ('a', '2020-01-01 00:00:00')",
  ]);
  await importHistory({ ...p.options, from: "yoyo", skipFiles: true });
  expect([existsSync(join(p.source, "a.ts")), await p.db.applied()]).toEqual([false, ["a"]]);
  expect(await p.cli("migrate-yoyo")).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^Wrote .*a\.ts\n[\s\S]*1 file to port by hand.*\n.*b\.py: line 2: .*\n$/),
  });
  expect(await history(p.options)).toMatchObject([
    { format: "ts", status: "applied", changed: false },
    { format: "ts" },
  ]);
});
