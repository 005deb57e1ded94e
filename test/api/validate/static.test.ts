import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { describe, expect, test } from "vitest";
import { apply, validate } from "../../../src/index.js";
import { run } from "../../support/cli.js";
import { folderWith, write } from "../../support/files.js";
import { project, tableMigration } from "../../support/project.js";
import { freePort } from "../../support/servers.js";

/** Each finding as `file:line:column severity rule`, other than for missing rollbacks. */
async function findings(engine: string, files, cwd = folderWith({})) {
  write(cwd, files);
  const result = await validate({ cwd, sources: ["."], engine, config: false });
  return result.findings
    .filter(({ rule }) => rule !== "missing-rollback")
    .map(
      ({ file, line, column, severity, rule }) =>
        `${file?.replace(`${cwd}/`, "")}:${line}:${column} ${severity} ${rule}`,
    );
}

describe.each(["postgresql", "sqlite", "mysql"])("%s", (engine) => {
  const severity = engine === "mysql" ? "warning" : "error";

  test("a syntax error has its place, in a migration, a rollback and a step", async () => {
    const bad = "SELECT '🌲';\nALTER TABLE t ADD j INT DEFAULT ('é' 1);";
    const files = {
      "a.sql": bad,
      "a.rollback.sql": `\n${bad}`,
      "b.ts": `export const depends = ["a"];\nexport const apply = \`\n${bad}\`;`,
    };
    expect(await findings(engine, files)).toEqual(
      ["a.sql:2:38", "a.rollback.sql:3:38", "b.ts:4:38"].map((place) => `${place} ${severity} syntax`),
    );
  });

  test.each([
    ["CREATE TABLE order (i INT);", 14],
    ["CREATE TABLE t (i INT, group INT, order INT);", 24],
    ["ALTER TABLE t ADD COLUMN from INT;", 26],
  ])("the reserved word in %s has its own message", async (text, column) => {
    expect(await findings(engine, { "a.sql": text })).toEqual([`a.sql:1:${column} ${severity} reserved-word`]);
  });

  test.each(["SELEC 1;", "CREATE TABLE t (i INT,);", "DROP TABEL t;"])(
    "%s is not blamed on a reserved word",
    async (text) => {
      expect(await findings(engine, { "a.sql": text })).toEqual([expect.stringMatching(/ syntax$/)]);
    },
  );

  test("destructive statements are warned of, unless a comment silences that one", async () => {
    const text = `DROP TABLE a;
-- validate: ignore destructive
DROP TABLE b;
ALTER TABLE c DROP COLUMN d;
DROP TABLE e; -- validate: ignore syntax, destructive
-- validate: ignore syntax
DROP TABLE f;
DROP VIEW g;
-- migrate: rollback
DROP TABLE h;`;
    const rows = "-- depends: a\nDELETE FROM t WHERE v = 'DROP TABLE x';\nDELETE FROM t;";
    expect(await findings(engine, { "a.sql": text, "b.sql": rows })).toEqual(
      ["a.sql:1", "a.sql:4", "a.sql:7", "b.sql:3"].map((place) => `${place}:1 warning destructive`),
    );
  });

  test("DDL among changes to rows matters only where DDL commits", async () => {
    const expected = engine === "mysql" ? ["a.sql:2:1 warning mixed-ddl"] : [];
    expect(await findings(engine, { "a.sql": "CREATE TABLE t (i INT);\nINSERT INTO t VALUES (1);" })).toEqual(expected);
  });
});

test.each([
  ["postgresql", "DROP INDEX CONCURRENTLY x"],
  ["postgresql", "VACUUM t"],
  ["sqlite", "PRAGMA journal_mode = WAL"],
])("on %s, %s is an error only inside a transaction", async (engine, statement) => {
  const files = {
    "a.sql": statement,
    "b.sql": `-- depends: a\n-- transactional: false\n${statement}`,
    "c.sql": `-- depends: b\nCOMMIT; ${statement}`,
  };
  expect(await findings(engine, files)).toEqual(["a.sql:1:1 error needs-no-transaction"]);
});

test("a word that only newer PostgreSQL releases reserve is a warning", async () => {
  const text = "CREATE FUNCTION json_value(j json) RETURNS int LANGUAGE sql AS 'SELECT 1';";
  expect(await findings("postgresql", { "a.sql": text })).toEqual(["a.sql:1:17 warning reserved-word"]);
});

