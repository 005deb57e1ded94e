import { describe, expect, test } from "vitest";
import { accept, apply, info, install, rollback } from "../../../src/index.js";
import { ALL, createDatabase, onEngines } from "../../support/engines.js";
import { pumModule } from "../../support/module.js";
import { failure, project } from "../../support/project.js";

const DECLARED = `[parameter label]
[parameter size]
type = integer
default = -3
[parameter ratio]
type = decimal
default = 2
[parameter on]
type = boolean
default = yes`;

const AWKWARD = ["it's; -- {size} /* 🌲", "back\\slash\\'); DROP TABLE t; --\n$$ $f$ %s", ""];

onEngines(ALL, (create) => {
  test.each(AWKWARD)("a value stays a literal, and other braces stay as written: %j", async (label) => {
    const sql = `CREATE TABLE t (a TEXT, b INT, c FLOAT, d BOOLEAN, e TEXT);
      INSERT INTO t VALUES ({label}, 1-{size}, 1/{ratio}, {on}, '{1,2} {"a": {"b": 1}} {other} {size}') -- {label}
      ;`;
    const { db, options } = await project({ "1.sql": sql }, create, DECLARED);
    const { parameters } = await apply({ ...options, parameters: { label } });
    expect(parameters).toEqual({ label, size: -3, ratio: 2, on: true });
    expect(await db.query("SELECT a, b, c, e FROM t WHERE d")).toEqual([
      { a: label, b: 4, c: 0.5, e: '{1,2} {"a": {"b": 1}} {other} -3' },
    ]);
  });

  test("later runs reuse the stored values, and refuse another until all is rolled back", async () => {
    const files = { "1.sql": "CREATE TABLE t (i INT);\n-- migrate: rollback\nDROP TABLE t;" };
    const { db, options, write, cli } = await project(files, create, DECLARED);
    expect((await cli("apply", "--parameter", "size", "-7", "--parameter", "label=a=b")).code).toBe(0);
    write({
      "2.sql": "INSERT INTO t VALUES ({size});",
      "3.ts": `export const apply = (db) => db.sql\`INSERT INTO t VALUES (\${db.parameters.size})\`;`,
    });

    const refusal = await failure(apply({ ...options, parameters: { size: 8 } }));
    expect(refusal).toMatchObject({
      code: "BAD_PARAMETER",
      message: expect.stringMatching(/size is given as 8.* built with -7/),
    });
    await apply(options);
    expect(await db.column("SELECT i FROM t")).toEqual([-7, -7]);
    expect((await info(options)).parameters[0]).toMatchObject({ name: "label", value: "a=b" });

    await rollback({ ...options, count: -1 });
    await apply({ ...options, parameters: { size: "8" } });
    expect(await db.column("SELECT i FROM t")).toEqual([8, 8]);
  });

  test("a partial migration with parameters resumes, and can be accepted", async () => {
    const head = "-- transactional: false\nCREATE TABLE t (i INT DEFAULT {size});\n";
    const { db, options, write } = await project(
      { "1.sql": `${head}INSERT INTO absent VALUES (1);` },
      create,
      DECLARED,
    );
    await failure(apply({ ...options, parameters: { size: 5 } }));
    write({ "1.sql": `${head}INSERT INTO t VALUES ({size});` });
    await accept({ ...options, id: "1" });
    await apply(options);
    expect(await db.column("SELECT i FROM t")).toEqual([5]);
  });
});

describe("refusals touch nothing", () => {
  const declared = `${DECLARED}\n[parameter lang]\nvalues = en de\napp_only = on`;
  test.each([
    ["SELECT {label}", {}, "2.sql:1:8: the parameter label has no value."],
    [
      "SELECT 'a {label}'",
      { label: "b" },
      "2.sql:1:11: {label} is a text parameter, so its value is quoted automatically.",
    ],
    ["SELECT {lang}", { lang: "en" }, "lang is app_only"],
    ["SELECT 1", { lang: "es" }, 'lang must be one of "en", "de", not "es".'],
    ["SELECT 1", { size: "1; DROP TABLE t" }, "size must be a whole number"],
    ["SELECT 1", { size: "9007199254740993" }, "size must be a whole number"],
    ["SELECT 1", { on: "perhaps" }, "on must be true or false"],
    ["SELECT 1", { Size: 1 }, 'No parameter is named "Size". Did you mean "size"?'],
  ])("%s with %j", async (sql, parameters, message) => {
    const { db, options } = await project(
      { "1.sql": "CREATE TABLE t (i INT)", "2.sql": sql },
      createDatabase.sqlite,
      declared,
    );
    expect(await failure(apply({ ...options, parameters }))).toMatchObject({
      code: "BAD_PARAMETER",
      message: expect.stringContaining(message),
    });
    expect(await db.allTables()).toEqual([]);
  });
});

