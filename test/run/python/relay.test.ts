import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { resolveSettings } from "../../../src/config/settings.js";
import { apply, validate } from "../../../src/index.js";
import { connect } from "../../../src/run/connect.js";
import { cleanUp } from "../../support/clean-up.js";
import { available, createDatabase, cutSessions, sessionsRunning } from "../../support/engines.js";
import { folderWith } from "../../support/files.js";
import { pgClient, postgresPool } from "../../support/postgres-handles.js";
import { failure } from "../../support/project.js";
import { PASSWORD } from "../../support/servers.js";
import { pogoFunction, python, pythonProject, yoyoFunction } from "./support.js";

/** Goes through each way of ending a transaction on each driver, and prints what the driver saw. */
const SCENARIOS = String.raw`
import asyncio, io, os, asyncpg, psycopg, psycopg2

SCRIPTS = [
    ["BEGIN", "+", "COMMIT", "BEGIN", "+", "ROLLBACK", "+"],
    ["start transaction isolation level read committed, read write", "+", "end work", "begin work", "+", "abort"],
    ["BEGIN", "+", "/* a /* b */ */ COMMIT -- c", "BEGIN", "+", ";;ROLLBACK/**/TRANSACTION;", "COMMIT", "ROLLBACK"],
    ["BEGIN", "+", "-- a\rCOMMIT", "BEGIN", "+", "COMMIT AND NO CHAIN", "COMMIT AND CHAIN", "COMMIT nonsense"],
    ["BEGIN", "+", "COMMIT AND CHAIN", "+", "ROLLBACK AND CHAIN", "+", "END"],
    ["BEGIN", "+", "SELECT 1/0", "+", "BEGIN", "COMMIT", "+", "SELECT nonsense", "+"],
    ["BEGIN", "+", "SAVEPOINT a", "+", "SELECT 1/0", "ROLLBACK WORK TO a", "+", "RELEASE a", "COMMIT", "SAVEPOINT b"],
    ["+; COMMIT; +; ROLLBACK; +", "+; SELECT 1/0", "BEGIN; +; COMMIT; +; SELECT 1/0", "+; BEGIN; +", "ROLLBACK"],
    ["SELECT 'a;COMMIT', $x$;COMMIT$x$; +", "DO $$ BEGIN PERFORM 1; END $$; +", "SELECT 'open; COMMIT", ""],
    ["BEGIN READ ONLY", "+", "COMMIT", "+"],
    ["BEGIN", "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY", "+", "END", "SET TRANSACTION READ ONLY", "+"],
    ["SET work_mem = 777", "BEGIN", "RESET ALL", "ROLLBACK", "SHOW work_mem", "RESET ALL", "SHOW work_mem"],
    ["BEGIN", "SET LOCAL work_mem = 777", "SHOW work_mem", "COMMIT", "SHOW work_mem"],
    ["BEGIN", "DECLARE c CURSOR FOR TABLE t", "CLOSE ALL", "DECLARE c CURSOR FOR TABLE t", "COMMIT", "TRUNCATE t"],
    ["PREPARE p AS SELECT $1::int", "EXECUTE p(4)", "DEALLOCATE ALL", "EXECUTE p(4)"],
    ["SET standard_conforming_strings = off", r"SELECT 'a\'; COMMIT; --'; +", "RESET standard_conforming_strings"],
]

def scripts():
    for script in SCRIPTS:
        yield "TRUNCATE t"
        for at, text in enumerate(script):
            parts = text.split("+")
            yield parts[0] + "".join(f"INSERT INTO t VALUES ({at}{n}){part}" for n, part in enumerate(parts[1:]))
        yield "SELECT array_agg(i ORDER BY i) FROM t"

def through(connection, **options):
    connection.autocommit = True
    cursor = connection.cursor()
    for text in scripts():
        try:
            cursor.execute(text, **options)
            seen = cursor.statusmessage, cursor.description and cursor.fetchall()
        except (psycopg.Error, psycopg2.Error) as error:
            seen = getattr(error, "sqlstate", None) or getattr(error, "pgcode", None)
        print(repr(text), seen, int(connection.info.transaction_status))
    connection.close()

async def through_asyncpg(url):
    for _ in range(2):
        db = await asyncpg.connect(url)
        await db.executemany("INSERT INTO t VALUES ($1)", [(n,) for n in range(1500)])
        try:
            await db.executemany("INSERT INTO t VALUES (1 / $1)", [(n - 700,) for n in range(1500)])
        except asyncpg.DivisionByZeroError:
            print(await db.fetchval("SELECT count(*) FROM t"))
        await db.copy_records_to_table("t", records=[(n,) for n in range(1000)])
        async with db.transaction():
            print([row["i"] async for row in db.cursor("SELECT i FROM t ORDER BY i LIMIT 5", prefetch=2)])
            try:
                async with db.transaction():
                    await db.execute("DELETE FROM t WHERE i > $1", 1)
                    await db.fetchval("SELECT 1 / $1", 0)
            except asyncpg.DivisionByZeroError:
                print(await db.fetchval("SELECT count(*) FROM t"))
        try:
            await db.execute("SELECT pg_sleep(600)", timeout=0.05)
        except asyncio.TimeoutError:
            print(await db.execute("TRUNCATE t"))
        await db.execute("BEGIN; INSERT INTO t VALUES (-1)")
        await db.close()

async def through_pool(url):
    async with asyncpg.create_pool(url, min_size=2, max_size=2, statement_cache_size=0) as pool:
        print(await asyncio.gather(*(pool.fetchval(f"SELECT {n} + $1::int", 10) for n in range(6))))

def with_settings(url):
    show = "SELECT current_setting('search_path'), current_setting('work_mem'), current_setting('app.x', true) = 'é' IS TRUE"
    one, two = psycopg.connect(url, autocommit=True), psycopg.connect(url, autocommit=True)
    one.execute("SET work_mem = 777; SET app.x = 'é'; SET client_encoding = LATIN1")
    two.execute("DO $$ BEGIN PERFORM set_config('search_path', 'é', false); END $$; SET ROLE pg_monitor")
    for each in (one, two, psycopg.connect(url, autocommit=True), one, two):
        print(each.execute(show + ", current_user").fetchone())
    one.execute("RESET ALL")
    print(one.execute(show).fetchone(), two.execute(show).fetchone())

def play(url):
    asyncio.run(through_pool(url))
    with_settings(url)
    through(psycopg2.connect(url))
    through(psycopg.connect(url))
    through(psycopg.connect(url), prepare=True)
    through(psycopg.connect(url), binary=True)
    asyncio.run(through_asyncpg(url))
    with psycopg.connect(url) as connection:
        cursor = connection.cursor()
        cursor.executemany("INSERT INTO t VALUES (%s)", [(n,) for n in range(20)])
        with cursor.copy("COPY t FROM STDIN (DELIMITER ';')") as copy:
            copy.write("7\n" * 20000)
        connection.commit()
        try:
            with cursor.copy("COPY t FROM STDIN") as copy:
                copy.write("x\n" * 100000)
        except psycopg.DataError as error:
            connection.rollback()
        with cursor.copy("COPY (SELECT repeat('é', 50) FROM t) TO STDOUT") as copy:
            print(sum(map(len, copy)))
        try:
            cursor.execute("SELECT 'é';\n SELECT nonsense")
        except psycopg.Error as error:
            print(error)
        connection.rollback()
    connection = psycopg2.connect(url)
    connection.set_client_encoding("LATIN1")
    named = connection.cursor("named")
    named.execute("SELECT 'é', length('é'), count(*), min(i) FROM t")
    print(named.fetchall())
    large = connection.lobject()
    print(large.write(b"abc"))
    connection.commit()
`;

