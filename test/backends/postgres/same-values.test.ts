import { describe, expect, onTestFinished, test, vi } from "vitest";
import { apply, type Db } from "../../../src/index.js";
import { available, createDatabase } from "../../support/engines.js";
import { CUSTOMISED_HANDLES, type Handle } from "../../support/postgres-handles.js";

const AT = new Date("2020-03-04T23:06:07.089Z");

/** An expression, and the value that a migration reads for it. */
const READ: [string, unknown][] = [
  ["'zoë 🌲'::text", "zoë 🌲"],
  ["'{a,b}'::text", "{a,b}"],
  ["NULL::int", null],
  ["true", true],
  ["7::int2", 7],
  ["9007199254740991", 9007199254740991],
  ["9007199254740993", 9007199254740993n],
  ["1.10::numeric", "1.10"],
  ["'-Infinity'::float8", Number.NEGATIVE_INFINITY],
  [String.raw`'\x005cff'::bytea`, Buffer.from([0, 92, 255])],
  [`'{"first_name": [1, null]}'::jsonb`, { first_name: [1, null] }],
  [`'"text"'::json`, "text"],
  ["'null'::json", null],
  ["'2020-03-04'::date", new Date("2020-03-04T00:00:00Z")],
  ["'2020-03-04 23:06:07.089'::timestamp", AT],
  ["'2020-03-04 23:06:07.089Z'::timestamptz", AT],
  ["'infinity'::timestamp", Number.POSITIVE_INFINITY],
  ["'5874897-12-31'::date", "5874897-12-31"],
  ["'05:06:07'::time", "05:06:07"],
  ["'1 day 02:00'::interval", "1 day 02:00:00"],
  ["'(1,2)'::point", "(1,2)"],
  ["'{1,2,3}'::line", "{1,2,3}"],
  ["'1 2'::int2vector", "1 2"],
  ["'[1,3)'::int4range", "[1,3)"],
  ["ROW(1, 'a')", "(1,a)"],
  ["'{}'::int[]", []],
  ["'[0:1]={1,NULL}'::int[]", [1, null]],
  ["'{{1},{2}}'::int8[]", [["1"], ["2"]]],
  [String.raw`ARRAY['NULL', '', 'a"b\c', 'x,y}', NULL]`, ["NULL", "", 'a"b\\c', "x,y}", null]],
  [`ARRAY['{"a_b": 1}'::jsonb]`, [{ a_b: 1 }]],
  [String.raw`ARRAY['\x01'::bytea]`, [Buffer.from([1])]],
  ["ARRAY['2020-03-04 23:06:07.089'::timestamp]", [AT]],
  ["ARRAY['(1,1),(0,0)'::box, '(2,2),(0,0)']", ["(1,1),(0,0)", "(2,2),(0,0)"]],
  ["'{red,teal}'::hue[]", ["red", "teal"]],
  ["'{1,2}'::amount[]", [1, 2]],
];

/** A bound value, the type that the server expects of it, and the text of what the server then has. */
const BOUND: [unknown, string, string | null][] = [
  ["zoë", "text", "zoë"],
  ["t", "bool", "true"],
  ["2020-03-04 05:06:07.000008", "timestamp", "2020-03-04 05:06:07.000008"],
  ['{"a": 1}', "jsonb", '{"a": 1}'],
  [null, "int", null],
  [false, "bool", "false"],
  [true, "text", "true"],
  [true, "jsonb", "true"],
  [-0, "float8", "-0"],
  [9007199254740993n, "int8", "9007199254740993"],
  [10n ** 20n, "numeric", "100000000000000000000"],
  [AT, "timestamptz", "2020-03-05 04:36:07.089+05:30"],
  [AT, "timestamp", "2020-03-04 23:06:07.089"],
  [AT, "date", "2020-03-04"],
  [AT, "text", "2020-03-04T23:06:07.089Z"],
  [AT, "document", '"2020-03-04T23:06:07.089Z"'],
  [Buffer.from([0, 92, 255]), "bytea", String.raw`\x005cff`],
  [new Uint8Array([9, 1, 2]).subarray(1), "bytea", String.raw`\x0102`],
  [{ firstName: AT }, "jsonb", '{"firstName": "2020-03-04T23:06:07.089Z"}'],
  [[1, "a", { bC: null }], "jsonb", '[1, "a", {"bC": null}]'],
  [[], "int[]", "{}"],
  [[[1], [null]], "int[]", "{{1},{NULL}}"],
  [[true, false], "bool[]", "{t,f}"],
  [[1n], "amount[]", "{1}"],
  [["NULL", 'a"b\\c', ""], "text[]", String.raw`{"NULL","a\"b\\c",""}`],
  [["red"], "hue[]", "{red}"],
  [[AT, Number.POSITIVE_INFINITY], "timestamp[]", '{"2020-03-04 23:06:07.089",infinity}'],
  [[Buffer.from([1])], "bytea[]", String.raw`{"\\x01"}`],
  [[{ a: 1 }, "b"], "jsonb[]", String.raw`{"{\"a\": 1}","\"b\""}`],
];

const HANDLES = {
  async URL(): Promise<Handle> {
    const db = await createDatabase.postgres();
    return { database: db.url, query: db.query };
  },
  ...CUSTOMISED_HANDLES,
};

describe.skipIf(!available.postgres)("a migration sees the same names and values", () => {
  test.each(Object.entries(HANDLES))("%s", async (_, open) => {
    vi.stubEnv("TZ", "America/New_York");
    onTestFinished(() => void vi.unstubAllEnvs());
    const { database, query } = await open();
    const asTheApplication = () => query(`SELECT 1 AS first_name, true AS b, '{"a_b": 1}'::json AS c`);
    const before = await asTheApplication();

    async function migration(db: Db) {
      await db.query("SET LOCAL TimeZone = '<+0530>-05:30'");
      await db.query("CREATE TYPE hue AS ENUM ('red', 'teal'); CREATE DOMAIN amount int; CREATE DOMAIN document jsonb");
      expect(await db.query('SELECT 1 AS first_name, 2 AS "lastName"')).toEqual([{ first_name: 1, lastName: 2 }]);
      const [odd] = await db.query(`SELECT '{}'::json AS __proto__, 1 AS twice, 2 AS twice`);
      expect(JSON.stringify(odd)).toBe('{"__proto__":{},"twice":2}');
      for (const [expression, value] of READ) {
        expect(await db.query(`SELECT ${expression} AS the_value`), expression).toStrictEqual([{ the_value: value }]);
      }
      for (const [value, type, text] of BOUND) {
        expect(await db.query(`SELECT $1::${type}::text AS text`, [value]), `${text}::${type}`).toEqual([{ text }]);
      }
      for (const value of [undefined, [undefined]]) {
        await expect(db.savepoint(() => db.query("SELECT $1::text[]", [value]))).rejects.toThrow(/undefined/i);
      }
    }
    const { migrations } = await apply({ database, migrations: [{ id: "a", apply: migration }] });
    expect([migrations.length, await asTheApplication()]).toEqual([1, before]);
  });
});
