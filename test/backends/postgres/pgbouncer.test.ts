import postgres from "postgres";
import { describe, expect, onTestFinished, test } from "vitest";
import { contractCases } from "../../../src/api/testing/index.js";
import { apply } from "../../../src/index.js";
import { available, createDatabase } from "../../support/engines.js";
import { folderWith } from "../../support/files.js";
import { project, tableMigration } from "../../support/project.js";
import { Servers } from "../../support/servers.js";

async function pooled() {
  const db = await createDatabase.postgres();
  return { ...db, url: db.url.replace(/:\d+\//, `:${available.pgbouncer?.port}/`) };
}

describe.skipIf(!available.pgbouncer)("PgBouncer in transaction mode", () => {
  for (const { name, run } of contractCases) test(name, async () => run((await pooled()).url));

  test.each(["table", "auto"])("racing processes strand no lock with lock_mode = %s", async (mode) => {
    const files = {
      ...tableMigration("a"),
      "b.sql": "-- transactional: false\nINSERT INTO t_a VALUES (1); CREATE INDEX CONCURRENTLY ON t_a (i);",
    };
    const p = await project(files, pooled, `lock_mode = ${mode}`);
    const results = await Promise.all(Array.from({ length: 8 }, () => p.cli("apply")));
    expect(results.filter(({ code }) => code !== 0)).toEqual([]);
    expect(await p.db.column("SELECT i FROM t_a")).toEqual([1]);
    const advisory =
      "SELECT 1 FROM pg_locks l JOIN pg_database d ON d.oid = l.database WHERE locktype = 'advisory' AND datname = current_database()";
    expect(await p.db.column(`${advisory} UNION SELECT 1 FROM _migrate_lock UNION SELECT 1 FROM yoyo_lock`)).toEqual(
      [],
    );
  });

  test("the schema holds for each migration, and no setting is left for the application", async () => {
    const p = await project(
      { "a.sql": "SET work_mem = '77MB'; SET ROLE pg_monitor;", ...tableMigration("b") },
      pooled,
      "schema = s\nstatement_timeout = 77s",
    );
    await apply({ ...p.options, createSchema: true });
    expect(await p.db.column("SELECT * FROM s.t_b")).toEqual([]);
    const application = postgres(p.db.url, { max: 4, prepare: false });
    onTestFinished(() => application.end());
    const settings =
      "SELECT name FROM pg_settings, pg_sleep(0.1) WHERE name IN ('work_mem', 'search_path', 'statement_timeout') AND source = 'session' UNION SELECT current_user";
    const seen = await Promise.all(Array.from({ length: 4 }, () => application.unsafe(settings)));
    expect(seen.flat()).toEqual(Array(4).fill({ name: "postgres" }));
  });

  test("pogo's default schema does not stand in the way of a statement outside a transaction", async () => {
    const db = await pooled();
    const cwd = folderWith({
      "pyproject.toml": '[tool.pogo]\nmigrations = "m"\nschema = "public"',
      "m/a.sql": "-- transaction: false\nCREATE TABLE t (i INT); CREATE INDEX CONCURRENTLY ON t (i);",
    });
    await apply({ cwd, database: db.url });
    expect(await db.applied()).toEqual(["a"]);
  });

  test("a statement that could reach the wrong schema is refused", async () => {
    const p = await project({ "a.sql": "-- transactional: false\nCREATE VIEW v AS SELECT 1;" }, pooled, "schema = s");
    await expect(apply({ ...p.options, createSchema: true })).rejects.toThrow(
      /Connect to the server directly.*lock_mode = session/,
    );
    expect([await p.statuses(), await p.db.column("SELECT 1 FROM pg_views WHERE viewname = 'v'")]).toEqual([
      { a: "unapplied" },
      [],
    ]);
  });
});

test.skipIf(!available.pgbouncer)("PgBouncer in session mode is not taken for a transaction pooler", async () => {
  const sql = `-- transactional: false
    CREATE TABLE t AS SELECT expires_at IS NULL AS by_session FROM _migrate_lock; CREATE INDEX CONCURRENTLY ON t (by_session);`;
  const p = await project({ "a.sql": sql }, createDatabase.postgres, "schema = s");
  const servers = new Servers(folderWith({}), { durable: true });
  const { port } = await servers.pgbouncer(Number(available.postgres?.port), "session");
  onTestFinished(() => servers.stop());
  await apply({ ...p.options, database: p.db.url.replace(/:\d+\//, `:${port}/`), createSchema: true });
  expect([await p.db.column("SELECT by_session FROM s.t"), p.warnings()]).toEqual([[true], []]);
});
