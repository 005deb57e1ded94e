import { existsSync, readFileSync, renameSync, rmSync } from "node:fs";
import { basename, join } from "node:path";
import { describe, expect, test } from "vitest";
import { apply, history, mark, newMigration, remove, rollback, squash, validate } from "../../src/index.js";
import { formatNamed } from "../../src/sources/formats/lookup.js";
import { ALL, onEngines } from "../support/engines.js";
import { type Files, filesIn } from "../support/files.js";
import { FILES_OF, numbered } from "../support/layouts.js";
import { idsOf, project, tableMigration } from "../support/project.js";

const idsIn = async (options: object) => (await history(options)).map(({ id }) => id);

describe.each([
  ["dbmate", ["10_t10", "1_t1", "2_t2"]],
  ["goose", ["1_t1", "2_t2", "10_t10"]],
  ["node-pg-migrate", ["1_t1", "2_t2", "10_t10"]],
  ["golang-migrate", ["1_t1", "2_t2", "10_t10"]],
  ["flyway", ["V1__t1", "V2__t2", "V10__t10"]],
  ["diesel", ["1_t1", "10_t10", "2_t2"]],
  ["prisma", ["10_t10", "1_t1", "2_t2"]],
] as const)("%s", (tool, ids) => {
  const files = { ...numbered(tool, 1, 2, 10), "archive/up.sql": "nonsense", "archive/3_old.sql": "nonsense" };

  test("its files apply in its order, and roll back in reverse", async () => {
    const p = await project(files);
    expect(idsOf(await apply(p.options))).toEqual(ids);
    expect(await p.db.tables()).toEqual(["t1", "t10", "t2"]);
    expect(idsOf(await rollback({ ...p.options, revision: ids[1] }))).toEqual([ids[2], ids[1]]);
    expect(await p.db.tables()).toEqual([ids[0].replace(/.*_/, "")]);
  });

  test("new migrations come last, in SQL and after one in TypeScript", async () => {
    const p = await project(files);
    const created = [];
    for (const format of ["sql", "ts", "sql"] as const)
      created.push((await newMigration({ ...p.options, format, message: `Down migration ${created.length}` })).id);
    expect(await idsIn(p.options)).toEqual([...ids, ...created]);
    const { findings } = await validate(p.options);
    expect(findings.filter(({ rule }) => rule !== "missing-rollback")).toEqual([]);
  });

  test("a migration of ours can depend on them, and a stray file is not run", async () => {
    const p = await project({ ...files, ...tableMigration("a", ids[2]), "drop_all.sql": "DROP TABLE t1;" });
    expect(idsOf(await apply(p.options))).toEqual([...ids, "a"]);
    expect(p.warnings()).toContainEqual(expect.stringMatching(/drop_all\.sql is not read/));
  });

  test("squash leaves them alone, and remove takes one out without rewriting another", async () => {
    const p = await project(numbered(tool, 1, 2, 10));
    const squashed = await squash({ ...p.options, removeUnmergeable: () => true });
    expect(squashed).toMatchObject({
      files: [],
      kept: ids.map((id) => ({ id, reason: `it is in the layout of ${tool}` })),
    });
    const removed = await remove({ ...p.options, id: ids[1] });
    expect(new Set(removed.files.map(({ action }) => action))).toEqual(new Set(["delete"]));
    expect(existsSync(join(p.source, ids[1]))).toBe(false);
    expect(await history(p.options)).toMatchObject([{ id: ids[0] }, { id: ids[2], depends: [ids[0]] }]);
    expect(await validate({ ...p.options, replay: true, strict: true })).toEqual({ ok: true, findings: [] });
  });
});

describe("order", () => {
  const PLAIN = { "1_a.sql": "", "2_b.sql": "", "10_c.sql": "" };

  test("plain numbered files keep yoyo's, unless the layout says otherwise", async () => {
    const p = await project(PLAIN);
    expect(await idsIn(p.options)).toEqual(["10_c", "1_a", "2_b"]);
    expect(await idsIn({ ...p.options, layout: "sqlx" })).toEqual(["1_a", "2_b", "10_c"]);
    await expect(idsIn({ ...p.options, layout: "sqlz" })).rejects.toThrow('Did you mean "sqlx"?');
  });

  test("a yoyo project with names like Flyway's keeps yoyo's", async () => {
    const files = { "V1__a.sql": "", "V2__b.sql": "", "V10__c.sql": "" };
    const yoyos = ["V10__c", "V1__a", "V2__b"];
    expect(await idsIn((await project({ ...files, "V1__a.rollback.sql": "" })).options)).toEqual(yoyos);
    expect(await idsIn((await project(files, undefined, "layout = yoyo")).options)).toEqual(yoyos);
  });

  test("Flyway's versions have parts, and its repeatables come last", async () => {
    const ids = ["V1__a", "V1_2__b", "V1.10__c", "V02__d", "V99999999999999999999__e", "R__a_b", "R__aa"];
    expect(await idsIn((await project(Object.fromEntries(ids.map((id) => [`${id}.sql`, ""])))).options)).toEqual(ids);
  });

  test("node-pg-migrate's two kinds of time sort together", async () => {
    const versions = ["1600000000000", "20210101000000000", "1700000000000"];
    const p = await project(Object.assign({}, ...versions.map((it) => FILES_OF["node-pg-migrate"](it, "x", "", ""))));
    expect(await idsIn(p.options)).toEqual(versions.map((it) => `${it}_x`));
  });

  test("a dependency against the order makes no loop", async () => {
    const p = await project({ ...numbered("goose", 1, 3), "2_late.sql": "-- depends: 3_t3\nSELECT 1;" });
    expect(await idsIn(p.options)).toEqual(["1_t1", "3_t3", "2_late"]);
  });
});

