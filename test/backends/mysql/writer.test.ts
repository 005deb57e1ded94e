import { describe, expect, test } from "vitest";
import { definesProgram } from "../../../backends/mysql/bracket.js";
import { apply, generate, schema } from "../../../src/index.js";
import { cleanUp } from "../../support/clean-up.js";
import { available, createDatabase, uniqueName } from "../../support/engines.js";
import { folderWith } from "../../support/files.js";
import { openBench, type Pair } from "../../support/mysql-pairs.js";
import { randomMysqlPair } from "../../support/random-mysql-schema.js";
import { findProgram } from "../../support/servers.js";

/** Set MYSQL_PAIRS to try more. */
const PAIRS = Number(process.env.MYSQL_PAIRS ?? 1);

async function bench() {
  const programs = { client: findProgram("mariadb"), dumper: findProgram("mariadb-dump") };
  const opened = await openBench({ port: available.mysql.port, ...programs }, uniqueName());
  cleanUp(opened.close);
  return opened;
}

/** Makes a pair of statements in which `{this|that}` is where the two schemas part. */
function pairOf(statements: string[]): Pair {
  const side = (group: string) =>
    statements.map((sql) => sql.replace(/\{([^{}|]*)\|([^{}|]*)\}/g, group)).filter(Boolean);
  return { before: side("$1"), after: side("$2") };
}

/** A project whose one migration is `before`, with the target `after`. */
async function projectOf(before: string, after: string, query = "") {
  const db = await createDatabase.mysql();
  const cwd = folderWith({ "migrations/1.sql": before, "after.sql": after });
  return {
    db,
    options: { database: db.url + query, sources: [`${cwd}/migrations`], config: false as const, cwd, to: "after.sql" },
  };
}

describe.skipIf(!available.mysql)("generated migrations, as mariadb-dump sees them", () => {
  test.each(Array.from({ length: PAIRS }, (_, seed) => seed + 1))("random pair %i", async (seed) => {
    const { build, tryPair } = await bench();
    const { before, after, rows } = randomMysqlPair(seed);
    const { verdict, reason } = await tryPair({ before: await build(before), after: await build(after), rows });
    expect(verdict, reason).toBe("right");
  });

  test("changes that need an order, a setting or a second statement", async () => {
    const pair = pairOf([
      "CREATE TABLE moved ({i INT, j INT, k INT, l INT|l INT, j INT, n INT, I INT})",
      "CREATE TABLE counted ({i|j} INT AUTO_INCREMENT PRIMARY KEY, k INT)",
      "CREATE TABLE hen (i {INT|BIGINT} PRIMARY KEY, j {INT|BIGINT})",
      "CREATE TABLE egg (i {INT|BIGINT} PRIMARY KEY, FOREIGN KEY (i) REFERENCES hen (i))",
      "ALTER TABLE hen ADD FOREIGN KEY (j) REFERENCES egg (i)",
      "CREATE TABLE kept (i INT PRIMARY KEY, j INT {|WITHOUT SYSTEM VERSIONING}) {|WITH SYSTEM VERSIONING}",
      "CREATE TABLE computed (i INT, a INT AS (i) {VIRTUAL|STORED}, b INT AS (a + 1), KEY (a), CHECK (a < 9))",
      "CREATE TABLE split (i INT) PARTITION BY RANGE (i) ({|PARTITION a VALUES LESS THAN (5),} PARTITION z VALUES LESS THAN MAXVALUE)",
      "CREATE TABLE exact (i INT {|, a VARBINARY(9) DEFAULT 0x005C27FF0A, e ENUM('🌲', '?'), f FLOAT DEFAULT 16777216}) {|ENGINE = Aria}",
      "CREATE TABLE members (e ENUM({'a', 'b', 'c'|'a', 'c'}), j {JSON|LONGTEXT COLLATE utf8mb4_bin})",
      "CREATE TABLE hidden (i INT, KEY k (i) {IGNORED|})",
      "CREATE TABLE spans (i INT, b DATE, e DATE, PERIOD FOR p (b, e), UNIQUE k (i, {p WITHOUT OVERLAPS|e, b}))",
      "CREATE TABLE tree (i INT PRIMARY KEY, j INT, FOREIGN KEY (j) REFERENCES tree (i) {|ON DELETE CASCADE})",
      "CREATE {TABLE changeling (i INT)|VIEW changeling AS SELECT 1 AS i}",
      "CREATE VIEW z AS SELECT {k|n} AS shown FROM moved",
      "CREATE VIEW a AS SELECT * FROM z",
      "CREATE TRIGGER g BEFORE INSERT ON {hen|egg} FOR EACH ROW DO 1",
      "{|CREATE TRIGGER h BEFORE UPDATE ON kept FOR EACH ROW DO 1}",
      "CREATE TRIGGER k BEFORE UPDATE ON kept FOR EACH ROW BEGIN DO 'a//;'; END",
      "SET sql_mode = ORACLE",
      "CREATE PROCEDURE p AS x INT; BEGIN x := {1|2}; END",
      "CREATE PACKAGE k AS FUNCTION f RETURN INT; {|PROCEDURE q;} END",
      "CREATE PACKAGE BODY k AS FUNCTION f RETURN INT AS BEGIN RETURN 1; END; PROCEDURE q AS BEGIN NULL; END; END",
    ]);
    const rows = [
      "INSERT INTO hen VALUES (1, NULL)",
      "INSERT INTO egg VALUES (1)",
      "INSERT INTO split VALUES (1), (7)",
    ];
    const { verdict, reason, migrations } = await (await bench()).tryPair({ ...pair, rows });
    expect(verdict, reason).toBe("right");
    const { text } = migrations[0];
    expect(text.slice(text.search(/DROP (TABLE|COLUMN `[ik]`)/))).not.toMatch(/CREATE|ADD|MODIFY/);
    expect(text).not.toMatch(/DEFINER=|migrate_scratch|AUTO_INCREMENT=|foreign_key_checks/);
  });

  test("renamed tables and columns take their keys, checks and views along", async () => {
    const pair = pairOf([
      "CREATE TABLE {p|q} ({i|id} INT PRIMARY KEY, {a|b} INT, g INT AS ({a|b} + 1), CONSTRAINT ok CHECK ({a|b} > 0))",
      "CREATE TABLE c (i INT, FOREIGN KEY (i) REFERENCES {p (i)|q (id)})",
      "CREATE VIEW v AS SELECT {a|b} AS shown FROM {p|q}",
    ]);
    const { verdict, reason, losses } = await (await bench()).tryPair({
      ...pair,
      renames: { p: "q", "p.i": "id", "p.a": "b" },
    });
    expect({ verdict, losses }, reason).toEqual({ verdict: "right", losses: [] });
  });
});

