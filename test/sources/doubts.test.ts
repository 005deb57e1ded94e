import { appendFileSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { apply, history, mark, newMigration, pending, rollback, validate } from "../../src/index.js";
import { ALL, createDatabase, onEngines } from "../support/engines.js";
import { failure, idsOf, project, tableMigration } from "../support/project.js";

const CREATE = "CREATE TABLE t (i INT);\n";
const DROP = "DROP TABLE t;\n";
const filesNamed = (names: string) => Object.fromEntries(names.split("|").map((name) => [name, "SELECT 1;"]));

/** What a dry run makes of these files. */
async function planned(files, options = {}) {
  const p = await project(files);
  const outcome = await apply({ ...p.options, ...options, dryRun: true }).then(idsOf, (error) => error.message);
  return { outcome, warnings: p.warnings() };
}

describe("a comment that is close to a rollback's marker", () => {
  onEngines(ALL, (create) => {
    test("is refused with its line, before anything runs", async () => {
      const p = await project(
        { ...tableMigration("a"), "b.sql": `-- depends: a\n${CREATE}\n-- down\n${DROP}` },
        create,
      );
      expect(await failure(apply(p.options))).toMatchObject({
        code: "BAD_MIGRATION",
        migration: "b",
        message: expect.stringMatching(/b\.sql:4:1: the statements under "-- down" .*"-- migrate: rollback"/),
      });
      expect(await p.db.allTables()).toEqual([]);
    });
  });

  test.each([
    ...[
      "-- migrate: rolback",
      "-- migrate: rollbakc",
      "-- migarte: rollback",
      "-- migrate: roll back",
      "--- migrate: rollback",
    ],
    ...[
      "-- migrate: revert",
      "-- migrate: undo the table",
      "-- migrate:dwon",
      "-- migration: rollback",
      "--migraterollback",
    ],
    ...[
      "-- migrate; rollback",
      "-- migrate-rollback",
      "-- migrate: back",
      "-- migrate: unapply",
      "-- migrate: roll",
      "-- migrate: drop",
      "-- teardown",
      "/* migrate: rollback */",
      "-- -- migrate: rollback",
    ],
    ...["-- rollback", "--rollback", "-- ROLLBACK:", "-- Roll back", "-- rolback", "-- RollBack", "-- Rollback script"],
    ...[
      "-- down",
      "-- Down:",
      "-- ==== DOWN ====",
      "-- @down",
      "-- [down]",
      "/* down */",
      "-- undo",
      "-- revert",
      "-- downgrade",
    ],
    ...[
      "-- +goose Dwon",
      "-- +mig Down",
      "-- yoyo: rollback",
      "-- To roll back, run:",
      "-- reverse",
      "-- DOWN MIGRATION (drops t)",
    ],
    ...[
      "-- Rollback: drop the table",
      "-- Rollback for 0001",
      "-- down\n-- drop the table",
      "-- down\n-- DROP INDEX i;",
    ],
  ])("%j is refused", async (comment) => {
    const { outcome } = await planned({ "a.sql": `-- Title\n-- depends:\n${CREATE}${comment}\n${DROP}` });
    expect(outcome).toMatch(/a\.sql:[45]:1: .*would run when the migration is applied/);
  });

  test.each([
    `${CREATE}-- rollback\nUPDATE t SET i = i / 100;`,
    `BEGIN;\n${CREATE}COMMIT;\n-- down\nBEGIN;\n${DROP}COMMIT;`,
    `CREATE TABLE t (i INT); -- migrate: rolback\n${DROP}`,
    "-- Up: scale\nUPDATE t SET i = i * 100;\n-- Down: scale back\nUPDATE t SET i = i / 100;",
    `CREATE TABLE t (i INT); -- rollback\n${DROP}`,
    `-- down\n${DROP}-- up\n${CREATE}`,
    "-- migrate: apply\nUPDATE t SET i = i * 100;\n-- migrate: apply\nUPDATE t SET i = i / 100;",
    `-- migrate:up\n${CREATE}-- migrate:up\n${DROP}`,
    `-- +goose Up\n${CREATE}-- +goose Up\n${DROP}`,
    "INSERT INTO t VALUES (1);\n-- Rollback: remove the seed\nDELETE FROM t;",
    `-- migrate: apply\n${CREATE}-- down\n${DROP}-- migrate: rollback\n`,
  ])("%j is refused", async (text) => {
    expect((await planned({ "a.sql": text })).outcome).toMatch(/would run when the migration is applied/);
  });

  test.each([
    ...["-- rollback is not possible here", "-- down to 3 columns", "-- Rollback: none", "-- undo the temporary table"],
    ...[
      "-- fallback",
      "-- callback",
      "-- Rollbar",
      "-- town",
      "-- done",
      "-- TODO: rollback",
      "-- migrate: users",
      "-- Cleanup",
    ],
    ...[
      "-- no rollback",
      "-- Step 2: drop",
      "-- Countdown",
      "/*\n-- rollback\nDROP TABLE u;\nDROP TABLE v;\n*/ /* Now t. */",
    ],
  ])("%j is prose", async (comment) => {
    const text = `${CREATE}CREATE TABLE u (i INT);\n${comment}\n${DROP}`;
    expect(await planned({ "a.sql": text })).toEqual({ outcome: ["a"], warnings: [] });
  });

  test.each([
    `-- Rollback: DROP TABLE t;\n${CREATE}`,
    `-- "migrate: rollback"\n${CREATE}`,
    `-- Migrate: back office users\n${CREATE}`,
    `${CREATE}-- Rollback:\n-- DROP TABLE t;\n\nCREATE INDEX i ON t (i);`,
    `${CREATE}--rollback DROP TABLE t;\nCREATE INDEX i ON t (i);`,
    `BEGIN;\n${CREATE}-- ROLLBACK\nCOMMIT;`,
    `${CREATE}-- rollback\n`,
    `-- migrate: rollback\n-- migrate: apply\n${CREATE}`,
    `-- migrate:up\n${CREATE}-- migrate:down\n-- migrate:up\n${DROP}-- migrate:down\n`,
    `-- migrate: apply\n${CREATE}-- migrate: apply\nCREATE INDEX i ON t (i);\n-- migrate: rollback\n${DROP}`,
    "CREATE TABLE t (\n-- up\nups INT,\n-- down\ndowns INT);\nSELECT 1;",
    `${CREATE}INSERT INTO t VALUES (-1); -- down\nINSERT INTO t VALUES (1); -- up`,
    `${CREATE}-- migrate: rollback\n-- down\n${DROP}`,
  ])("%j has no rollback that would run", async (text) => {
    expect(await planned({ "a.sql": text })).toEqual({ outcome: ["a"], warnings: [] });
  });
});

describe("a name that is close to a rollback's", () => {
  test.each([
    ...["1.rolback", "1.undo", "1_rollback", "1-rollback", "1rollback", "1.Rollback", "1_down", "1.dwon", "1.revert"],
    ...["1.roll_back", "1.rb", "1.rollback.sql", "1.rollback copy", "1.rollback_BASE_12", "rollback_1", "01.undo"],
  ])("%s.sql beside 1.sql is refused, with the name that was meant", async (id) => {
    const { outcome } = await planned(filesNamed(`1.sql|${id}.sql`));
    expect(outcome).toContain(`${id}.sql would run as a migration`);
    expect(outcome).toMatch(/rename it to 1\.rollback\.sql.*-- not-a-rollback$/s);
  });

  test.each([
    ["1_a.up.sql|1_a.dwon.sql", /1_a\.dwon\.sql/],
    ["0001_users.sql|0001_rollback_users.sql", /rename it to 0001_users\.rollback\.sql/],
    ["0001_users.sql|0001_rollback.sql", /rename it to 0001_users\.rollback\.sql/],
    ["0001_users.sql|0001_user.rolback.sql", /rename it to 0001_users\.rollback\.sql/],
    ["0001_users.sql|0002_user.rolback.sql", /ends like the name of a rollback/],
    ["0001_users.sql|0001_user_rollback.sql", /rename it to 0001_users\.rollback\.sql/],
    ["0001_create_users.sql|0001_remove_users_down.sql", /rollback of 0001_create_users\.sql/],
    ["0001_create_users.sql|0001_drop_users.sql", /rollback of 0001_create_users\.sql/],
    ["1.sql|1.drop.sql", /rename it to 1\.rollback\.sql/],
  ])("%s does not run the rollback", async (names, message) => {
    const { outcome, warnings } = await planned(filesNamed(names));
    expect(typeof outcome === "string" ? outcome : `${outcome.length} ${warnings}`).toMatch(message);
    expect(outcome).not.toHaveLength(2);
  });

  test("honest names run", async () => {
    const names =
      "0006_add_log.sql|0007_add_undo_log.sql|0011_reasons.sql|0012_rollback_reasons.sql|0013_rollback.sql|0014.undo.sql|" +
      "0015_revert_0011_reasons.sql|0016_count.sql|0016_countdown.sql|0017.sql|0017_town.sql|audit_log.sql|audit_undo_log.sql|" +
      "0018_drop_log.sql|0019_users.sql|0019_scale_down.sql|drop_audit_log.sql";
    const { outcome, warnings } = await planned(filesNamed(names));
    expect([outcome.length, warnings]).toEqual([17, []]);
  });
});

test("a project that has applied such files keeps working, and one line lets it build a fresh database", async () => {
  const files = { "1.sql": `${CREATE}-- down\n${DROP}`, "1_rollback.sql": "CREATE TABLE u (i INT);" };
  const p = await project(files);
  await mark(p.options);
  await p.db.query(files["1_rollback.sql"]);
  expect([await pending(p.options), (await validate({ ...p.options, replay: true })).ok]).toEqual([[], true]);
  p.write(tableMigration("2"));
  expect(await p.cli("test-and-upgrade", "--dry-run")).toMatchObject({ code: 0 });
  expect(idsOf(await apply(p.options))).toEqual(["2"]);

  const fresh = await createDatabase.sqlite();
  await expect(apply({ ...p.options, database: fresh.url })).rejects.toThrow("-- not-a-rollback");
  p.write({ "1.sql": `-- not-a-rollback\n${files["1.sql"]}` });
  appendFileSync(join(p.source, "1_rollback.sql"), "\n-- not-a-rollback\n");
  await apply({ ...p.options, database: fresh.url });
  expect(await fresh.tables()).toEqual(["t_2", "u"]);
  expect((await history(p.options)).filter(({ changed }) => changed)).toEqual([]);
  expect(p.warnings()).toEqual([]);
});

describe("new", () => {
  test("writes the marker, and a file with everything typed under it is refused", async () => {
    const p = await project({});
    const { path } = await newMigration(p.options);
    const template = readFileSync(path, "utf8");
    appendFileSync(path, CREATE);
    await expect(apply(p.options)).rejects.toThrow(/every statement is under "-- migrate: rollback"/);
    writeFileSync(path, template.replace("-- migrate: rollback", `${CREATE}$&`) + DROP);
    await apply(p.options);
    expect(await p.db.tables()).toEqual(["t"]);
    await rollback(p.options);
    expect(await p.db.tables()).toEqual([]);
  });

  test("an untouched TypeScript file is warned of before it runs, and a filled one is not", async () => {
    const p = await project({});
    const { path } = await newMigration({ ...p.options, format: "ts" });
    await apply({ ...p.options, dryRun: true });
    expect(p.warnings()).toEqual([expect.stringContaining("has no statements")]);
    writeFileSync(path, readFileSync(path, "utf8").replace("``", "`SELECT 1`"));
    await apply(p.options);
    expect(p.warnings()).toHaveLength(1);
  });
});

describe("files that look like migrations and are not read", () => {
  test.each([
    ["2024/001_a.sql|2025/q1/002_b.sql", "q1/002_b.sql"],
    ["deploy/users.sql|revert/users.sql", "deploy/users.sql"],
    ["1_a.up.pgsql", "1_a.up.pgsql"],
  ])("%s is not an empty project", async (names, named) => {
    const p = await project(filesNamed(names));
    for (const run of [apply, pending]) await expect(run(p.options)).rejects.toThrow(named);
  });

  test.each(["2_b.up.pgsql", "2_b.psql", "2_b.sql.txt", "2_b", "2_b.rb", "2_b.SQL", "later/2_b.ts", "2_b/deploy.sql"])(
    "%s is named",
    async (name) => {
      const { outcome, warnings } = await planned(filesNamed(`1_a.up.sql|${name}`));
      expect([outcome, warnings]).toEqual([["1_a"], [expect.stringContaining(name)]]);
    },
  );

  test("the health check names them, and does not say that the database is up to date", async () => {
    const p = await project(filesNamed("1_a.up.sql|2_b.up.pgsql"));
    await apply(p.options);
    const stdout = "Every migration that was read is applied. Not read: migrations/2_b.up.pgsql\n";
    expect(await p.cli("history", "--check")).toMatchObject({ code: 0, stdout });
  });

  test("shared code, data, archives and other sources are not such files", async () => {
    const others =
      "lib/slug.ts|sql/view.sql|1_a.csv|1_a.yaml|1_a.sql.bak|archive/0_x.sql|_drafts/3_c.sql|meta/0_snapshot.json";
    const sources = ["migrations", "migrations/more"];
    expect(await planned(filesNamed(`1_a.sql|more/2_b.sql|${others}`), { sources })).toEqual({
      outcome: ["1_a", "2_b"],
      warnings: [],
    });
  });
});

describe("a warning comes before", () => {
  test.each(["x_BASE_123", "x.REMOTE.7", "x copy", "x - Copy (2)", "x (1)", "x.orig", "x_old"])(
    "the copy %s.sql",
    async (id) => {
      const { warnings } = await planned(filesNamed(`x.sql|${id}.sql`));
      expect(warnings).toEqual([expect.stringContaining(`${id}.sql is named like a leftover copy of x,`)]);
    },
  );

  test("10 runs ahead of 9, unless a dependency orders them", async () => {
    expect((await planned(filesNamed("9_a.sql|10_b.sql"))).warnings).toEqual([
      expect.stringContaining("10_b runs before 9_a, since"),
    ]);
    for (const files of [
      { ...tableMigration("9_a"), ...tableMigration("10_b", "9_a") },
      { ...tableMigration("9_a", "10_b"), ...tableMigration("10_b") },
      filesNamed("09_a.sql|10_b.sql|10_c.sql"),
    ])
      expect((await planned(files)).warnings).toEqual([]);
  });

  test("10 is added to a database that has 9", async () => {
    const p = await project(tableMigration("9_a"));
    await apply(p.options);
    p.write(tableMigration("10_b"));
    await apply(p.options);
    expect(p.warnings()).toEqual([expect.stringContaining("10_b runs before 9_a on an empty database")]);
  });
});

test.each([
  ["that we applied", "", "1_b"],
  ["that has no checksum, since yoyo applied it", "DELETE FROM _migrate_applied", "2_seed"],
])("strict refuses a renamed file %s", async (_, sql, id) => {
  const p = await project({ "1_seed.sql": "CREATE TABLE IF NOT EXISTS t (i INT); INSERT INTO t VALUES (1);" });
  await apply(p.options);
  if (sql) await p.db.query(sql);
  renameSync(join(p.source, "1_seed.sql"), join(p.source, `${id}.sql`));
  expect(await failure(apply({ ...p.options, strict: true }))).toMatchObject({
    code: "CHANGED_MIGRATION",
    message: expect.stringContaining(`migrate mark --migration ${id}`),
  });
  expect(await p.db.column("SELECT i FROM t")).toEqual([1]);
});

test("a rollback with nothing to run says that only the history changed", async () => {
  const p = await project({ "a.sql": CREATE, ...tableMigration("b") });
  await apply(p.options);
  const { stdout } = await p.cli("rollback", "-a");
  expect(stdout).toMatch(/^Rolled back b in \d+ ms\nRemoved a from the history without running a rollback\n$/);
  expect(await p.db.tables()).toEqual(["t"]);
});

test.each(["-- MariaDB dump 10.19\nINSERT INTO t VALUES\n('\xff\xd8');", "INSERT INTO `t` VALUES (_binary '\xff');"])(
  "a dump with raw binary values names --hex-blob (%#)",
  async (text) => {
    const { outcome } = await planned({ "a.sql": Buffer.from(text, "latin1") });
    expect(outcome).toMatch(/a\.sql:\d: .*--hex-blob/);
    expect(outcome).not.toContain("Save the file");
  },
);
