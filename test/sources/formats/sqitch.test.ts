import { dirname, join } from "node:path";
import Sqlite from "better-sqlite3";
import { expect, test } from "vitest";
import { apply, history, importHistory, newMigration, rollback, validate } from "../../../src/index.js";
import { ALL, onEngines } from "../../support/engines.js";
import { idsOf, project } from "../../support/project.js";

const plan = (...lines) => ({
  "sqitch.plan": `%syntax-version=1.0.0\n%project=app\n\n${lines.map((it) => `${it} 2024-01-01T00:00:00Z A <a@b> # [x]\n`).join("")}`,
});
const table = (name) => ({
  [`deploy/${name}.sql`]: `BEGIN;\nCREATE TABLE ${name} (i INT);\nCOMMIT;\n`,
  [`revert/${name}.sql`]: `BEGIN;\nDROP TABLE ${name};\nCOMMIT;\n`,
  [`verify/${name}.sql`]: `BEGIN;\nINSERT INTO ${name} VALUES (1);\nROLLBACK;\n`,
});
const REWORKED = {
  ...plan("users", "@v1", "posts [users]", "@v2", "users [users@v1]"),
  ...table("posts"),
  ...Object.fromEntries(Object.entries(table("users")).map(([name, text]) => [name.replace(".", "@v1."), text])),
  "deploy/users.sql": "ALTER TABLE users ADD j INT;",
  "revert/users.sql": "ALTER TABLE users DROP COLUMN j;",
};

test("changes that only the plan orders are no finding", async () => {
  const p = await project({ ...plan("a", "c [a]", "b [a]"), ...table("a"), ...table("b"), ...table("c") });
  expect((await validate(p.options)).findings).toEqual([]);
});

onEngines(ALL, (database, engine) => {
  test("a change that is reworked after it was applied does not run again", async () => {
    const p = await project({ ...plan("users"), ...table("users") }, database);
    await apply(p.options);
    p.write({ ...REWORKED, "verify/users.sql": "SELECT j FROM users;" });
    expect(idsOf(await apply(p.options))).toEqual(["posts", "users~2"]);
    expect([await p.db.query("SELECT i, j FROM users"), p.warnings()]).toEqual([[], []]);
    await rollback({ ...p.options, count: 3 });
    expect(await p.db.tables()).toEqual([]);
  });

  test("a verify script that fails keeps its change out of the history", async () => {
    const p = await project({ ...plan("a"), ...table("a"), "verify/a.sql": "\nSELECT nope FROM a;" }, database);
    await expect(apply(p.options)).rejects.toThrow("verify/a.sql:2:");
    expect([await p.db.applied(), await p.db.tables()]).toEqual([[], engine === "mysql" ? ["a"] : []]);
    p.write(table("a"));
    expect(idsOf(await apply(p.options))).toEqual(["a"]);
  });
});

test("a change depends on what it requires or, if it requires nothing, on all before it", async () => {
  const tables = Object.assign({}, ...["z", "b", "c", "d", "unplanned"].map(table));
  const p = await project({ ...plan("z", "@v1", "b [app:z]", "c [@v1 !gone]", "d"), ...tables });
  const depends = (await history(p.options)).map((it) => [it.id, ...it.depends].join(" "));
  expect(depends).toEqual(["z", "b z", "c z", "d b c"]);
  await newMigration({ ...p.options, message: "e" });
  expect(idsOf(await apply(p.options))).toEqual(["z", "b", "c", "d", "e"]);
});

test("a change runs although its name is like a rollback's", async () => {
  const p = await project({ ...plan("users", "revert_users"), ...table("users"), ...table("revert_users") });
  expect(idsOf(await apply(p.options))).toEqual(["users", "revert_users"]);
});

test("a change of another project is required from another source", async () => {
  const inOther = Object.entries({ ...plan("base"), ...table("base") }).map(([name, text]) => [
    `../other/${name}`,
    text.replace("=app", "=lib"),
  ]);
  const p = await project({ ...plan("a [lib:base]"), ...table("a"), ...Object.fromEntries(inOther) });
  await expect(apply(p.options)).rejects.toThrow("the Sqitch project lib has to be a source");
  expect(idsOf(await apply({ ...p.options, sources: ["migrations", "other"] }))).toEqual(["base", "a"]);
});

test("the registry beside a SQLite file stops a run, and is imported", async () => {
  const p = await project(REWORKED);
  const registry = new Sqlite(join(dirname(p.db.name), "sqitch.db"));
  registry.exec(`CREATE TABLE changes (change_id, script_hash, change, project, committed_at, planner_email);
    INSERT INTO changes (change, project, committed_at) VALUES ('users', 'app', 1), ('posts', 'app', 2)`);
  registry.close();
  await p.db.query("CREATE TABLE users (i INT)");
  await expect(apply(p.options)).rejects.toThrow("import --from sqitch\n");
  expect((await importHistory({ ...p.options, from: "sqitch" })).marked).toEqual(["users", "posts"]);
  expect(idsOf(await apply(p.options))).toEqual(["users~2"]);
});

onEngines(["postgres"], (database) => {
  test("psql's includes and variables are followed, from the script, the config and the parameters", async () => {
    const p = await project(
      {
        ...plan("a"),
        "../sqitch.conf":
          '[core]\n\ttop_dir = migrations\n[deploy]\n\tverify = false\n[deploy "variables"]\n\tname = "A b" # x\n\tv = x',
        "deploy/a.sql": `\\set ON_ERROR_STOP on\n\\set n 1\n\\echo hi\nCREATE TABLE :"name" (t text);\n\\ir ../lib/row.sql\n\\set n 2\n\\i migrations/lib/row.sql\n`,
        "lib/row.sql": `INSERT INTO :"name" VALUES (:n::text || ':n' || :'v' || :'w');`,
        "verify/a.sql": "SELECT 1 / 0;",
      },
      database,
    );
    await expect(apply(p.options)).rejects.toThrow(/row.sql:1:\d+: the variable w has no value/);
    await apply({ ...p.options, parameters: { v: "it's\\;", w: 7 } });
    expect(await p.db.column('SELECT t FROM "A b"')).toEqual(["1:nit's\\;7", "2:nit's\\;7"]);
    expect(p.warnings()).toEqual([]);
  });
});

onEngines(["mysql"], (database) => {
  test("a replay leaves out the checks that call the registry, and runs the others", async () => {
    const verify = "SELECT sqitch.checkit(COUNT(*), 'none') FROM a;\nSELECT missing FROM a;";
    const p = await project({ ...plan("a"), ...table("a"), "verify/a.sql": verify }, database);
    const { findings } = await validate({ ...p.options, replay: true });
    expect(findings).toMatchObject([{ rule: "apply-fails", line: 2 }]);
  });
});

test.each([
  [plan("a [b]", "b"), "sqitch.plan:4: a requires b, which is not earlier"],
  [plan("a", "a"), "with no tag in between"],
  [plan("a", "b [!a]"), "b conflicts with a"],
  [plan("a", "c"), "lists c, but there is no file"],
  [{ "sqitch.plan": "%project=app\n\n<<<<<<< HEAD" }, "sqitch.plan:3: a line of the plan must have"],
  [{ ...plan("a"), "deploy/a.sql": ".shell ls" }, ".shell is a command"],
])("%j is refused", async (files, message) => {
  const p = await project({ ...table("a"), ...table("b"), ...files });
  await expect(apply(p.options)).rejects.toThrow(message);
  expect(await p.db.tables()).toEqual([]);
});