let expected: string[] | undefined;

async function playDirectly() {
  const db = await createDatabase.postgres();
  await db.query("CREATE TABLE t (i INT)");
  const printed = execFileSync(String(python), ["-c", `${SCENARIOS}\nplay(${JSON.stringify(db.url)})`]);
  return String(printed).trimEnd().split("\n");
}

const WHO = "SELECT pg_backend_pid() AS pid, txid_current()::text AS xid";

describe.skipIf(!python)("the relay", () => {
  test.each([true, false])("a driver sees what it sees on a connection of its own (transactional: %s)", async (all) => {
    const call = 'await asyncio.to_thread(play, os.environ["DATABASE_URL"])';
    const p = await pythonProject({
      "a.sql": "CREATE TABLE t (i INT);",
      "b.py": `${SCENARIOS}\n__transaction__ = ${all ? "True" : "False"}\n${pogoFunction(call)}`,
      "c.sql": "CREATE TABLE after AS SELECT 'é' AS e, (SELECT count(*) FROM pg_prepared_statements) AS n; SELECT 1/0;",
    });
    expected ??= await playDirectly();
    const error = await failure(apply({ ...p.options, singleTransaction: all }));
    expect(error.message).toMatch(/^Applying c failed.*division by zero/s);
    expect(p.printed()).toEqual(expected);
    expect(await p.db.tables()).toEqual(all ? [] : ["t"]);
  });

  test("Python shares the session, the transaction and the lock, over TLS, and leaves nothing in the session", async () => {
    const p = await pythonProject({
      "a.sql": `CREATE TABLE who AS ${WHO};`,
      "b.py": pogoFunction(`await db.execute("INSERT INTO who ${WHO}; SET work_mem = 777; PREPARE p AS SELECT 1")
print(await db.fetchval("SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()"))
print(await db.fetchval("SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()"))
import os; print(oct(os.stat(os.environ["PGHOST"]).st_mode & 0o777)); print(os.environ["PGHOST"])
print([name for name, value in os.environ.items() if "${PASSWORD}" in value], os.environ["UNRELATED"])`),
      "c.sql": `CREATE TABLE after AS SELECT current_setting('work_mem') AS memory,
        (SELECT count(*) FROM pg_prepared_statements) + (SELECT count(*) FROM pg_cursors WHERE name <> '') AS names;`,
    });
    Object.assign(process.env, { PGPASSWORD: PASSWORD, MY_DSN: `host=x password=${PASSWORD}`, UNRELATED: "kept" });
    const database = `${p.db.url.replace("127.0.0.1", "localhost")}?sslmode=verify-full&channel_binding=require&sslrootcert=${available.certificate}`;
    await apply({ ...p.options, config: true, database, singleTransaction: true });
    delete process.env.PGPASSWORD;
    expect(p.printed()).toEqual(["True", "1", "0o700", expect.any(String), "[] kept"]);
    expect(existsSync(String(p.printed()[3]))).toBe(false);
    expect(await p.db.column("SELECT count(*)::int FROM who GROUP BY pid, xid")).toEqual([2]);
    expect(await p.db.query("SELECT memory, names::int FROM after")).toEqual([{ memory: "4MB", names: 0 }]);
    const untrusted = await failure(apply({ ...p.options, config: true, database: `${p.db.url}?sslmode=verify-full` }));
    expect(untrusted.code).toBe("CONNECTION_FAILED");
  });

  test.each([
    [`run("PREPARE TRANSACTION 'x'")`, /PREPARE TRANSACTION would end/],
    [`run("DO $$ BEGIN COMMIT; END $$")`, /invalid transaction termination/],
    [`run("DROP TABLE _yoyo_migration")`, /history/],
    [`run("INSERT INTO _yoyo_migration VALUES ('x', 'x', now())")`, /history/],
    ['try: run("SELECT 1/0")\nexcept Exception: pass', /caught an error that had aborted its transaction/],
    ["import psycopg2; psycopg2.connect('').cursor().execute('SELECT 1')", /second connection/],
    ["import psycopg2; psycopg2.connect('dbname=postgres')", /cannot reach "postgres"/],
    [`run("DO $$ BEGIN PERFORM pg_advisory_unlock_all(); END $$")`, /released the run's lock/],
    ["conn.commit(); import os; os._exit(0)", /exited with code 0 before it had finished/],
    ["conn.commit(); import sys; sys.exit()", /sys\.exit/],
  ])("nothing is kept after: %s", async (code, message) => {
    const p = await pythonProject({ "a.py": yoyoFunction(`run("CREATE TABLE t (i INT)")\n${code}`) });
    expect((await failure(apply(p.options))).message).toMatch(message);
    expect([await p.db.tables(), await p.db.applied()]).toEqual([[], []]);
  });

  test.each(["True", "False"])("a pool keeps the run's lock and settings (transaction: %s)", async (transaction) => {
    const code = `import asyncpg, os
async with asyncpg.create_pool(os.environ["DATABASE_URL"], min_size=1, max_size=1) as pool:
    await pool.execute("SET work_mem = 888")
    await pool.fetch("SELECT pg_advisory_unlock_all()")
    await asyncio.gather(pool.execute("DISCARD ALL"), return_exceptions=True)
    print(await pool.fetchval("SHOW work_mem"))
print(await db.fetchval("SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()"))`;
    const file = `import asyncio\n__transaction__ = ${transaction}\n${pogoFunction(code)}`;
    const p = await pythonProject({ "a.py": file }, "on_connect = SET work_mem = 777");
    await apply(p.options);
    expect(p.printed()).toEqual(["777kB", "1"]);
  });

  test("while a relay is open, the server itself refuses to commit the transaction", async () => {
    const db = await createDatabase.postgres();
    const settings = await resolveSettings({ database: db.url, config: false, python }, () => {});
    const backend = await connect({ settings, emit() {}, signal: undefined }, "write");
    cleanUp(() => backend.close());
    await backend.begin();
    await backend.query("CREATE TABLE t (i INT)");
    const observer = { before() {}, after() {}, failed() {}, beforeUnseen() {} };
    const options = { folder: folderWith({}), managed: true, keepsLocalSettings: false, observer };
    const relay = await backend.relays?.open(options);
    await expect(backend.commit()).rejects.toThrow("a migration cannot commit its transaction");
    await expect(relay?.close()).rejects.toThrow("The migration ended the transaction");
    expect(await db.tables()).toEqual([]);
  });

  test("a signal ends Python and its children, and cancels its statement", async () => {
    const p = await pythonProject({
      "a.py": yoyoFunction(`import os, subprocess; print(os.getpid()); print(subprocess.Popen(["sleep", "600"]).pid)
run("CREATE TABLE t (i INT); COMMIT; SELECT pg_sleep(600)")`),
    });
    const stop = new AbortController();
    const failing = failure(apply({ ...p.options, signal: stop.signal }));
    await expect.poll(() => sessionsRunning(p.db, "SELECT pg_sleep%"), { timeout: 30_000 }).toHaveLength(1);
    stop.abort();
    expect(await failing).toMatchObject({
      code: "ABORTED",
      message: expect.stringContaining("Nothing from this attempt was kept"),
    });
    expect([await sessionsRunning(p.db, "SELECT pg_sleep%"), await p.db.tables()]).toEqual([[], []]);
    const states = () => p.printed().map((pid) => String(execFileSync("sh", ["-c", `ps -o stat= -p ${pid} || true`])));
    await expect.poll(states).toEqual([expect.stringMatching(/^(Z|$)/), expect.stringMatching(/^(Z|$)/)]);
  });

  test("a lost connection ends Python, even if it ignores every error", async () => {
    const code = 'while True:\n  try: run("SELECT pg_sleep(600)")\n  except Exception: pass';
    const p = await pythonProject({ "a.py": yoyoFunction(code) });
    const failing = failure(apply(p.options));
    await expect.poll(() => cutSessions(p.db, "SELECT pg_sleep%"), { timeout: 30_000 }).toBe(1);
    expect((await failing).message).toMatch(/terminating connection/);
  });

  test("a client of pg is lent, and keeps its own prepared statements", async () => {
    const p = await pythonProject({
      "a.py": yoyoFunction(`run("CREATE TABLE t (i INT); DEALLOCATE ALL; SET app.x = 'y'; PREPARE p AS SELECT 1")`),
    });
    const client = await pgClient(p.db.url);
    const state = {
      name: "own",
      text: "SELECT current_setting('app.x') AS x, count(*)::int FROM pg_prepared_statements",
    };
    await client.query("SET app.x = 'mine'");
    await client.query(state);
    await apply({ ...p.options, config: true, database: client });
    expect([(await client.query(state)).rows, await p.db.tables()]).toEqual([[{ x: "mine", count: 1 }], ["t"]]);
  });

  test("a handle that has no socket to lend is refused before anything changes", async () => {
    const p = await pythonProject({ "a.sql": "CREATE TABLE t (i INT);", "b.py": 'step("SELECT 1")' });
    const error = await failure(apply({ ...p.options, config: true, database: postgresPool(p.db.url) }));
    expect(error).toMatchObject({ code: "PYTHON_MIGRATION", message: expect.stringContaining("Pass the URL") });
    expect(await p.db.allTables()).toEqual([]);
  });

  test.skipIf(!available.pgbouncer)("behind a pooler, Python runs only inside a transaction", async () => {
    const p = await pythonProject({ "a.py": pogoFunction('await db.fetch("CREATE TABLE t (i INT)")') });
    const options = {
      ...p.options,
      config: true,
      database: p.db.url.replace(/:\d+\//, `:${available.pgbouncer?.port}/`),
    };
    await apply(options);
    p.write({ "b.py": '__transactional__ = False\nstep("DROP TABLE t")' });
    expect((await failure(apply(options))).message).toMatch(/Nothing was changed.\nBehind a connection pooler/);
    expect(await p.db.tables()).toEqual(["t"]);
  });

  test("a replay runs Python on the scratch database, which it cannot leave by catching the error", async () => {
    const p = await pythonProject({
      "a.py": 'step("CREATE TABLE t (i INT)", "DROP TABLE t")',
      "b.py": `__depends__ = "a"\nstep("TABLE t")\nstep("CREATE ROLE made_by_python", ignore_errors="all")`,
    });
    expect(await failure(validate({ ...p.options, replay: true }))).toMatchObject({
      code: "OUTSIDE_SCRATCH",
      message: expect.stringMatching(/^Applying b failed.*\(roles\)/s),
    });
    expect(await p.db.column("SELECT 1 FROM pg_roles WHERE rolname = 'made_by_python'")).toEqual([]);
    expect(await p.db.allTables()).toEqual([]);
  });
});