describe("what goes down never runs forwards", () => {
  const [CREATE, DROP] = ["CREATE TABLE t (i INT);", "DROP TABLE t;"];

  test.each<[string, Files]>([
    ["a down file beside a plain one", { "1_a.sql": CREATE, "1_a.down.sql": DROP }],
    ["a down file alone", { "1_a.up.sql": CREATE, "2_b.down.sql": DROP }],
    ["an undo file alone", { "V1__a.sql": CREATE, "U2__b.sql": DROP }],
    ["an undo file beside yoyo's rollback", { "V1__a.sql": CREATE, "V1__a.rollback.sql": DROP, "U1__a.sql": DROP }],
    ["an undo file with no description", { "V1.sql": CREATE, "U1.sql": DROP }],
    ["a down file in capitals", { "1_a.UP.sql": CREATE, "2_a.DOWN.sql": DROP }],
    ["no-break spaces", { "1_a.sql": `--\u00a0+goose Up\n${CREATE}\n--\u00a0+goose\u00a0Down\n${DROP}` }],
    ["a _down file", { "1_a_up.sql": CREATE, "1_a_down.sql": DROP }],
    ["a folder of Diesel's as the source", { "up.sql": CREATE, "down.sql": DROP }],
    ["Flyway's callbacks", { "V1__a.sql": CREATE, "afterClean.sql": DROP, "beforeEachUndo__x.sql": DROP }],
    ["a down section that comes first", { "1_a.sql": `-- Down Migration\n${DROP}\n-- Up Migration\n${CREATE}` }],
    [
      "prose in a down section",
      { "1_a.sql": `-- Up Migration\n${CREATE}\n-- Down Migration\n-- up migration made:\n${DROP}` },
    ],
    ["prose in dbmate's", { "1_a.sql": `-- migrate:up\n${CREATE}\n-- migrate:down\n-- Up migration made:\n${DROP}` }],
    ["several sections", { "1_a.sql": `-- migrate:up\nSELECT 1;\n-- migrate:down\n${DROP}\n-- migrate:up\n${CREATE}` }],
  ])("%s", async (_, files) => {
    const p = await project(files);
    await apply(p.options);
    expect(await p.db.tables()).toEqual(["t"]);
  });

  test.each(["-- +migrate Down notransaction", "---- create above / drop below ----", "-- //@UNDO", "-- !Downs"])(
    "what follows %s is refused",
    async (marker) => {
      const p = await project({ "1_a.sql": `${CREATE}\n${marker}\n${DROP}` });
      await expect(apply(p.options)).rejects.toThrow(
        "1_a.sql:3:1: this statement would run when the migration is applied",
      );
    },
  );

  test.each([
    ["-- migrate:up", "-- migrate:dwon transaction:false", "-- migrate:down"],
    ["-- migrate:up", "-- migrate_down", "-- migrate:down"],
    ["-- +goose Up", "-- goose Down", "-- +goose Down"],
    ["-- migrate: apply", "-- migrate: rolback", "-- migrate: rollback"],
    ["-- migrate: apply", "/* migrate: rollback */", "-- migrate: rollback"],
  ])("after %s, the slip %s is refused", async (up, slip, meant) => {
    const p = await project({ "1_a.sql": `${up}\n${CREATE}\n${slip}\n${DROP}` });
    await expect(apply(p.options)).rejects.toThrow(`has to be "${meant}"`);
  });

  test("prose that is near a marker is a comment", async () => {
    const sql = `-- migrate:up\n-- migrate: rows\n${CREATE}\n-- migrate:down\n-- goose down\n${DROP}`;
    const p = await project({ "1_a.sql": sql });
    await apply(p.options);
    expect(await p.db.tables()).toEqual(["t"]);
  });

  test("a down file is found by its version", async () => {
    const p = await project({ "1_add_jobs.up.sql": CREATE, "1_add_job.down.sql": DROP });
    await apply(p.options);
    await rollback(p.options);
    expect([await p.db.tables(), p.warnings()]).toEqual([[], []]);
  });

  test("not even in yoyo's layout", async () => {
    const p = await project({ "a.up.sql": CREATE, "a.down.sql": DROP }, undefined, "layout = yoyo");
    expect(idsOf(await apply(p.options))).toEqual(["a.up"]);
  });
});