test("an error after a parameter points at the file's own column", async () => {
  const { options } = await project(
    { "1.sql": "SELECT {label}, absent, 1, 2, 3, 4, 5, 6, 7, 8, 9" },
    createDatabase.sqlite,
    DECLARED,
  );
  expect((await failure(apply({ ...options, parameters: { label: "a much longer text" } }))).message).toContain(
    "1.sql:1:17:",
  );
});

test("deltas take %(name)s, which need not be declared", async () => {
  const files = {
    "pre-all.sql": "CREATE TABLE IF NOT EXISTS t (a TEXT); INSERT INTO t VALUES ('pre');",
    "delta_1.0.0_a.sql": "INSERT INTO t VALUES (%(who)s), ('100%% {x}');",
    "delta_1.0.0_a.ts": "export const apply = \"INSERT INTO t VALUES ('code')\";",
    "delta_1.1.0_b.sql": "INSERT INTO t VALUES ('too late');",
    "post-all.sql": "INSERT INTO t VALUES ('post ' || %(who)s);",
  };
  const { db, options } = await project(files);
  expect((await failure(apply(options))).message).toContain("who has no value");
  await apply({ ...options, parameters: { who: "O'Neil" }, maxVersion: "1.0.9" });
  expect(await db.column("SELECT a FROM t")).toEqual(["pre", "code", "O'Neil", "100% {x}", "post O'Neil"]);
});

test("--var gives a delta's variable its type", async () => {
  const { db, cli } = await project({
    "delta_1.0.0_a.sql": "CREATE TABLE t AS SELECT %(n)s AS n, %(x)s AS x, %(s)s AS s;",
  });
  const others = ["--var", "float", "x", "-1.5", "-v", "string", "s", "007"];
  expect(await cli("install", "-v", "int", "n", "2.5", ...others)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("n is not"),
  });
  await cli("install", "-v", "int", "n", "20", ...others);
  expect(await db.query("SELECT * FROM t")).toEqual([{ n: 20, x: -1.5, s: "007" }]);
});

test("a delta in Python is refused, until the file that the message names takes its place", async () => {
  const { db, options, write } = await project({ "delta_1.0.0_a.py": "class A(DeltaPy): pass" });
  const [, port = ""] = /, put (\S+) beside it/.exec((await failure(apply(options))).message) ?? [];
  write({ [port]: 'export const apply = "CREATE TABLE t (i INT)";' });
  await apply(options);
  expect([await db.applied(), await db.tables()]).toEqual([["delta_1.0.0_a.code"], ["t"]]);
});

onEngines(["postgres"], () => {
  const config = "parameters:\n  - { name: label }\n  - { name: n, type: integer, default: 7 }\n  - { name: unset }";

  test.each(AWKWARD)("in a module, braces follow PUM's rules, in a function's body too: %j", async (label) => {
    const sql = `CREATE TABLE t AS SELECT '{{1,{n}}}'::int[] AS a, {unset}::text AS b; -- {anything
      CREATE FUNCTION f() RETURNS text LANGUAGE plpgsql AS $f$ BEGIN -- it's {not} a slot
        RETURN {label}; END $f$;`;
    const { db, options } = await pumModule(config, { "changelogs/1.0/a.sql": sql });
    await install({ ...options, parameters: { label } });
    expect(await db.query("SELECT a, b, f() FROM t")).toEqual([{ a: [1, 7], b: null, f: label }]);
  });

  test("in a module, any other brace is refused", async () => {
    const { db, options, write } = await pumModule(config, {});
    for (const sql of ["SELECT '{1,2}'", "SELECT '}'", "SELECT {lable}"]) {
      write({ "changelogs/1.0/a.sql": sql });
      expect((await failure(install(options))).message).toMatch(/a\.sql:1:[89]: .* is not a parameter/);
    }
    expect(await db.allTables()).toEqual([]);
  });
});
