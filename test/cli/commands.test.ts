import { cpSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { apply, newMigration } from "../../src/index.js";
import { run } from "../support/cli.js";
import { ALL, createDatabase, onEngines } from "../support/engines.js";
import { folderWith, write } from "../support/files.js";
import { failure, project, tableMigration } from "../support/project.js";

const CHAIN = { ...tableMigration("a"), ...tableMigration("b", "a"), ...tableMigration("c", "b") };

describe("flags", () => {
  test("work before and after the command", async () => {
    const p = await project(CHAIN);
    write(p.root, { "yoyo.ini": "not even a config", apply: "[DEFAULT]\nsources = migrations\n" });
    expect((await p.cli("-b", "-c", "apply", "-vv", "apply", "-d", p.db.url, "-r", "a")).stderr).toContain(
      "CREATE TABLE t_a",
    );
    await p.cli("--no-config-file", "mark", "migrations", "--database", p.db.url, "-m", "^b$", "-a", "-f");
    expect([await p.db.applied(), await p.db.tables()]).toEqual([["a", "b"], ["t_a"]]);
  });

  test.each([
    [[], ["a", "b"]],
    [["-c", "2"], ["a"]],
    [
      ["-c", "yoyo.ini"],
      ["a", "b"],
    ],
    [["--count", "-1"], []],
    [["-c", "-1"], []],
    [
      ["--count", "0"],
      ["a", "b", "c"],
    ],
    [["-a"], []],
    [["-r", "b"], ["a"]],
    [["--interactive"], ["a", "b"]],
  ])("rollback %j leaves %j", async (flags, left) => {
    const p = await project(CHAIN);
    await apply(p.options);
    expect([(await p.cli("rollback", ...flags)).code, await p.db.applied()]).toEqual([0, left]);
  });

  test("-1, -n and --migration-table do as in yoyo", async () => {
    const p = await project(CHAIN);
    const table = ["--migration-table", "h"];
    expect((await p.cli("apply", "-1", ...table)).stdout).toMatch(/^Applied a in \d+ ms\n$/);
    expect((await p.cli("apply", "-1", "1", ...table)).stdout).toMatch(/^Applied b in \d+ ms\n$/);
    await p.cli("develop", ...table);
    const { stdout } = await p.cli("develop", "-n", "2", ...table);
    expect(stdout.replace(/ in \d+ ms/g, "")).toBe("Rolled back c\nRolled back b\nApplied b\nApplied c\n");
    expect(await p.db.column("SELECT migration_id FROM h ORDER BY 1")).toEqual(["a", "b", "c"]);
  });

  test(".env is loaded unless that is turned off", async () => {
    const p = await project(CHAIN);
    write(p.root, { "yoyo.ini": "[DEFAULT]\nsources = migrations\n", ".env": `DATABASE_URL=${p.db.url}` });
    expect((await p.cli("apply", "--no-dotenv")).code).toBe(2);
    expect([(await p.cli("apply", "--dotenv")).code, await p.db.applied()]).toEqual([0, ["a", "b", "c"]]);
  });

  test.each([
    [[]],
    [["aply"]],
    [["apply", "--nope"]],
    [["rollback", "--count", "x"]],
    [["apply", "-p"]],
    [["apply", "--wait", "x"]],
    [["apply", "-m", "("]],
  ])("%j is wrong usage", async (args) => {
    expect(await (await project(CHAIN)).cli(...args)).toMatchObject({
      code: 2,
      stdout: "",
      stderr: expect.stringMatching(/\w/),
    });
  });
});

describe("reports", () => {
  test("--dry-run prints the plan and its SQL", async () => {
    const p = await project(CHAIN);
    await apply({ ...p.options, revision: "a" });
    expect((await p.cli("apply", "--dry-run")).stdout).toBe(
      "-- apply b\nCREATE TABLE t_b (i INT);\n\n-- apply c\nCREATE TABLE t_c (i INT);\n",
    );
    expect((await p.cli("rollback", "--dry-run")).stdout).toBe("-- rollback a\nDROP TABLE t_a;\n");
    expect(await p.db.tables()).toEqual(["t_a"]);
  });

  test("history has a form for programs and one for wc", async () => {
    const p = await project(CHAIN);
    await apply({ ...p.options, revision: "b" });
    expect(JSON.parse((await p.cli("history", "--json")).stdout).slice(1)).toEqual([
      {
        id: "b",
        status: "applied",
        format: "sql",
        depends: ["a"],
        appliedAt: expect.stringMatching(/^\d{4}-.*Z$/),
        changed: false,
      },
      { id: "c", status: "unapplied", format: "sql", depends: ["b"], appliedAt: null, changed: false },
    ]);
    expect((await p.cli("history", "--unapplied", "--simple")).stdout).toBe("U c sql\n");
    await apply(p.options);
    expect((await p.cli("history", "--unapplied", "--simple")).stdout).toBe("");
  });

  test("--json of a failed run says what did commit", async () => {
    const { code, stdout } = await (await project({ ...CHAIN, "b.sql": "oops" })).cli("apply", "--json");
    expect([code, JSON.parse(stdout)]).toMatchObject([
      1,
      { migrations: [{ id: "a" }], error: { code: "MIGRATION_FAILED", migration: "b" } },
    ]);
  });

  test("rolling back a migration that has no rollback says so", async () => {
    const p = await project({ "a.sql": "CREATE TABLE t (i INT);" });
    await apply(p.options);
    expect(await p.cli("rollback")).toMatchObject({ code: 0, stderr: expect.stringContaining("a has no rollback") });
  });

  test("the command that a failed rollback suggests names its migration and its database", async () => {
    const p = await project({ ...tableMigration("a"), "a.rollback.sql": "oops", ...tableMigration("b") });
    await apply(p.options);
    const { stderr } = await p.cli("rollback", "-r", "a", "-d", p.db.url);
    expect(stderr).toContain(`then run: migrate rollback -r a --database ${p.db.url}\n`);
  });

  test("rollback says so when it undoes only one of several matches", async () => {
    const p = await project(CHAIN);
    await apply(p.options);
    expect((await p.cli("rollback", "-m", "[bc]")).stderr).toContain("2 applied migrations match");
  });

  test("an odd id stays on its line, and cannot drive the terminal", async () => {
    const p = await project({ "a\n$(id)\x1b[2J'.sql": "SELECT 1;" });
    const shown = "a\\n$(id)\\u001b[2J'";
    expect((await p.cli("history", "--simple")).stdout).toBe(`U ${shown} sql\n`);
    expect((await p.cli("apply")).stdout).toContain(`Applied ${shown} in`);
  });

  test("a reader that goes away does not end the run", async () => {
    const p = await project(CHAIN);
    const { child, ended } = p.start("apply");
    child.stdout.destroy();
    expect([(await ended).code, await p.db.applied()]).toEqual([0, ["a", "b", "c"]]);
  });
});

onEngines(ALL, (create) => {
  test("the health check passes only when nothing is unapplied or partial, or the database is ahead", async () => {
    const p = await project(CHAIN, create);
    const check = async (...more) => (await p.cli("history", "--check", ...more)).code;
    expect([await check(), await p.db.allTables()]).toEqual([1, []]);
    await apply(p.options);
    expect([await check(), await check(folderWith(tableMigration("a"))), await check("absent")]).toEqual([0, 0, 1]);
    p.write({ "d.sql": "-- transactional: false\nCREATE TABLE d (i INT); oops;" });
    await failure(apply(p.options));
    expect([(await p.statuses()).d, await check()]).toEqual(["partial", 1]);
  });

  test("the example applies and rolls back", async () => {
    const [db, root] = [await create(), folderWith({})];
    cpSync(new URL("../../examples/shop", import.meta.url), root, { recursive: true });
    expect(await run(["apply", "-d", db.url], root)).toMatchObject({ code: 0, stderr: "" });
    expect(await db.column("SELECT slug FROM users ORDER BY id")).toEqual(["first-customer", "second-customer"]);
    expect([(await run(["rollback", "-a", "-d", db.url], root)).code, await db.tables()]).toEqual([0, []]);
  });
});

describe("init", () => {
  test("makes a project that works from any subfolder, and never overwrites it", async () => {
    const [db, root] = [
      await createDatabase.sqlite(),
      join(folderWith({ "My 100% [app]/.keep": "" }), "My 100% [app]"),
    ];
    expect((await run(["init", "-m", "db", "--database-env-key", "MY_DB"], root)).code).toBe(0);
    write(join(root, "db"), tableMigration("a"));
    expect(await run(["apply"], join(root, "db"), { MY_DB: db.url })).toMatchObject({ code: 0, stderr: "" });
    expect(await db.tables()).toEqual(["t_a"]);
    expect(await run(["init"], root)).toMatchObject({ code: 1, stderr: expect.stringContaining("already exists") });
  });

  test("keeps a config with a password private", async () => {
    const root = folderWith({});
    const { stdout } = await run(["init", "-d", "postgresql://u:CANARY%40@localhost/d", "db"], root);
    expect([statSync(join(root, "yoyo.ini")).mode & 0o777, stdout.includes("CANARY")]).toEqual([0o600, false]);
    expect(readFileSync(join(root, "yoyo.ini"), "utf8")).toContain(
      "database = postgresql://u:CANARY%%40@localhost/d\n",
    );
  });

  test("yoyo.ini.example works as it is", async () => {
    const root = folderWith({
      "yoyo.ini": readFileSync(new URL("../../yoyo.ini.example", import.meta.url)),
      "migrations/a.sql": "SELECT 1;",
    });
    expect(await run(["apply"], root)).toMatchObject({
      code: 0,
      stderr: "",
      stdout: expect.stringContaining("Applied a"),
    });
  });
});

describe("new", () => {
  const create = async (p, ...args) => JSON.parse((await p.cli("new", "--json", ...args)).stdout);

  test("names the file as yoyo does, and depends on the heads", async () => {
    const p = await project({ ...CHAIN, ...tableMigration("z") }, createDatabase.sqlite, "prefix = app_");
    const first = await create(p, "-m", "Créer les Orders!");
    const second = await create(p, "--ts");
    expect(first.id).toMatch(/^app_\d{8}_01_\w{5}-creer-les-orders$/);
    expect(readFileSync(first.path, "utf8")).toBe(
      "-- Créer les Orders!\n-- depends: c z\n\n-- migrate: apply\n\n-- migrate: rollback\n",
    );
    expect(second.path).toMatch(/\/app_\d{8}_02_\w{5}\.ts$/);
    expect(JSON.parse((await p.cli("history", "--json")).stdout).at(-1)).toMatchObject({
      format: "ts",
      depends: [first.id],
    });
    expect((await p.cli("apply")).code).toBe(0);
  });

  test.each([
    "x\nDROP TABLE t_a;",
    "*/ \u2028process.exit(3)",
    "depends: nothing",
    "migrate: rollback",
    "../../$(touch pwned) {depends}",
  ])("the message %j stays a comment", async (message) => {
    const p = await project(tableMigration("a"));
    await create(p, "-m", message);
    await newMigration({ ...p.options, message, format: "ts" });
    await apply(p.options);
    expect(p.warnings()).toEqual(Array(2).fill(expect.stringContaining("has no statements")));
    expect([await p.db.tables(), (await p.db.applied()).length]).toEqual([["t_a"], 3]);
  });

  test("post_create_command gets the path as one argument, with no shell", async () => {
    const p = await project(
      {},
      createDatabase.sqlite,
      'prefix = $(touch pwned); \'\npost_create_command = cp {} "a copy"',
    );
    await create(p, "-m", "One");
    expect(readdirSync(p.root).sort()).toEqual(["a copy", "migrations", "yoyo.ini"]);
  });
});