describe("what is applied under another id does not run again", () => {
  const INSERT = "CREATE TABLE IF NOT EXISTS t (i INT);\nINSERT INTO t VALUES (1);";

  test.each([
    ["a renamed file", "1_a.up.sql", "1_b.up.sql", "1_b"],
    ["a baseline in place of its versions", "V1__a.sql", "B2__all.sql", "B2__all"],
  ])("%s", async (_, before, after, id) => {
    const p = await project({ [before]: INSERT });
    await apply(p.options);
    renameSync(join(p.source, before), join(p.source, after));
    await expect(apply(p.options)).rejects.toThrow(`migrate mark --migration ${id}`);
    await mark({ ...p.options, ids: [id] });
    expect([idsOf(await apply(p.options)), await p.db.column("SELECT i FROM t")]).toEqual([[], [1]]);
  });

  test("an .up.sql file that yoyo applied", async () => {
    const p = await project({ "1_a.up.sql": INSERT });
    await apply({ ...p.options, layout: "yoyo" });
    await expect(apply(p.options)).rejects.toThrow("layout = yoyo");
    p.write({ "1_a.up.rollback.sql": "DROP TABLE t;" });
    expect(await p.statuses()).toEqual({ "1_a.up": "applied" });
  });

  test("a pair's file that is now read as yoyo would", async () => {
    const p = await project({ "1_a.up.sql": INSERT });
    await apply(p.options);
    await expect(apply({ ...p.options, layout: "yoyo" })).rejects.toThrow("is already applied under the id 1_a.");
  });
});

onEngines(["sqlite", "postgres"], (create, engine) => {
  const OUTSIDE = engine === "sqlite" ? "VACUUM;" : "CREATE INDEX CONCURRENTLY ON t (i);";
  const SQL = `CREATE TABLE t (i INT);\n${OUTSIDE}`;

  test.each<[string, Files]>([
    ["dbmate", { "1_a.sql": `-- migrate:up transaction:false\n${SQL}\n-- migrate:down transaction:false\n${OUTSIDE}` }],
    ["goose", { "1_a.sql": `-- +goose Up\n${SQL}\n-- +goose NO TRANSACTION\n-- +goose Down\n${OUTSIDE}` }],
    ["sqlx", { "1_a.sql": `-- no-transaction\n${SQL}` }],
    ["Diesel", { "1_a/up.sql": SQL, "1_a/down.sql": OUTSIDE, "1_a/metadata.toml": "run_in_transaction = false" }],
    ["golang-migrate", { "1_a.up.sql": SQL, "1_a.down.sql": OUTSIDE }],
    ["Prisma", { "1_a/migration.sql": SQL }],
    ["Flyway", { "V1__a.sql": SQL }],
  ])("%s runs without a transaction in its own way", async (_, files) => {
    const p = await project(files, create);
    expect(idsOf(await apply(p.options))).toHaveLength(1);
    expect(idsOf(await rollback(p.options))).toHaveLength(1);
  });
});

test.each<[string, Files, string[]]>([
  ["dbmate's option is for one direction", { "1_a.sql": "-- migrate:up\nSQL\n-- migrate:down transaction:false" }, []],
  ["a pair is one transaction", { "1_a.up.sql": "SQL" }, []],
  ["Flyway's config turns it off", { "V1__a.sql": "SQL", "V1__a.sql.conf": "executeInTransaction=false" }, ["t"]],
])("%s", async (_, files, left) => {
  const filled = Object.entries(files).map(([name, text]) => [
    name,
    String(text).replace("SQL", "CREATE TABLE t (i INT);\nSELECT * FROM absent;"),
  ]);
  const p = await project(Object.fromEntries(filled));
  await expect(apply(p.options)).rejects.toMatchObject({ code: "MIGRATION_FAILED" });
  expect(await p.db.tables()).toEqual(left);
});

