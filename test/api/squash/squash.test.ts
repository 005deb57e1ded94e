import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { apply, history, mark, rollback, squash, unmark } from "../../../src/index.js";
import { run, startProgram } from "../../support/cli.js";
import { ALL, available, createDatabase, onEngines } from "../../support/engines.js";
import { filesIn, folderWith } from "../../support/files.js";
import { idsOf, project, tableMigration } from "../../support/project.js";
import { KEYS, terminal } from "../../support/terminal.js";

const CHAIN = { ...tableMigration("a"), ...tableMigration("b", "a"), ...tableMigration("c", "b") };
const read = (p, name: string) => readFileSync(join(p.source, name), "utf8");
const statementsIn = (text: string) => text.split("\n").filter((line) => /^\w/.test(line));

const SHOP = {
  "1.sql": "-- Users\nCREATE TABLE users (id INT);\n-- migrate: rollback\nDROP TABLE users;",
  "2.sql": "-- depends: 1\nCREATE TABLE items (id INT);\n-- migrate: rollback\nDROP TABLE items;",
  "3.sql":
    "-- depends: 2\nBEGIN;\nALTER TABLE users ADD name TEXT;\nCOMMIT;\n-- migrate: rollback\nALTER TABLE users DROP COLUMN name;",
  "4.sql": "-- depends: 3\nINSERT INTO items SELECT id FROM users;\n",
  "5.sql": "-- depends: 4\nALTER TABLE items ADD j INT;\n-- migrate: rollback\nALTER TABLE items DROP COLUMN j;",
};

test("statements are grouped by table, but never across a change to rows, and rollbacks are reversed", async () => {
  const p = await project(SHOP);
  expect(await squash(p.options)).toMatchObject({
    squashes: [{ id: "5", replaces: ["1", "2", "3", "4", "5"] }],
    verified: true,
  });
  expect(read(p, "5.sql").replace(/[0-9a-f]{16}/g, "HASH")).toBe(`-- A squash of 5 migrations
-- depends:
-- rewritten: HASH -> HASH
${[1, 2, 3, 4, 5].map((n) => `-- squashes: ${n} -- HASH`).join("\n")}

-- migrate: apply

-- source: 1
-- Users
CREATE TABLE users (id INT);

-- source: 3
ALTER TABLE users ADD name TEXT;

-- source: 2
CREATE TABLE items (id INT);

-- source: 4
INSERT INTO items SELECT id FROM users;

-- source: 5
ALTER TABLE items ADD j INT;

-- migrate: rollback

-- source: 5
ALTER TABLE items DROP COLUMN j;

-- source: 3
ALTER TABLE users DROP COLUMN name;

-- source: 2
DROP TABLE items;

-- source: 1
DROP TABLE users;
`);
});

test("without a database it keeps the order, and says that it is unverified", async () => {
  const root = folderWith({ ...SHOP, "6.sql": "-- depends: 5\nSELECT 1; SELECT 2;" });
  expect(await run(["squash", "-m", ".", "--engine", "sqlite", "--source"], root)).toMatchObject({
    code: 0,
    stderr: expect.stringContaining("unverified"),
  });
  const text = readFileSync(join(root, "6.sql"), "utf8");
  expect(text.match(/(?<=^-- source: )\d/gm)?.join("")).toBe("12345665321");
});

test("it merges around what it cannot merge, and rewires the dependants", async () => {
  const p = await project(
    {
      ...CHAIN,
      "d.ts": "// depends: [not this]\nexport const depends: string[] = ['a'];\nexport const apply = 'SELECT 1';",
      ...tableMigration("e", "d"),
      ...tableMigration("f", "e", "b"),
      "g.sql": "-- depends: e\n-- transactional: false\nVACUUM;",
      "h.sql": "-- depends: g\nPRAGMA legacy_alter_table = ON;",
      ...tableMigration("i", "h"),
      ...tableMigration("j", "i"),
    },
    createDatabase.sqlite,
    "squash_exclude = j",
  );
  await apply(p.options);
  const { squashes, kept } = await squash(p.options);
  expect([squashes.map(({ replaces }) => replaces.join("")), kept.map(({ id }) => id).join("")]).toEqual([
    ["abc", "ef"],
    "dghj",
  ]);
  expect(read(p, "d.ts")).toContain("export const depends: string[] = ['c'];");
  const entries = await history(p.options);
  expect(entries.map(({ id, depends }) => `${id}<${depends}`).join(" ")).toBe("c< d<c f<d,c g<f h<g i<h j<i");
  expect(entries.filter(({ status, changed }) => status !== "applied" || changed)).toEqual([]);
});

