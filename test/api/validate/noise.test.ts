import { describe, expect, test } from "vitest";
import { validate } from "../../../src/index.js";
import { run } from "../../support/cli.js";
import { folderWith } from "../../support/files.js";

async function found(engine: string, files, options = {}) {
  const { findings } = await validate({ cwd: folderWith(files), sources: ["."], engine, config: false, ...options });
  return findings.filter(({ rule }) => rule !== "missing-rollback");
}

test("a long history takes a line for each rule, while -v and JSON have every finding", async () => {
  const files = Object.fromEntries(
    Array.from({ length: 30 }, (_, i) => [`m/${100 + i}_x/migration.sql`, `DROP TABLE t${i};`]),
  );
  const root = folderWith({ ...files, "m/200_y/migration.sql": "SELECT 1 1;" });
  const cli = (...flags) => run(["validate", "m", "--engine", "sqlite", ...flags], root);
  expect((await cli()).stdout.split("\n")).toEqual([
    expect.stringMatching(/^m\/200_y\/migration.sql:1:10: error: .*\[syntax\]$/),
    "warning: No rollback in 31 migrations, last at m/200_y/migration.sql:1:1 [missing-rollback]",
    "warning: Data is dropped or deleted in 30 migrations, last at m/129_x/migration.sql:1:1 [destructive]",
    expect.stringContaining("pass -v"),
    "1 error, 61 warnings.",
    "",
  ]);
  expect((await cli("-v")).stdout.match(/\]$/gm)).toHaveLength(62);
  expect(JSON.parse((await cli("--json", "--ignore", "syntax")).stdout).findings).toHaveLength(61);
});

test("the setting validate_ignore turns rules off, except those that stop every run", async () => {
  const validated = (rules, onEvent?) => {
    const ini = `[DEFAULT]\nsources = m\nvalidate_ignore = ${rules}`;
    const cwd = folderWith({ "m/a.sql": "DROP TABLE t;", "yoyo.ini": ini });
    return validate({ cwd, engine: "sqlite", strict: true, onEvent });
  };
  expect(await validated("missing-rollback, destructive")).toEqual({ ok: true, findings: [] });
  const events = [];
  const misspelt = await validated("missing-rollback destructiv", (event) => events.push(event.message));
  expect(misspelt).toMatchObject({ ok: false, findings: [{ rule: "destructive" }] });
  expect(events).toContain('There is no rule destructiv to turn off. Did you mean "destructive"?');
  await expect(validated("unreadable")).rejects.toMatchObject({ code: "BAD_CONFIG" });
});

test.each([
  ["CREATE TEMP TABLE x (i INT); DELETE FROM x; DROP TABLE x;", []],
  ["CREATE TABLE x (i INT); DROP TABLE x, s.y;", ["This drops the table s.y and its rows."]],
  ["INSERT INTO y SELECT * FROM x; DROP TABLE x;", []],
  ["INSERT INTO y (i) SELECT i FROM x; DROP TABLE x;", [expect.stringContaining("x, whose rows were copied")]],
  ["INSERT INTO y SELECT * FROM x WHERE i; DROP TABLE x;", ["This drops the table x and its rows."]],
  ["CREATE TABLE IF NOT EXISTS x (i INT); TRUNCATE x;", ["This deletes every row of x."]],
  [
    "CREATE TABLE x (i INT); ALTER TABLE x RENAME TO y; ALTER TABLE z RENAME TO x; DROP TABLE x;",
    ["This drops the table x and its rows."],
  ],
])("only a table that was there before has data to lose: %s", async (text, messages) => {
  const findings = (await found("sqlite", { "a.sql": text })).filter(({ rule }) => rule === "destructive");
  expect(findings.map(({ message }) => message)).toEqual(messages);
});

describe("MySQL's syntax", () => {
  const doubts = async (text) =>
    (await found("mysql", { "a.sql": text })).filter(({ rule }) => /syntax|reserved/.test(rule));

  test("valid statements that the grammars do not know draw no warning", async () => {
    const valid = `CREATE TABLE t (a BOOL, b LONG, c LONG VARBINARY, d INT1, e SERIAL, f NATIONAL VARCHAR(3));
      ALTER TABLE t ADD g BOOL NOT NULL
        DEFAULT FALSE;
      ALTER TABLE t CONVERT TO CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;
      ALTER TABLE t ALTER COLUMN a DROP DEFAULT;
      ALTER TABLE t ALTER a SET DEFAULT 1, RENAME KEY i TO j, FORCE;
      CREATE VIEW v AS SELECT 1 AS i UNION ALL SELECT 2;
      CREATE OR REPLACE VIEW v AS (SELECT 1) UNION ALL (SELECT 2);
      CREATE TABLE p (i INT)
        PARTITION BY RANGE (i) (PARTITION p0 VALUES LESS THAN (5), PARTITION p1 VALUES LESS THAN MAXVALUE);
      ALTER TABLE t DEFAULT CHARACTER SET utf8
        DEFAULT COLLATE utf8_bin;
      CREATE OR REPLACE VIEW v AS SELECT ALL a FROM t;
      DROP INDEX IF EXISTS i ON t;
      DELETE IGNORE FROM t USING t JOIN p ON p.i = t.a;`;
    expect(await doubts(valid)).toEqual([]);
  });

  test.each([
    ["CREATE TABLE t (i INT NOT NUL)", "Did you mean NULL?"],
    ["CREATE TABLE t (i INT\n j INT)", "A comma is missing"],
    ["CREATE TABLE t (b BOOL, i INT", "never closed"],
    ["CREATE TABLE t (b LONG)\nCREATE TABLE u (i INT)", "A semicolon is missing"],
  ])("the mistake in %j is named", async (text, message) => {
    expect(await doubts(text)).toMatchObject([{ rule: "syntax", message: expect.stringContaining(message) }]);
  });
});

test.each([
  ["none has depends", {}, []],
  ["a new file depends on them all", { "003_c.sql": "-- depends: 001_a 002_b\nSELECT 1;" }, []],
  [
    "another file shows that depends gives the order",
    { "003_c.sql": "-- depends: 001_a\nSELECT 1;" },
    ["undeclared-dependency", "several-heads"],
  ],
])("numbered files are a chain or not where %s", async (_, more, rules) => {
  const files = { "001_a.sql": "CREATE TABLE t (i INT);", "002_b.sql": "ALTER TABLE t ADD j INT;", ...more };
  expect((await found("sqlite", files, { replay: true })).map(({ rule }) => rule)).toEqual(rules);
});

test("a replay that an error prevents says so", async () => {
  const events = [];
  await found("sqlite", { "a.sql": "SELECT 1 1;" }, { replay: true, onEvent: (event) => events.push(event) });
  expect(events).toEqual([{ type: "warning", message: expect.stringContaining("Nothing was replayed") }]);
});
