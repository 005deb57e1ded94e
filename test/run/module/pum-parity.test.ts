import { expect, test } from "vitest";
import { parseDecimal } from "../../../src/config/decimal.js";
import { apply, info, install, upgrade } from "../../../src/index.js";
import { onEngines, SERVERS } from "../../support/engines.js";
import { pumModule } from "../../support/module.js";
import { project } from "../../support/project.js";

const LONG = "1234567890.123456789012";

test.each([
  ["1.50", 1.5],
  ["-.25", -0.25],
  ["1e21", 1e21],
  ["0.1", 0.1],
  [`+0${LONG}00`, LONG],
  ["1.234567890123456789012e9", LONG],
  ["-9007199254740993", "-9007199254740993"],
  ["12345678901234567891e-22", "0.0012345678901234567891"],
  [".", undefined],
  ["1e999", undefined],
])("the decimal %s is a number only if that is exact", (text, value) => expect(parseDecimal(text)).toBe(value));

onEngines(SERVERS, (create) => {
  test("a long decimal is filled in, stored and compared exactly", async () => {
    const table = "CREATE TABLE t (v DECIMAL(40, 12)); INSERT INTO t VALUES ({rate});";
    const p = await project({ "a.sql": table }, create, "[parameter rate]\ntype = decimal");
    expect((await p.cli("apply", "--parameter", "rate", `-${LONG}`)).code).toBe(0);
    p.write({ "b.sql": "INSERT INTO t VALUES (0-{rate});" });
    const nearly = { rate: `-${LONG.slice(0, -1)}3` };
    await expect(apply({ ...p.options, parameters: nearly })).rejects.toThrow(/this database was built with/);
    await apply(p.options);
    expect(await p.db.column("SELECT v FROM t ORDER BY v")).toEqual([`-${LONG}`, LONG]);
  });
});

onEngines(["postgres"], () => {
  test("parameters reach the SQL and PUM's table with the types and digits that their defaults have", async () => {
    const config = `parameters:
      - { name: five, default: 5, values: [5, 6] }
      - { name: flag, default: true }
      - { name: word, default: "5" }
      - { name: rate, type: decimal, default: ${LONG} }`;
    const { db, options, write } = await pumModule(config, {
      "changelogs/1.0/a.sql":
        "CREATE TABLE t AS SELECT {five} AS five, {flag} AS flag, {word} AS word, {rate} AS rate;",
    });
    await install(options);
    // As in a database that only PUM has seen.
    await db.query("TRUNCATE _migrate_state");
    write({ "changelogs/2.0/a.sql": "INSERT INTO t VALUES ({five}, {flag}, {word}, {rate});" });
    await upgrade({ ...options, parameters: { five: "5", rate: LONG } });
    expect(await db.query("SELECT * FROM t")).toEqual(Array(2).fill({ five: 5, flag: true, word: "5", rate: LONG }));
    expect(await db.column("SELECT DISTINCT parameters::text FROM pum_migrations")).toEqual([
      `{"five": 5, "flag": true, "rate": ${LONG}, "word": "5"}`,
    ]);

    await db.query(
      `TRUNCATE _migrate_state; UPDATE pum_migrations SET parameters = parameters || '{"rate": ${Number(LONG)}}'`,
    );
    await upgrade({ ...options, parameters: { rate: LONG } });
    expect((await info(options)).parameters).toContainEqual(
      expect.objectContaining({ name: "rate", value: Number(LONG) }),
    );
  });

  test("comments end and go as in PUM, strings keep theirs, and an error still has its line", async () => {
    const body = `
      -- It's {the} start.
      BEGIN /* from app/*.sql
        */ PERFORM 1; -- gone
        RETURN '/* kept */' -- stays
        ;
      END `;
    const { db, options, write } = await pumModule("application: { create: [{ file: app.sql }] }", {
      "changelogs/1.0/a.sql": `/* see app/*.sql */
        CREATE TABLE t (v text /* as in app/*.sql */ DEFAULT 'a /* b */');
        CREATE FUNCTION f() RETURNS text LANGUAGE plpgsql AS $$${body}$$;`,
      "changelogs/1.0/b.sql": "/* This /* nests */ on purpose. */ INSERT INTO t DEFAULT VALUES;",
      "app.sql": "/* app/*.sql */ CREATE OR REPLACE VIEW v AS SELECT f(), v FROM t;",
    });
    await install(options);
    expect(await db.query("SELECT * FROM v")).toEqual([{ f: "/* kept */", v: "a /* b */" }]);
    expect(await db.column("SELECT prosrc FROM pg_proc WHERE proname = 'f'")).toEqual([
      "\n      BEGIN  PERFORM 1;        RETURN '/* kept */' -- stays\n        ;\n      END ",
    ]);
    write({ "changelogs/2.0/a.sql": "DO $$\n-- one\n/* two\n*/\nBEGIN\n  oops;\nEND $$;" });
    await expect(upgrade(options)).rejects.toThrow(/a\.sql:6:3: syntax error at or near "oops"/);
  });

  test("comments go from a body in single quotes too", async () => {
    const { db, options } = await pumModule("", {
      "changelogs/1.0/a.sql": `CREATE FUNCTION f() RETURNS text LANGUAGE sql AS '\n-- It''s gone.\nSELECT /* gone */ ''it''''s /* kept */''';`,
    });
    await install(options);
    expect(await db.column("SELECT prosrc FROM pg_proc WHERE proname = 'f'")).toEqual(["\nSELECT  'it''s /* kept */'"]);
  });

  test("a search path that PUM would carry into the next version is warned of, where that version relies on it", async () => {
    const { options, warnings } = await pumModule("", {
      "changelogs/1.0/a.sql": "CREATE SCHEMA od; SET LOCAL search_path = od;",
      "changelogs/1.0/b.sql": "CREATE TABLE same_version ();",
      "changelogs/2.0/a.sql": "CREATE TABLE IF NOT EXISTS od.qualified (i int); CREATE INDEX n ON od.qualified (i);",
      "changelogs/3.0/a.sql": "CREATE TABLE relies ();",
      "changelogs/4.0/a.sql": "SET search_path TO od; CREATE TABLE own_path (); RESET search_path;",
      "changelogs/5.0/a.sql": "CREATE TABLE after_reset ();",
    });
    await install(options);
    expect([...new Set(warnings())]).toEqual([expect.stringMatching(/1\.0.a\.sql sets the search path.*3\.0.a\.sql/)]);
  });
});