test("a squash does not jump the queue", async () => {
  const p = await project({
    "m.ts": 'export const apply = "CREATE TABLE m (i INT)";',
    "z.sql": "ALTER TABLE m ADD j INT;",
    "a.sql": "-- depends: z\nSELECT j FROM m;",
  });
  await squash({ ...p.options, verify: false });
  expect(idsOf(await apply(p.options))).toEqual(["m", "a"]);
});

test("a dry run changes nothing, and backups are cleaned away without anyone else's", async () => {
  const p = await project({ ...CHAIN, "mine.sql.bak": "precious" });
  const before = filesIn(p.source);
  expect((await p.cli("squash", "--dry-run")).stdout).toMatch(/Would squash 3 migrations into c\.\nVerified/);
  expect(filesIn(p.source)).toEqual(before);
  await p.cli("squash", "--backup");
  for (const name of Object.keys(CHAIN)) expect(read(p, `${name}.bak`)).toBe(before[name]);
  expect((await p.cli("clean")).stdout).toBe("Deleted 6 backups.\n");
  expect(readdirSync(p.source).sort()).toEqual([".keep", "c.rollback.sql", "c.sql", "mine.sql.bak"]);
});

test("a statement added to a squash needs a source, and shows as a change", async () => {
  const p = await project(CHAIN);
  await apply(p.options);
  await squash(p.options);
  p.write({ "c.sql": read(p, "c.sql").replace("\n-- source: a", "SELECT 1;\n-- source: a") });
  expect(await history(p.options)).toMatchObject([{ changed: true }]);
  await expect(apply({ ...p.options, database: "sqlite:///:memory:" })).rejects.toThrow(
    /each statement needs a line "-- source: ID"/,
  );
});

test("an original that was edited after it was applied still shows as a change, until that is accepted", async () => {
  const p = await project(CHAIN);
  await apply(p.options);
  p.write({ "a.sql": "CREATE TABLE t_a (i INT); CREATE TABLE never_run (i INT);" });
  await squash(p.options);
  await expect(apply({ ...p.options, strict: true })).rejects.toMatchObject({ code: "CHANGED_MIGRATION" });
  await p.cli("accept", "c");
  expect(await history(p.options)).toMatchObject([{ id: "c", changed: false }]);
});

test("what validated before a squash validates after it", async () => {
  const first = "CREATE TABLE kept (i INT);\nDROP TABLE IF EXISTS old; -- validate: ignore destructive\n";
  const p = await project({ "a.sql": first, ...tableMigration("b", "a") });
  await squash(p.options);
  expect(await p.cli("validate", "--replay", "--strict")).toMatchObject({
    code: 0,
    stdout: "Replayed: 0 errors, 0 warnings.\n",
  });
});

test("a late branch may still depend on what is now in a squash, but not bring it back", async () => {
  const p = await project(CHAIN);
  await squash(p.options);
  p.write(tableMigration("0", "a"));
  expect(idsOf(await apply(p.options))).toEqual(["c", "0"]);
  p.write(tableMigration("a"));
  await expect(apply(p.options)).rejects.toMatchObject({ code: "DUPLICATE_ID" });
});

test("the prompts drop an UPDATE for new databases only, and remove what cannot be merged", async () => {
  const p = await project({
    "a.sql": "CREATE TABLE t (v TEXT);",
    "b.sql": "-- depends: a\nUPDATE t SET v = 'one\ntwo';",
    "c.ts": 'export const depends = ["b"], apply = "SELECT 1";',
    ...tableMigration("d", "c"),
  });
  await apply({ ...p.options, count: 1 });
  await p.db.query("INSERT INTO t VALUES ('old')");
  const screen = terminal(["squash", "--update-prompt", "--skip-prompt"], p.root);
  await screen.answer("c cannot be merged", KEYS.down, KEYS.down, KEYS.enter);
  await screen.answer("need this UPDATE?", KEYS.down, KEYS.enter);
  expect(await screen.exited).toBe(0);
  p.write(tableMigration("e", "d"));
  await squash(p.options);
  expect(statementsIn(read(p, "e.sql"))).toEqual([
    "CREATE TABLE t (v TEXT);",
    "CREATE TABLE t_d (i INT);",
    "CREATE TABLE t_e (i INT);",
  ]);
  expect([idsOf(await apply(p.options)), await p.db.column("SELECT v FROM t")]).toEqual([
    ["b", "d", "e"],
    ["one\ntwo"],
  ]);
});

