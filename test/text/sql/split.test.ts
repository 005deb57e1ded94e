import { describe, expect, test } from "vitest";
import { dialect as mysql } from "../../../backends/mysql/dialect.js";
import { dialect as postgres } from "../../../backends/postgres/dialect.js";
import { dialect as sqlite } from "../../../backends/sqlite/dialect.js";
import { split } from "../../../src/text/sql/split.js";

const dialects = { postgres, sqlite, mysql };
const texts = (text, dialect) => split({ name: "x.sql", text }, dialect).map((statement) => statement.text);

const WHOLE = {
  postgres: [
    "DO $a$ BEGIN PERFORM $b$x;y$b$; END $a$",
    String.raw`SELECT E'\';'`,
    String.raw`SELECT '\'`,
    "SELECT /* a /* b; */ c; */ 1",
    'SELECT 1 AS a$b$, 2 AS "x;""y"',
    "SELECT 5 # 3, a[1], $1",
    "CREATE FUNCTION sg(n int) RETURNS int LANGUAGE sql BEGIN ATOMIC SELECT CASE WHEN n<0 THEN -1 ELSE 1 END; END",
    "CREATE OR REPLACE PROCEDURE p() LANGUAGE sql BEGIN ATOMIC END",
    "CREATE FUNCTION f() RETURNS int BEGIN ATOMIC SELECT 1 AS end; SELECT 2 AS case; END",
    "CREATE TABLE atomic_log(weekend int, begin atomic)",
    "CREATE RULE r AS ON INSERT TO t DO (SELECT 1; SELECT 2)",
  ],
  sqlite: [
    "CREATE TRIGGER g AFTER INSERT ON n BEGIN UPDATE n SET s='🌲'; END",
    "CREATE TEMP TRIGGER g AFTER INSERT ON n BEGIN SELECT CASE 1 WHEN 1 THEN 2 END; SELECT 2; END",
    "CREATE TABLE trigger_log (trigger TEXT, begin INT)",
    "SELECT [a;b], `c;d`, '\\'",
    "SELECT /* a /* b; */ 1",
  ],
  mysql: [
    "CREATE PROCEDURE p() BEGIN DO 1; DO 2; END",
    "CREATE DEFINER=`a`@`b` FUNCTION f(a INT) RETURNS CHAR(1) CHARACTER SET utf8 BEGIN RETURN IF(a, 1, 2); END",
    "CREATE FUNCTION f() RETURNS INT RETURN IF(1, CASE WHEN 1 THEN 2 END, 3)",
    "CREATE TRIGGER g BEFORE INSERT ON t FOR EACH ROW IF NEW.end > 1 THEN SET NEW.begin = 1; END IF",
    "CREATE TRIGGER g BEFORE INSERT ON t FOR EACH ROW SET NEW.a = IF(1, 2, 3)",
    "CREATE PROCEDURE IF NOT EXISTS p() a: LOOP DROP TABLE IF EXISTS t; LEAVE a; END LOOP a",
    "CREATE PROCEDURE p() BEGIN DECLARE EXIT HANDLER FOR NOT FOUND BEGIN DO 1; END; REPEAT DO REPEAT('a', 2); UNTIL 1 END REPEAT; END",
    "CREATE EVENT e ON SCHEDULE EVERY 1 DAY DO BEGIN DO 1; END",
    "BEGIN NOT ATOMIC DO 1; END",
    "BEGIN",
    "BEGIN WORK",
    "CREATE TABLE event (begin INT, end INT)",
    String.raw`SELECT '\';', "\";", 1--1`,
    "SELECT 1 # a;b\n, `c;d`",
    "/*!40101 SET NAMES utf8mb4 */",
  ],
};

describe.each(Object.entries(dialects))("%s", (name, dialect) => {
  test.each(WHOLE[name])("keeps whole: %s", (statement) => {
    expect(texts(`${statement}; SELECT 2;`, dialect)).toEqual([statement, "SELECT 2"]);
  });

  test.each(["", " \n", "-- a comment", "/* ; */", ";;"])("finds no statement in %j", (text) => {
    expect(texts(text, dialect)).toEqual([]);
  });

  test("needs no final semicolon, and drops a closing comment", () => {
    expect(texts("SELECT 1; SELECT 2 -- it's over", dialect)).toEqual(["SELECT 1", "SELECT 2"]);
  });

  test.each(["'a", '"a', "/* a"])("names the place of an unclosed %s", (opening) => {
    expect(() => texts(`SELECT 1;\nSELECT ${opening}`, dialect)).toThrow(/^x\.sql:2:8: .* is never closed/);
  });
});

test("DELIMITER lines change the delimiter and are not sent", () => {
  const routine = "CREATE PROCEDURE p() BEGIN DO 1; DO 2; END";
  expect(texts(`DELIMITER $$\n${routine}$$\ndelimiter ;\nSELECT 2;`, mysql)).toEqual([routine, "SELECT 2"]);
});

test("the meaning of a backslash follows the file's own settings", () => {
  expect(texts(String.raw`SET standard_conforming_strings = off; SELECT '\';'; SELECT 2`, postgres)).toHaveLength(3);
  expect(texts(String.raw`SET sql_mode = 'NO_BACKSLASH_ESCAPES'; SELECT '\'; SELECT 2`, mysql)).toHaveLength(3);
  expect(texts(String.raw`SET @@sql_mode = 'NO_BACKSLASH_ESCAPES'; SELECT '\'; SELECT 2`, mysql)).toHaveLength(3);
});

test("the data of COPY is not SQL, and SQL resumes after it", () => {
  const statements = split({ name: "x.sql", text: "COPY tag(label) FROM stdin;\nit's;ok\n\\.\nSELECT 2;" }, postgres);
  expect(statements.map(({ text, input }) => [text, input])).toEqual([
    ["COPY tag(label) FROM stdin", "it's;ok\n"],
    ["SELECT 2", undefined],
  ]);
});

test.each([
  ["postgres", "\\connect other", "\\connect"],
  ["postgres", "SELECT 1 \\gexec", "\\gexec"],
  ["sqlite", ".read other.sql", ".read"],
  ["mysql", "source other.sql", "source"],
])("%s refuses the client command in %s, with its line", (name, line, command) => {
  expect(() => texts(`SELECT 1;\n${line}\n`, dialects[name])).toThrow(`: ${command} is a command`);
  expect(() => texts(`SELECT 1;\n${line}\n`, dialects[name])).toThrow(/^x\.sql:2:/);
});