describe.skipIf(!available.mysql)("what generate does with data", () => {
  const NARROWER = [
    ...[
      "{BIGINT|INT}",
      "{INT|INT UNSIGNED}",
      "{INT UNSIGNED|INT}",
      "{DECIMAL(8, 2)|DECIMAL(8, 3)}",
      "{DECIMAL(8, 2)|DECIMAL(9, 1)}",
    ],
    ...[
      "{BIGINT|DOUBLE}",
      "{DOUBLE|FLOAT}",
      "VARCHAR({9|8})",
      "{VARCHAR|CHAR}(9)",
      "{TEXT|VARCHAR(999)}",
      "BINARY({4|8})",
    ],
    ...[
      "CHAR(9) CHARSET {utf8mb4|utf8mb3}",
      "TEXT CHARSET {latin1|utf8mb4}",
      "ENUM('1', '2'{, '3'|})",
      "SET({'1', '2'|'2', '1'})",
    ],
    ...["DATETIME({6|3})", "{DATETIME|DATE}", "TIMESTAMP {NULL|NOT NULL}"],
    ...["{MEDIUMINT|FLOAT}", "{FLOAT(7, 2)|FLOAT}", "INT NOT NULL {AUTO_INCREMENT|} UNIQUE"],
  ];
  const WIDER = [
    ...[
      "{INT|BIGINT}",
      "{INT UNSIGNED|BIGINT}",
      "{INT|DECIMAL(10)}",
      "{INT|DOUBLE}",
      "{DECIMAL(8, 2)|DECIMAL(9, 3)}",
      "VARCHAR({8|9})",
    ],
    ...[
      "{CHAR|VARCHAR}(9)",
      "{VARCHAR(999)|TEXT}",
      "CHAR(9) CHARSET {latin1|utf8mb4}",
      "TEXT CHARSET {utf8mb3|utf8mb4}",
    ],
    ...[
      "TEXT COLLATE utf8mb4_{bin|unicode_ci}",
      "ENUM({'1', '2'|'3', '2', '1'})",
      "DATETIME({3|6})",
      "{BLOB|LONGBLOB}",
    ],
  ];

  test("each narrowing needs consent, and no widening does", async () => {
    const columns = [
      ...NARROWER.map((type, at) => `narrow${at} ${type}`),
      ...WIDER.map((type, at) => `wide${at} ${type}`),
    ];
    const { before, after } = pairOf([
      `CREATE TABLE t (${columns})`,
      "CREATE TABLE hole (i INT) ENGINE = {InnoDB|MEMORY}",
      "CREATE TABLE past (i INT) {WITH SYSTEM VERSIONING|}",
      "CREATE TABLE parts (i INT) PARTITION BY LIST (i) (PARTITION a VALUES IN (1){, PARTITION b VALUES IN (2)|})",
      "{CREATE SEQUENCE counter|}",
    ]);
    const { options } = await projectOf(before.join(";\n"), after.join(";\n"));
    let losses: string[] = [];
    const confirm = (found: string[]) => {
      losses = found;
      return false;
    };
    await expect(generate({ ...options, confirm })).rejects.toMatchObject({ code: "NOT_CONFIRMED" });
    const subjects = losses.map((it) => /the (?:column t\.|table |sequence )(\w+)/.exec(it)?.[1]);
    expect(subjects).toEqual(["hole", "parts", "past", ...NARROWER.map((_, at) => `narrow${at}`), "counter"]);
  });

  test("a lax sql_mode cuts no value short, and a replaced routine keeps its grants", async () => {
    const sql = (n: number) => `CREATE TABLE t (s VARCHAR(${n})); CREATE PROCEDURE p() DO ${n};`;
    const { db, options } = await projectOf(sql(9), sql(2), "?sql_mode=NO_ENGINE_SUBSTITUTION");
    await apply(options);
    await db.query(`CREATE USER ${db.name}`);
    cleanUp(() => db.query(`DROP USER ${db.name}`));
    await db.query(`GRANT EXECUTE ON PROCEDURE p TO ${db.name}`);
    await db.query("INSERT INTO t VALUES ('long')");
    await generate({ ...options, allowDestructive: true });
    await expect(apply(options)).rejects.toThrow(/Data t/);
    expect(await db.column("SELECT s FROM t")).toEqual(["long"]);
    await db.query("DELETE FROM t");
    await apply(options);
    expect(
      await db.column("SELECT routine_definition FROM information_schema.routines WHERE routine_schema = DATABASE()"),
    ).toEqual(["DO 2"]);
    expect(String(await db.column(`SHOW GRANTS FOR ${db.name}`))).toContain("GRANT EXECUTE ON PROCEDURE");
  });

  test("a lax sql_mode turns no character into a question mark", async () => {
    const sql = (set: string) => `CREATE TABLE t (s VARCHAR(9) CHARSET ${set});`;
    const { db, options } = await projectOf(sql("cp1250"), sql("utf8mb4"), "?sql_mode=NO_ENGINE_SUBSTITUTION");
    await apply(options);
    await db.query("INSERT INTO t VALUES (_cp1250 0x81)");
    await generate(options);
    await expect(apply(options)).rejects.toThrow(/Incorrect string value/);
    expect(await db.column("SELECT HEX(s) FROM t")).toEqual(["81"]);
  });

  test("a column that could change only by being dropped is refused", async () => {
    const { options } = await projectOf(
      "CREATE TABLE t (i INT, a INT)",
      "CREATE TABLE t (i INT, a INT AS (i) VIRTUAL)",
    );
    await expect(generate({ ...options, allowDestructive: true })).rejects.toThrow(/column t\.a.*without dropping it/);
  });

  test("the schedule of an event is printed as it was meant, whenever it was created", async () => {
    const events = `CREATE EVENT a ON SCHEDULE EVERY 1 DAY DO DO 1;
      SET timestamp = 2000000007; CREATE EVENT b ON SCHEDULE AT NOW() + INTERVAL 2 HOUR DO DO 1;
      SET timestamp = 2000000040; CREATE EVENT c ON SCHEDULE AT '2036-01-01' DO DO 1`;
    const { sql } = await schema((await projectOf(events, "")).options);
    expect(sql.match(/(?<=SCHEDULE ).*(?= ON COMPLETION)/g)).toEqual([
      "EVERY 1 DAY",
      "AT CURRENT_TIMESTAMP + INTERVAL 2 HOUR",
      "AT '2036-01-01 00:00:00'",
    ]);
  });
});

test.each([
  ["create trigger g before insert on t for each row do 1", true],
  ["CREATE DEFINER = app@10.0.0.1 PROCEDURE p() DO 1", true],
  ["CREATE DEFINER = CURRENT_USER() FUNCTION f() RETURNS INT RETURN 1", true],
  ["/*!50003 CREATE*/ /*!50017 DEFINER=`a`@`%`*/ /*!50003 TRIGGER g BEFORE INSERT ON t FOR EACH ROW DO 1 */", true],
  ["ALTER EVENT e DO DO 1", true],
  ["CREATE TABLE event (i INT)", false],
  ["CREATE DEFINER = app VIEW event AS SELECT 1", false],
])("Oracle's MySQL is sent a stored program alone: %s", (sql, expected) => {
  expect(definesProgram(sql)).toBe(expected);
});