onEngines(ALL, (create, engine) => {
  test("nothing is written if the rows would differ, though timestamps may", async () => {
    const clock = { sqlite: "strftime('%f')", postgres: "clock_timestamp()", mysql: "NOW(6)" }[engine];
    const p = await project(
      {
        "a.sql": `CREATE TABLE t (i INT, at TEXT); INSERT INTO t VALUES (1, ${clock});`,
        "b.sql": "UPDATE t SET i = 2;",
      },
      create,
    );
    const before = filesIn(p.source);
    await expect(squash({ ...p.options, keepUpdate: () => false })).rejects.toMatchObject({
      code: "SQUASH_DIFFERS",
      message: expect.stringContaining("- { i: 2 }\n  + { i: 1 }"),
    });
    expect(filesIn(p.source)).toEqual(before);
    expect([(await squash(p.options)).verified, await p.db.allTables()]).toEqual([true, []]);
  });

  test("a database in use runs the originals as they were written, even if it has none of them", async () => {
    const p = await project({ "a.sql": "CREATE TABLE t (name TEXT);" }, create);
    await apply(p.options);
    await p.db.query("INSERT INTO t VALUES ('kept')");
    p.write({ "b.sql": "ALTER TABLE t ADD full_name TEXT;", "c.sql": "UPDATE t SET full_name = name;" });
    await squash({ ...p.options, exclude: ["a"], keepUpdate: () => false });
    expect(read(p, "c.sql")).toMatch(/\n--\| UPDATE .*\nSELECT 1;\n$/);
    expect([idsOf(await apply(p.options)), await p.db.column("SELECT full_name FROM t")]).toEqual([
      ["b", "c"],
      ["kept"],
    ]);
  });

  test("a database with every original is healthy, and rolls the squash back as one", async () => {
    const p = await project(CHAIN, create);
    await apply(p.options);
    await squash(p.options);
    expect([
      (await p.cli("history", "--check")).code,
      await p.statuses(),
      idsOf(await apply({ ...p.options, strict: true })),
    ]).toEqual([0, { c: "applied" }, []]);
    await rollback(p.options);
    expect([await p.db.tables(), await p.db.applied(), p.warnings()]).toEqual([
      [],
      [],
      ["c is a squash: all of its 3 migrations are rolled back."],
    ]);
  });

  test("an empty database records every original, so that the release before the squash accepts it", async () => {
    const p = await project(CHAIN, create);
    await squash(p.options);
    await mark(p.options);
    await unmark(p.options);
    expect([idsOf(await apply(p.options)), await p.db.applied()]).toEqual([["c"], ["a", "b", "c"]]);
    expect(idsOf(await apply({ ...p.options, sources: [folderWith(CHAIN)] }))).toEqual([]);
  });

  test("a database that has the last original and lacks another is not healthy, and runs just that", async () => {
    const p = await project({ ...CHAIN, ...tableMigration("c", "a") }, create);
    await apply({ ...p.options, revision: "c" });
    await squash(p.options);
    expect([(await p.cli("history", "--check")).code, await p.statuses()]).toEqual([
      1,
      { a: "applied", b: "unapplied", c: "applied" },
    ]);
    expect([idsOf(await apply({ ...p.options, strict: true })), await p.statuses()]).toEqual([["b"], { c: "applied" }]);
  });

  test.skipIf(!available.yoyo)("a squash that yoyo applied counts whole, even inside a later squash", async () => {
    const p = await project(CHAIN, create);
    const yoyo = async () =>
      expect(await startProgram(available.yoyo, ["apply", "--batch"], p.root).ended).toMatchObject({ code: 0 });
    await squash(p.options);
    await yoyo();
    expect([await p.db.applied(), await p.statuses()]).toEqual([["c"], { c: "applied" }]);
    p.write({ ...tableMigration("d", "c"), ...tableMigration("e", "d") });
    await squash(p.options);
    expect(idsOf(await rollback(p.options))).toEqual(["c"]);
    expect(idsOf(await apply(p.options))).toEqual(["c", "d", "e"]);
    await yoyo();
    expect(await p.db.tables()).toEqual(["t_a", "t_b", "t_c", "t_d", "t_e"]);
  });
});

onEngines(["postgres"], (create) => {
  test("an enum's new value stays in a migration of its own, and COPY keeps its data", async () => {
    const p = await project(
      {
        "a.sql": "CREATE TYPE hue AS ENUM ('red');",
        "b.sql": "ALTER TYPE hue ADD VALUE 'teal';",
        "c.sql": "CREATE TABLE t (h hue, v TEXT);",
        "d.sql": "COPY t FROM stdin;\nteal\t-- source: x\n\\.\nSELECT 1;",
      },
      create,
    );
    expect(await squash(p.options)).toMatchObject({ squashes: [{ replaces: ["c", "d"] }], kept: [{ id: "b" }] });
    await apply(p.options);
    expect(await p.db.query("SELECT * FROM t")).toEqual([{ h: "teal", v: "-- source: x" }]);
  });
});
