import { writeFileSync } from "node:fs";
import { join } from "node:path";
import postgres from "postgres";
import { expect, onTestFinished, test } from "vitest";
import { apply, FleetError, history, mark, pending, rollback } from "../../../src/index.js";
import { cleanUp } from "../../support/clean-up.js";
import { ALL, available, createDatabase, ENDLESS, onEngines, SERVERS, sessionsRunning } from "../../support/engines.js";
import { failure, idsOf, project, tableMigration } from "../../support/project.js";
import { PASSWORD } from "../../support/servers.js";
import { KEYS, terminal } from "../../support/terminal.js";

const FILES = { ...tableMigration("a"), ...tableMigration("b", "a") };
const statusesOf = ({ targets }) => targets.map(({ status }) => status);

/** A project with tenants named PREFIX1, PREFIX2 and so on: schemas, or on MySQL databases. */
async function tenants(count: number, create = createDatabase.postgres, files = FILES) {
  const p = await project(files, create);
  const prefix = `${p.db.name}_`;
  const names = Array.from({ length: count }, (_, index) => `${prefix}${index + 1}`);
  for (const name of names) {
    await p.db.query(`CREATE SCHEMA ${name}`);
    if (p.db.engine === "mysql") cleanUp(() => p.db.query(`DROP SCHEMA ${name}`));
  }
  const tablesIn = async (name: string) =>
    (await p.db.column(`SELECT table_name FROM information_schema.tables WHERE table_schema = '${name}'`))
      .filter((table) => String(table).startsWith("t_"))
      .sort()
      .join(" ");
  return {
    ...p,
    names,
    fleet: { ...p.options, schemas: `${prefix}*` },
    flags: ["--schemas", `${prefix}*`],
    tables: () => Promise.all(names.map(tablesIn)),
    /** Makes migration b fail there. Resolves to the cure. */
    async spoil(index: number) {
      await p.db.query(`CREATE TABLE ${names[index]}.t_b (i INT)`);
      return () => p.db.query(`DROP TABLE ${names[index]}.t_b`);
    },
  };
}

/** A run that has the lock of one tenant, until it is let go. */
async function holdLock(p, name: string) {
  const target = p.db.engine === "mysql" ? { database: p.db.url.replace(/\w+$/, name) } : { schema: name };
  let open: (() => void) | undefined;
  const migrations = [{ id: "hold", apply: () => new Promise<void>((resolve) => (open = resolve)) }];
  const running = apply({ ...p.options, ...target, migrationTable: "other", migrations });
  await expect.poll(() => open).toBeDefined();
  return async () => {
    open?.();
    await running;
  };
}

onEngines(SERVERS, (create) => {
  test("one tenant's failure stops no other, and a second run finishes the rest", async () => {
    const p = await tenants(3, create);
    const cure = await p.spoil(1);
    const first = await p.cli("apply", ...p.flags, "--jobs", "2");
    expect(first.code).toBe(1);
    expect(first.stdout).toMatch(
      new RegExp(`failed +${p.names[1]} +a +MIGRATION_FAILED in b\n\n3 targets: 2 applied, 1 failed`),
    );
    expect(first.stderr).toContain("already exists");
    await cure();
    expect((await apply(p.fleet)).targets.map(idsOf)).toEqual([[], ["b"], []]);
    expect([await p.tables(), await p.db.allTables()]).toEqual([Array(3).fill("t_a t_b"), []]);
  });

  test("a locked tenant is passed over, and returned to", async () => {
    const p = await tenants(2, create);
    const letGo = await holdLock(p, p.names[0]);
    const impatient = await failure(apply({ ...p.fleet, lockTimeout: "100ms" }));
    expect(impatient.targets).toMatchObject([{ error: { code: "LOCK_TIMEOUT" } }, { status: "done" }]);
    p.write(tableMigration("c"));
    const running = apply(p.fleet);
    await expect.poll(p.tables).toEqual(["", "t_a t_b t_c"]);
    await letGo();
    expect((await running).targets.map(idsOf)).toEqual([["a", "b", "c"], ["c"]]);
  });

  test("a rollback undoes no more when it is run again, or by two at once", async () => {
    const p = await tenants(3, create);
    await apply({ ...p.fleet, revision: "a" });
    await apply({ ...p.fleet, schemas: p.names.slice(0, 2) });
    const racing = await Promise.all([rollback(p.fleet), rollback({ ...p.fleet, jobs: 3 })]);
    await rollback({ ...p.fleet, count: 1 });
    expect(racing.flatMap(({ targets }) => targets.flatMap(idsOf))).toEqual(["b", "b"]);
    expect(await p.tables()).toEqual(["t_a", "t_a", "t_a"]);
    await rollback({ ...p.fleet, revision: "a" });
    expect(await p.tables()).toEqual(["", "", ""]);
  });

  test("a pattern that matches nothing is an error, and the server's own schemas match nothing", async () => {
    const p = await tenants(1, create);
    const error = await failure(apply({ ...p.fleet, schemas: `${p.names[0]},information_*` }));
    expect([error.message, await p.tables()]).toEqual(['No schema matches "information_*".', [""]]);
  });
});