test("every fault of the graph and the files is reported at once", async () => {
  const files = {
    "a.sql": "-- Title\n-- depends: nowhere",
    "b.sql": "-- depends: c",
    "c.sql": "-- depends: b",
    "d.sql": "SELECT 'unclosed",
    "e.ts": "export const apply = (;",
    "f.sql": "-- depend: a",
  };
  expect((await findings("sqlite", files)).sort()).toEqual([
    "a.sql:2:1 error unknown-dependency",
    "b.sql:1:1 error dependency-cycle",
    "d.sql:1:8 error unreadable",
    "e.ts:1:1 error unreadable",
    "f.sql:1:1 warning header",
  ]);
});

test("Squawk finds locking hazards when it is installed, and can be silenced", async () => {
  const text =
    "-- Title\n\nSELECT 'é'; CREATE INDEX x\n  ON t (i);\n-- validate: ignore require-concurrent-index-creation\nCREATE INDEX y ON t (i);\n-- migrate: rollback\nCREATE INDEX z ON t (i);";
  const cwd = folderWith({});
  symlinkSync(fileURLToPath(new URL("../../../node_modules", import.meta.url)), join(cwd, "node_modules"));
  expect(await findings("postgresql", { "a.sql": text }, cwd)).toEqual([
    "a.sql:3:13 warning require-concurrent-index-creation",
  ]);
  const without = await run(["validate", ".", "--engine", "postgresql", "-v"], folderWith({ "a.sql": text }), {
    PATH: "",
  });
  expect(without).toMatchObject({
    code: 0,
    stderr: expect.stringContaining("Squawk, a linter for PostgreSQL, is not installed"),
  });
  // A file that cannot be executed ends the search as a folder of the PATH does that the user may not enter.
  const barred = folderWith({ "a.sql": text, squawk: "" });
  expect(await run(["validate", ".", "--engine", "postgresql"], barred, { PATH: barred })).toMatchObject({ code: 0 });
});

test("warnings fail only with --strict, and only for pending migrations", async () => {
  const p = await project({ "a.sql": "SELECT 1;" });
  expect(await p.cli("validate")).toMatchObject({
    code: 0,
    stdout: "migrations/a.sql:1:1: warning: This migration has no rollback. [missing-rollback]\n0 errors, 1 warning.\n",
  });
  expect((await p.cli("validate", "--strict")).code).toBe(1);
  await apply(p.options);
  p.write({ "b.sql": "-- depends: a\n-- validate: ignore missing-rollback\nSELECT 1;" });
  expect(await p.cli("validate", "--strict", "--json")).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('"findings": []'),
  });
});

test("several heads are warned of", async () => {
  const { findings: found } = await validate(
    (await project({ ...tableMigration("a"), ...tableMigration("b") })).options,
  );
  expect(found).toMatchObject([{ rule: "several-heads", message: expect.stringContaining("a, b") }]);
});

test("it needs neither the server nor the variables that the config names", async () => {
  const files = { "m/a.sql": "SELECT 1::int;\n-- migrate: rollback\nSELECT 1;" };
  for (const database of ["postgresql://u:%(UNSET)s@localhost/d", `postgresql://127.0.0.1:${await freePort()}/d`]) {
    const root = folderWith({ ...files, "yoyo.ini": `[DEFAULT]\ndatabase = ${database}` });
    expect(await run(["validate", "-m", "m", "--strict"], root)).toMatchObject({
      code: 0,
      stdout: "0 errors, 0 warnings.\n",
    });
  }
});

test("with no database, the engine is told from the SQL", async () => {
  const result = await run(["validate", "."], folderWith({ "a.sql": "CREATE TABLE `t` (i INT) ENGINE = InnoDB;" }));
  expect(result).toMatchObject({ code: 0, stderr: expect.stringContaining("assumed to be for MySQL") });
});

test("GitHub annotations keep each finding on its line", async () => {
  const p = await project({ "a,b\n::x.sql": "SELECT 1 1;\n-- migrate: rollback\nSELECT 1;" });
  const { stdout } = await run(["validate", "--format", "github"], p.root, { GITHUB_WORKSPACE: p.root });
  expect(stdout).toBe(
    '::error file=migrations/a%2Cb%0A%3A%3Ax.sql,line=1,col=10,title=syntax::near "1": syntax error\n1 error, 0 warnings.\n',
  );
});
