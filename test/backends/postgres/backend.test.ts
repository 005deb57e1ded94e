import { execFileSync } from "node:child_process";
import { expect, onTestFinished, test } from "vitest";
import { apply, history, rollback } from "../../../src/index.js";
import { available, onEngines } from "../../support/engines.js";
import { idsOf, project, tableMigration } from "../../support/project.js";

const ALONE = "-- transactional: false\n";

onEngines(["postgres"], (create) => {
  test("an enum value can be used by the next migration of the same run", async () => {
    const p = await project(
      {
        "0.sql": "CREATE TYPE hue AS ENUM ('red');",
        "a.sql": "ALTER TYPE hue ADD VALUE 'teal';",
        "b.sql": "SELECT 'teal'::hue;",
      },
      create,
    );
    expect(idsOf(await apply(p.options))).toEqual(["0", "a", "b"]);
  });

  test("COPY loads its rows, and a bad row fails cleanly", async () => {
    const copy = (table, data) =>
      `CREATE TABLE ${table}; COPY ${table.split(" ")[0]} FROM stdin;\n${data}\n\\.\nCREATE TABLE after_${table};`;
    const p = await project(
      { "a.sql": copy("tag (label TEXT)", "it's;ok"), "b.sql": copy("n (i INT)", "1\nx") },
      create,
    );
    await expect(apply(p.options)).rejects.toThrow(
      /b\.sql:1:\d+: invalid input syntax[\s\S]*COPY n, line 2[\s\S]*still unapplied/,
    );
    expect([await p.db.column("SELECT label FROM tag"), await p.db.tables()]).toEqual([
      ["it's;ok"],
      ["after_tag", "tag"],
    ]);
  });

  test.skipIf(!available.pgDump)("the output of pg_dump applies", async () => {
    const origin = await create();
    await origin.query(String.raw`
      CREATE TABLE t (id SERIAL PRIMARY KEY, v TEXT); CREATE TABLE empty (i INT);
      INSERT INTO t (v) VALUES ('it''s;\.'), (E'a\n\\.\n🌲'), (NULL);
      CREATE FUNCTION f() RETURNS int LANGUAGE sql BEGIN ATOMIC SELECT 1; SELECT 2; END`);
    const p = await project({ "a.sql": execFileSync(available.pgDump, [origin.url]), ...tableMigration("b") }, create);
    await apply(p.options);
    expect(await p.db.query("SELECT *, f() FROM t")).toEqual(await origin.query("SELECT *, f() FROM t"));
    expect(await p.db.tables()).toEqual(["empty", "t", "t_b"]);
  });

  test("two runners and two concurrent indexes do not deadlock", async () => {
    const indexes =
      "SELECT pg_sleep(0.5); CREATE INDEX CONCURRENTLY one ON t_a (i); CREATE INDEX CONCURRENTLY two ON t_a (i);";
    const p = await project({ ...tableMigration("a"), "b.sql": ALONE + indexes }, create);
    await Promise.all([apply(p.options), apply(p.options)]);
    expect(await p.db.column("SELECT indisvalid FROM pg_index WHERE indrelid = 't_a'::regclass")).toEqual([true, true]);
  });

  test("a statement that refuses a transaction says how to run it", async () => {
    const p = await project({ ...tableMigration("a"), "b.sql": "CREATE INDEX CONCURRENTLY ON t_a (i);" }, create);
    await expect(apply(p.options)).rejects.toThrow(/begin the file with: -- transactional: false/);
  });

  test("an invalid index is named, and IF NOT EXISTS does not take it for success", async () => {
    const p = await project(
      { "a.sql": `${ALONE}CREATE UNIQUE INDEX CONCURRENTLY IF NOT EXISTS Uniq ON t (i);` },
      create,
    );
    await p.db.query("CREATE TABLE t AS SELECT 1 AS i FROM generate_series(1, 2)");
    await expect(apply(p.options)).rejects.toThrow(/DROP INDEX CONCURRENTLY public\.uniq;/);
    await p.db.query("DELETE FROM t");
    await expect(apply(p.options)).rejects.toThrow(/invalid index public\.uniq/);
    expect(await p.statuses()).toEqual({ a: "partial" });
    await p.db.query("DROP INDEX uniq");
    expect(idsOf(await apply(p.options))).toEqual(["a"]);
  });

  test("a deferred constraint that fails at commit leaves the migration unapplied", async () => {
    const p = await project(
      { "a.sql": "CREATE TABLE t (i INT UNIQUE DEFERRABLE INITIALLY DEFERRED); INSERT INTO t VALUES (1), (1);" },
      create,
    );
    await expect(apply(p.options)).rejects.toThrow(/duplicate key[\s\S]*still unapplied/);
    expect([await p.db.tables(), await p.db.applied()]).toEqual([[], []]);
  });

  test("an error that a function swallows does not pass for success", async () => {
    const db = await create();
    const migrations = [{ id: "a", apply: (inner) => inner.query("SELECT 1 / 0").catch(() => {}) }];
    await expect(apply({ database: db.url, migrations })).rejects.toThrow(/run the statement inside db\.savepoint/);
    expect(await db.applied()).toEqual([]);
  });

  test("a function that made a table with SELECT INTO and then failed is in doubt", async () => {
    const migrations = [
      { id: "a", transactional: false, apply: (inner) => inner.query("SELECT 1 AS i INTO backup; oops") },
    ];
    await expect(apply({ database: (await create()).url, migrations })).rejects.toThrow(/migrate resolve a/);
  });

  test("COPY TO STDOUT is refused", async () => {
    await expect(apply((await project({ "a.sql": "COPY (SELECT 1) TO STDOUT;" }, create)).options)).rejects.toThrow(
      /cannot use COPY TO STDOUT/,
    );
  });

  test("a migration that locks every table does not deadlock with its own lease", async () => {
    const p = await project({ "a.sql": "LOCK TABLE _migrate_lock, _yoyo_migration;" }, create, "lock_mode = table");
    expect(idsOf(await apply(p.options))).toEqual(["a"]);
  });

  test("each schema has its own history and lock", async () => {
    const db = await create();
    const odd = `T2"; DROP SCHEMA t1; --'`;
    const migrate = (schema, work) =>
      apply({ database: db.url, schema, createSchema: true, lockTimeout: 0, migrations: [{ id: "a", apply: work }] });
    await migrate("t1", async (inner) => {
      await inner.query("CREATE TABLE t (i INT)");
      await migrate(odd, "CREATE TABLE t (i INT)");
    });
    const where = (table) => db.column(`SELECT schemaname FROM pg_tables WHERE tablename = '${table}' ORDER BY 1`);
    expect([await where("t"), await where("_yoyo_migration")]).toEqual([
      [odd, "t1"],
      [odd, "t1"],
    ]);
  });

  test("a schema is created and dropped only when asked, and never with tables in it", async () => {
    const p = await project(tableMigration("a"), create);
    expect(await p.cli("apply", "--schema", "s")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("--create-schema"),
    });
    expect((await p.cli("apply", "--schema", "s", "--create-schema")).code).toBe(0);
    await p.db.query("CREATE TABLE s.precious (i INT)");
    await expect(rollback({ ...p.options, schema: "s", dropSchema: true })).rejects.toThrow(
      /was not dropped[\s\S]*precious/,
    );
    await p.db.query("DROP TABLE s.precious");
    expect(await p.cli("rollback", "--schema", "s", "--drop-schema")).toMatchObject({ code: 0, stderr: "" });
    expect(await p.db.column("SELECT 1 FROM pg_namespace WHERE nspname = 's'")).toEqual([]);
  });

  test("a user who may only read sees the history, and one who may not gets an error", async () => {
    const p = await project(tableMigration("a"), create);
    await apply(p.options);
    await p.db.query(
      `CREATE ROLE ${p.db.name} LOGIN PASSWORD 'x'; ALTER ROLE ${p.db.name} SET default_transaction_read_only = on`,
    );
    onTestFinished(() => p.db.query(`DROP OWNED BY ${p.db.name}; DROP ROLE ${p.db.name}`));
    const reader = { ...p.options, database: p.db.url.replace(/\/\/.*@/, `//${p.db.name}:x@`) };
    await expect(history(reader)).rejects.toThrow(/permission denied.*\n.*all the history tables/);
    await p.db.query(`GRANT SELECT ON ALL TABLES IN SCHEMA public TO ${p.db.name}`);
    expect(await history(reader)).toMatchObject([{ status: "applied" }]);
  });

  test("pogo's history is taken over", async () => {
    const p = await project({ ...tableMigration("a"), ...tableMigration("b") }, create);
    await p.db.query(`CREATE TABLE _pogo_migration (migration_hash TEXT, migration_id TEXT, schema_name TEXT, applied TIMESTAMPTZ);
      INSERT INTO _pogo_migration VALUES ('', 'a', 'public', '2024-01-02 03:04:05Z'), ('', 'b', 'other', now())`);
    expect(await history(p.options)).toMatchObject([
      { status: "applied", appliedAt: "2024-01-02T03:04:05.000Z" },
      { status: "unapplied" },
    ]);
    expect([idsOf(await apply(p.options)), await p.db.applied()]).toEqual([["b"], ["a", "b"]]);
  });
});