onEngines(ALL, (create) => {
  test("several databases each get their own history, and no password is shown", async () => {
    const [p, other] = [await project(FILES, create), await create()];
    const absent = `${other.url}_absent/x`;
    const { code, stdout, stderr } = await p.cli("apply", "-d", p.db.url, "-d", absent, "-d", other.url, "-v");
    expect([code, await p.db.applied(), await other.applied()]).toEqual([1, ["a", "b"], ["a", "b"]]);
    expect(stdout).toMatch(/_absent\/x +CONNECTION_FAILED\n\n3 targets: 2 applied, 1 failed/);
    const result = await history({ ...p.options, databases: [p.db.url, other.url, other.url] });
    expect(result.targets.map(idsOf)).toEqual(Array(2).fill(["a", "b"]));
    expect(stdout + stderr + JSON.stringify(result)).not.toContain(PASSWORD);
  });
});

onEngines(["postgres"], () => {
  test("failFast starts nothing after a failure", async () => {
    const p = await tenants(3);
    await p.spoil(1);
    const error = await failure(apply({ ...p.fleet, failFast: true }));
    expect(error).toBeInstanceOf(FleetError);
    expect([error.code, statusesOf(error)]).toEqual(["FLEET_FAILED", ["done", "failed", "skipped"]]);
    expect(await p.tables()).toEqual(["t_a t_b", "t_a t_b", ""]);
  });

  test("a canary is a tenant that has work to do, and its failure keeps the rest as they are", async () => {
    const p = await tenants(4);
    await apply({ ...p.fleet, schemas: [p.names[0]] });
    const cure = await p.spoil(1);
    const { code, stdout } = await p.cli("apply", ...p.flags, "--canary", "1", "--jobs", "4", "--json");
    expect([code, statusesOf(JSON.parse(stdout))]).toEqual([1, ["done", "failed", "skipped", "skipped"]]);
    expect((await p.tables()).slice(2)).toEqual(["", ""]);
    await cure();
    await p.spoil(2);
    expect(statusesOf(await failure(apply({ ...p.fleet, canary: 1 })))).toEqual(["done", "done", "failed", "done"]);
  });

  test("processes share the tenants, and none opens more connections than it has jobs", async () => {
    const p = await tenants(12, undefined, { "a.sql": "CREATE TABLE t_a AS SELECT 1 AS i FROM pg_sleep(0.1);" });
    const role = p.db.name;
    await p.db.query(`CREATE ROLE ${role} LOGIN PASSWORD 'x' CONNECTION LIMIT 4`);
    cleanUp(() => p.db.query(`DROP OWNED BY ${role}; DROP ROLE ${role}`));
    await p.db.query(`GRANT ALL ON SCHEMA ${p.names.join(", ")} TO ${role}`);
    const url = p.db.url.replace(`postgres:${PASSWORD}`, `${role}:x`);
    const runs = await Promise.all([1, 2].map(() => p.cli("apply", "-d", url, ...p.flags, "-j", "2", "--json")));
    expect(runs.map(({ code }) => code)).toEqual([0, 0]);
    const targets = runs.flatMap(({ stdout }) => JSON.parse(stdout).targets);
    const migrated = targets.filter(({ migrations }) => migrations.length > 0).map(({ schema }) => schema);
    expect([migrated.sort(), await p.tables()]).toEqual([p.names.toSorted(), Array(12).fill("t_a")]);
  });

  test("each file is read once, so that an edit in mid-run reaches no tenant", async () => {
    const p = await tenants(2);
    const editing = (name: string) => ({
      ...p.fleet,
      onEvent: ({ type }) => type === "target" && writeFileSync(join(p.source, name), "SELECT 1;"),
    });
    await apply(editing("b.sql"));
    expect(await p.tables()).toEqual(["t_a t_b", "t_a t_b"]);
    await rollback(editing("b.rollback.sql"));
    expect(await p.tables()).toEqual(["t_a", "t_a"]);
  });

  test("a rollback by count does not pass over a newer migration that has no file", async () => {
    const p = await tenants(2);
    await apply(p.fleet);
    await apply({ ...p.options, schema: p.names[0], migrations: [{ id: "c", sql: "SELECT 1" }] });
    const error = await failure(rollback(p.fleet));
    expect([error.targets[0].error.code, await p.tables()]).toEqual(["MISSING_MIGRATION", ["t_a t_b", "t_a"]]);
  });

  test("history and its check cover every tenant, and create nothing", async () => {
    const p = await tenants(2);
    await apply({ ...p.fleet, schemas: [p.names[0]] });
    expect(await pending(p.fleet)).toEqual(["a", "b"]);
    const [check, table, lines] = await Promise.all(
      [["--check"], [], ["--unapplied", "--simple"]].map((flags) => p.cli("history", ...p.flags, ...flags)),
    );
    expect(check).toMatchObject({ code: 1, stdout: expect.stringMatching(/--\nbehind +\w+_2 +a, b\n\n/) });
    expect(table.stdout).toMatch(/up to date +\w+_1 +2 +0 +0 +0 +0\nbehind +\w+_2 +0 +2 /);
    expect(lines.stdout).toBe(`U a sql ${p.names[1]}\nU b sql ${p.names[1]}\n`);
    expect(await p.db.column(`SELECT 1 FROM pg_tables WHERE schemaname = '${p.names[1]}'`)).toEqual([]);
    await apply(p.fleet);
    expect(await p.cli("history", "--check", ...p.flags)).toMatchObject({ code: 0, stdout: "Up to date.\n" });
  });

  test("Ctrl-C cancels what is running, starts nothing more and leaves no lock", async () => {
    const p = await tenants(3, undefined, { "a.sql": `CREATE TABLE t_a (i INT); ${ENDLESS.postgres};` });
    const { child, ended } = p.start("apply", ...p.flags, "-j", "2");
    await expect.poll(() => sessionsRunning(p.db, "%pg_sleep%")).toHaveLength(2);
    child.kill("SIGINT");
    expect(await ended).toMatchObject({ code: 1, stdout: expect.stringContaining("1 skipped, 2 failed") });
    const locks = p.names.slice(0, 2).map((name) => `SELECT 1 FROM ${name}._migrate_lock`);
    expect([await p.tables(), await p.db.column(locks.join(" UNION "))]).toEqual([["", "", ""], []]);
  });

  test("a name stays text, and a caller's pool is not used up by leases", async () => {
    const p = await project(FILES, createDatabase.postgres);
    const database = postgres(p.db.url, { max: 2, onnotice: () => {} });
    onTestFinished(() => database.end());
    const options = { ...p.options, database, jobs: 4, lockMode: "table" as const };
    await apply({ ...options, schemas: ['x.(1";', "x.(2", "xx(3"], createSchema: true });
    expect((await rollback({ ...options, schemas: "x.(*" })).targets.map(idsOf)).toEqual([["b"], ["b"]]);
    expect(await p.db.column("SELECT schemaname FROM pg_tables WHERE tablename = 't_b'")).toEqual(["xx(3"]);
  });

  test("a terminal is asked once, and for a rollback Enter alone declines", async () => {
    const p = await tenants(2);
    for (const [command, code] of Object.entries({ apply: 0, rollback: 1 })) {
      const screen = terminal([command, ...p.flags], p.root);
      await screen.answer("Continue with 2 of 2 targets", KEYS.enter);
      expect([await screen.exited, await p.tables()]).toEqual([code, ["t_a t_b", "t_a t_b"]]);
      expect(screen.raw()).toContain(`${command} b on 2 targets`);
    }
  });
});