onEngines(ALL, (create, engine) => {
  test("goose's fences hold a routine, several statements, or one with no semicolon", async () => {
    const trigger = {
      sqlite: "CREATE TRIGGER g AFTER INSERT ON a BEGIN INSERT INTO b VALUES (1); INSERT INTO b VALUES (2); END;",
      mysql:
        "CREATE TRIGGER g AFTER INSERT ON a FOR EACH ROW BEGIN INSERT INTO b VALUES (1); INSERT INTO b VALUES (2); END;",
      postgres: "CREATE RULE g AS ON INSERT TO a DO ALSO (INSERT INTO b VALUES (1); INSERT INTO b VALUES (2));",
    }[engine];
    const fenced = ["CREATE TABLE a (i INT); CREATE TABLE b (i INT)", trigger, "INSERT INTO a VALUES (0)"].map(
      (sql) => `-- +goose StatementBegin\n${sql}\n-- +goose StatementEnd\n`,
    );
    const p = await project({ "1_a.sql": `-- +goose Up\n${fenced.join("")}-- +goose Down\nDROP TABLE b;` }, create);
    await apply(p.options);
    expect(await p.db.column("SELECT i FROM b ORDER BY i")).toEqual([1, 2]);
  });
});

describe("what only the other tool can do", () => {
  const VARIABLE = "CREATE TABLE t AS SELECT '$" + "{name}' AS v;";

  test.each<[Files, RegExp]>([
    [{ "V1__a.sql": VARIABLE }, /V1__a\.sql:1:27: .* --parameter name VALUE/],
    [{ "V1__a.sql": "SELECT 1;", "V1__a.sql.conf": "shouldExecute=a==b" }, /shouldExecute is not evaluated/],
    [{ "1_a.sql": `-- +goose Up\n-- +goose ENVSUB ON\n${VARIABLE}` }, /1_a\.sql:3:27: .* --parameter name VALUE/],
    [{ "1_a.js": "exports.up = (db) => db.createTable('t', {});" }, /written for another migration tool/],
  ])("is listed, and refused before anything runs (%#)", async (files, message) => {
    const p = await project(files);
    expect(await history(p.options)).toMatchObject([{ status: "unapplied" }]);
    await expect(apply(p.options)).rejects.toThrow(message);
    expect(await p.db.allTables()).toEqual([]);
  });

  test("a placeholder can be declared plain text", async () => {
    const p = await project({ "V1__a.sql": VARIABLE, "V1__a.sql.conf": "placeholderReplacement=false" });
    await apply(p.options);
    expect(await p.db.column("SELECT length(v) FROM t")).toEqual([7]);
  });

  test("a migration in Go is warned of", async () => {
    const p = await project({ ...numbered("goose", 1), "2_fill.go": "" });
    await history(p.options);
    expect(p.warnings()).toEqual([expect.stringMatching(/2_fill\.go is not read: it is written in Go/)]);
  });
});

test("Flyway's afterMigrate is a hook, and its baseline runs in place of files that are gone", async () => {
  const p = await project({
    ...numbered("flyway", 1, 2),
    "B1__all.sql": "CREATE TABLE base (i INT);",
    "R__r.sql": "SELECT 1;",
    "afterMigrate.sql": "INSERT INTO t2 VALUES (7);",
  });
  expect(await idsIn(p.options)).toEqual(["B1__all", "V2__t2", "R__r"]);
  rmSync(join(p.source, "V1__t1.sql"));
  expect(idsOf(await apply(p.options))).toEqual(["B1__all", "V2__t2", "R__r"]);
  expect(await p.db.column("SELECT i FROM t2")).toEqual([7]);
});

describe("new", () => {
  test.each([
    ["goose", ["00009_a"], "00010"],
    ["goose", ["20200101000000_a"], "20261220153305"],
    ["goose", ["20300101000000_a"], "20300101000001"],
    ["golang-migrate", ["9_a", "1510262030_b"], "1797780785"],
    ["golang-migrate", ["V0026.A"], "V0027"],
    ["node-pg-migrate", ["1600000000000_a"], "1797780785000"],
    ["flyway", ["V1_9__a", "V1__b", "R__c"], "V1_10"],
    ["flyway", [], "V1"],
    ["diesel", ["00000000000000_setup"], "2026-12-20-153305"],
    ["prisma", ["0_init"], "20261220153305"],
  ] as const)("in %s's layout, after %j comes %s", (tool, ids, version) => {
    const request = { title: "x", existing: ids.map((id) => ({ id })), now: new Date("2026-12-20T15:33:05Z") };
    expect(
      formatNamed(tool)
        .newFile(request)
        .id.replace(/[._]+x$/, ""),
    ).toBe(version);
  });

  test("writes what the tool itself would read", async () => {
    const p = await project(numbered("golang-migrate", 9));
    await newMigration({ ...p.options, message: "Add users" });
    expect(filesIn(p.source)).toMatchObject({ "10_add_users.up.sql": "-- Add users\n", "10_add_users.down.sql": "" });
  });

  test("declares its place where its name would sort too early", async () => {
    const p = await project(numbered("dbmate", 9));
    const { path } = await newMigration(p.options);
    expect([basename(path), readFileSync(path, "utf8")]).toEqual([
      "10_migration.sql",
      "-- depends: 9_t9\n-- migrate:up\n\n-- migrate:down\n",
    ]);
  });
});
