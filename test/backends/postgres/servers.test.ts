import { chmodSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import postgres from "postgres";
import { expect, onTestFinished, test, vi } from "vitest";
import { apply, type Db, history } from "../../../src/index.js";
import { onEngines } from "../../support/engines.js";
import { folderWith } from "../../support/files.js";
import { failure, idsOf, project, tableMigration } from "../../support/project.js";
import { rolePrefix } from "../../support/roles.js";

onEngines(["postgres"], (create) => {
  /** A project whose `asUser` options log in as a role that is no superuser, and that may create in public. */
  async function restricted(files: Record<string, string>) {
    const user = `${rolePrefix()}user`;
    const p = await project(files, create);
    await p.db.query(`CREATE ROLE ${user} LOGIN PASSWORD 'x'; GRANT CREATE ON SCHEMA public TO ${user}`);
    return { ...p, user, asUser: { ...p.options, database: p.db.url.replace(/\/\/.*@/, `//${user}:x@`) } };
  }

  test("defaults that the user may not set are passed over, and new ones that it may set are adopted", async () => {
    const p = await restricted({
      "a.sql": "CREATE TABLE t (v text); DO $$ BEGIN UPDATE t SET v = 'x'; END $$;",
      "b.sql": "ALTER ROLE CURRENT_USER SET app.colour = 'red'; ALTER ROLE CURRENT_USER SET work_mem = '7MB';",
      "c.sql": "INSERT INTO t VALUES (current_setting('app.colour') || current_setting('work_mem'));",
    });
    await p.db.query(`ALTER DATABASE ${p.db.name} SET session_preload_libraries = auto_explain;
      ALTER DATABASE ${p.db.name} SET auto_explain.log_min_duration = '1h'; ALTER DATABASE ${p.db.name} SET work_mem = '5MB';
      GRANT SET ON PARAMETER app.colour TO ${p.user}`);
    onTestFinished(() => p.db.query(`REVOKE ALL ON PARAMETER app.colour FROM ${p.user}`));
    expect(idsOf(await apply({ ...p.asUser, singleTransaction: true }))).toEqual(["a", "b", "c"]);
    expect(await p.db.column("SELECT v FROM t")).toEqual(["red7MB"]);
  });

  test("a history that row-level security hides is an error, and one that a policy shows is read", async () => {
    const p = await restricted(tableMigration("a"));
    await apply(p.options);
    const onEach = async (statement: string) => {
      for (const table of await p.db.allTables()) await p.db.query(statement.replace("%", table));
    };
    await onEach(`GRANT ALL ON % TO ${p.user}`);
    await onEach("ALTER TABLE % ENABLE ROW LEVEL SECURITY");
    p.write({ "b.sql": "CREATE TABLE seen AS SELECT current_setting('row_security') AS setting, count(*) FROM t_a;" });
    const hidden = /hidden from this user by row-level security on "public"."_yoyo_migration"/;
    await expect(history(p.asUser)).rejects.toThrow(hidden);
    await onEach("CREATE POLICY other ON % USING (current_user = 'someone')");
    await p.db.query("CREATE POLICY partly ON _yoyo_migration USING (migration_id <> 'a')");
    await expect(apply(p.asUser)).rejects.toThrow(hidden);
    await onEach(`CREATE POLICY ours ON % USING (current_user = '${p.user}')`);
    await p.db.query("CREATE POLICY never ON _yoyo_migration AS RESTRICTIVE USING (false)");
    await expect(history(p.asUser)).rejects.toThrow(hidden);
    await p.db.query("DROP POLICY never ON _yoyo_migration; DROP POLICY ours ON t_a; INSERT INTO t_a VALUES (1)");
    expect(idsOf(await apply(p.asUser))).toEqual(["b"]);
    expect(await p.db.query("SELECT * FROM seen")).toEqual([{ setting: "on", count: "0" }]);
  });

  test("the command prints the advice of an error that no migration caused", async () => {
    const p = await restricted({});
    const { stderr } = await p.cli("db", "create", "other", "--database", p.asUser.database);
    expect(stderr).toMatch(/permission denied to create database\n.*ALTER ROLE name CREATEDB/);
  });

  test("an error of the account or the server says what would help, and the advice works", async () => {
    const p = await restricted({ "a.sql": "CREATE TABLE t (i int); SELECT pg_sleep(1.2);" });
    await p.db.query(`REVOKE CREATE ON SCHEMA public FROM ${p.user}, PUBLIC`);
    const { message } = await failure(apply(p.asUser));
    expect(message).toMatch(/^Creating the history tables failed: permission denied for schema public/);
    await p.db.query(`${/GRANT .* TO/.exec(message)?.[0]} ${p.user}`);

    await p.db.query(`ALTER ROLE ${p.user} SET default_transaction_read_only = on`);
    const readOnly = (await failure(apply(p.asUser))).message;
    expect(readOnly).toContain("connect to the primary");
    const onConnect = /--on-connect "(.*?)"/.exec(readOnly)?.[1];

    await p.db.query(`ALTER ROLE ${p.user} SET statement_timeout = '1s'`);
    await expect(apply({ ...p.asUser, onConnect })).rejects.toThrow(/statement timeout[\s\S]*--statement-timeout/);
    expect(idsOf(await apply({ ...p.asUser, onConnect, statementTimeout: 0 }))).toEqual(["a"]);
  });

  test("where the advisory lock may not be called, a run takes the lease", async () => {
    const p = await restricted({ "a.sql": "CREATE TABLE t AS SELECT expires_at IS NOT NULL FROM _migrate_lock;" });
    await p.db.query("REVOKE EXECUTE ON FUNCTION pg_try_advisory_lock(int, int) FROM PUBLIC");
    await apply(p.asUser);
    expect(await p.db.column("SELECT * FROM t")).toEqual([true]);
  });

  test("a lease and its migration outlast the idle timeouts, which a caller's handle gets back", async () => {
    const db = await create();
    await db.query(`ALTER DATABASE ${db.name} SET idle_session_timeout = '1s';
      ALTER DATABASE ${db.name} SET idle_in_transaction_session_timeout = '1s'`);
    const handle = postgres(db.url, { max: 2 });
    onTestFinished(() => handle.end());
    const migrations = [{ id: "a", apply: () => setTimeout(2000) }];
    const options = { migrations, lockMode: "table" as const, lockLease: "6s", createSchema: true };
    const results = await Promise.all([
      apply({ ...options, database: db.url, schema: "one" }),
      apply({ ...options, database: handle, schema: "two" }),
    ]);
    expect(results.map(idsOf)).toEqual([["a"], ["a"]]);
    expect([...(await handle`SHOW idle_session_timeout`)]).toEqual([{ idle_session_timeout: "1s" }]);
  });

  test("the splitter follows standard_conforming_strings, wherever it is set", async () => {
    const db = await create();
    const escaped = String.raw`INSERT INTO t VALUES ('it\'s; ok'); SELECT 1`;
    const run = (id, options, work: string | ((inner: Db) => unknown) = escaped) =>
      apply({ database: db.url, ...options, migrations: [{ id, apply: work }] });
    await db.query("CREATE TABLE t (v text)");
    await run("url", { database: `${db.url}?options=-c%20standard_conforming_strings%3Doff` });
    await run("onConnect", { onConnect: "SET standard_conforming_strings = off" });
    await run("code", {}, async (inner) => {
      await inner.query("SELECT set_config('standard_conforming_strings', 'off', false)");
      await inner.query(escaped);
    });
    await db.query(`ALTER DATABASE ${db.name} SET standard_conforming_strings = off`);
    await run("database", {});
    await run("back", {}, String.raw`SET standard_conforming_strings = on; INSERT INTO t VALUES ('\'); SELECT ';'`);
    expect(await db.column("SELECT v FROM t")).toEqual([...Array(4).fill("it's; ok"), "\\"]);
  });

  test("a password logs in as it does with libpq, from the URL and from the password file", async () => {
    const p = await restricted({});
    const bare = p.asUser.database.replace(":x@", "@");
    const file = join(folderWith({ pgpass: `*:*:*:${p.user}:m²\\:\n` }), "pgpass");
    chmodSync(file, 0o600);
    // The last two hold a character that SASLprep prohibits, so the server takes them as they are.
    for (const password of ["m²", "a\u00a0b\u00ad", "e\u0301ﬁ", "²🌲", "²\u0007"]) {
      await p.db.query(`ALTER ROLE ${p.user} PASSWORD '${password}'`);
      expect(await history({ ...p.options, database: bare, password }), password).toEqual([]);
    }
    await expect(history({ ...p.options, database: bare, password: "³" })).rejects.toThrow(/authentication failed/);
    await p.db.query(`ALTER ROLE ${p.user} PASSWORD 'm²:'`);
    vi.stubEnv("PGPASSFILE", file);
    onTestFinished(() => void vi.unstubAllEnvs());
    expect(await history({ ...p.options, database: bare })).toEqual([]);
  });

  test("the password of a failing statement is in no output, and not in the history", async () => {
    const p = await project(
      {
        "a.sql": `-- transactional: false
          DO $$ BEGIN EXECUTE 'ALTER ROLE absent PASSWORD ''CANARY'''; COMMIT; END $$;`,
        "b.sql": "ALTER ROLE absent SET PASSWORD 'CANARY';",
      },
      create,
    );
    const runs = [
      ["apply", "--dry-run"],
      ["apply", "--migration", "b"],
      ["apply", "-vv", "--json"],
      ["history", "--json"],
    ];
    for (const args of runs) {
      const { stdout, stderr } = await p.cli(...args);
      expect(stdout + stderr).toMatch(/^(?![\s\S]*CANARY)[\s\S]*PASSWORD '+\*/);
    }
    expect((await p.cli("validate")).stdout).toContain(`at or near "'***'"`);
    expect(await p.db.column("SELECT doubt_text FROM _migrate_progress")).toEqual([
      expect.stringContaining("''******''"),
    ]);
  });
});