test.skipIf(!available.pgbouncer)("behind a pooler, each tenant still gets its own tables", async () => {
  const p = await tenants(4);
  const database = p.db.url.replace(/:\d+\//, `:${available.pgbouncer?.port}/`);
  const runs = await Promise.all([1, 2].map(() => apply({ ...p.fleet, database, jobs: 2 })));
  expect(runs.flatMap(({ targets }) => targets.flatMap(idsOf))).toHaveLength(8);
  expect([await p.tables(), await p.db.allTables()]).toEqual([Array(4).fill("t_a t_b"), []]);
});

test("what would reach the wrong database, or differ from run to run, is refused", async () => {
  const p = await project(FILES);
  const fleet = { ...p.options, databases: [p.db.url] };
  const calls = [
    ...[{ count: 1 }, { jobs: 0 }, { databases: [] }, { databases: [""] }].map((it) => apply({ ...fleet, ...it })),
    ...[{ schemas: "" }, { schemas: "t*" }, { canary: 1 }].map((it) => apply({ ...p.options, ...it })),
    mark(fleet),
  ];
  expect((await Promise.all(calls.map(failure))).map(({ code }) => code)).toEqual(calls.map(() => "USAGE"));
  const twice = ["-d", p.db.url, "-d", p.db.url];
  const runs = await Promise.all([p.cli("mark", ...twice), p.cli("apply", "-1", ...twice), p.cli("apply", "-j", "2")]);
  expect([runs.map(({ code }) => code), await p.db.allTables()]).toEqual([[2, 2, 2], []]);
});
