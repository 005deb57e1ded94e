import { randomFrom } from "./random.js";

/** Makes one choice. The two schemas of a pair mostly make the same choice for the same key. */
type Choose = <T>(key: string, options: readonly T[]) => T;

const TABLES = ["ant", "bee", "cat", "dog"];
const COLUMNS = ["a", "b", "c", "d", "e f"];
const TYPES = [
  ...["INT", "INT", "BIGINT", "SMALLINT UNSIGNED", "DECIMAL(8, 2)", "DECIMAL(12, 4)", "DOUBLE", "CHAR(4)", "TEXT"],
  ...["VARCHAR(10)", "VARCHAR(40)", "VARCHAR(10) CHARSET latin1", "VARCHAR(10) COLLATE utf8mb4_bin", "VARBINARY(10)"],
  ...["ENUM('1', '2')", "ENUM('1', '2', 'it''s')", "SET('1', '2')"],
];
const ATTRIBUTES = ["", "", "NOT NULL", "DEFAULT '1'", "NOT NULL DEFAULT '2'", "COMMENT 'é; \\\\'", "INVISIBLE"];

const quoted = (name: string) => `\`${name}\``;

function tableOf(choose: Choose, table: string): string[] {
  const pick = <T>(key: string, ...options: T[]) => choose(`${table} ${key}`, options);
  const key = choose("type of keys", ["INT", "BIGINT", "INT UNSIGNED"]);
  const columns = COLUMNS.filter((name) => pick(`has ${name}`, true, true, true, false))
    .map((name) => ({ name, place: pick(`place of ${name}`, 0, 1, 1, 1, 2) }))
    .sort((one, other) => one.place - other.place)
    .map(
      ({ name }) => `${quoted(name)} ${pick(`type of ${name}`, ...TYPES)} ${pick(`rest of ${name}`, ...ATTRIBUTES)}`,
    );
  const id = `id ${key} ${pick("id", "PRIMARY KEY", "AUTO_INCREMENT PRIMARY KEY", "NOT NULL UNIQUE")}`;
  const column = (purpose: string) => quoted(pick(`column of ${purpose}`, ...COLUMNS));
  const changes = [
    pick("time", "", "ADD at DATETIME(3) DEFAULT NOW(3)", "ADD at TIMESTAMP NULL DEFAULT '2030-01-01 10:00:00'"),
    pick("computed", "", "", `ADD g TEXT AS (CONCAT(${column("g")}, 'x')) ${pick("stored", "VIRTUAL", "STORED")}`),
    ...["k1", "k2"].map((name) =>
      pick(
        name,
        "",
        `ADD ${pick(`${name} kind`, "", "", "UNIQUE")} KEY ${name} (${pick(`${name} lead`, "", "", "r1, ", "r2, ")}${column(name)})`,
      ),
    ),
    pick("check", "", `ADD CONSTRAINT ${table}_ok CHECK (${column("check")} <> ${pick("bound", "'7'", "'8'")})`),
    pick("options", "", "", "COMMENT 'a table'", "ROW_FORMAT = COMPACT", "STATS_PERSISTENT = 1", "ENGINE = MyISAM"),
    pick(
      "extra",
      ...Array(6).fill(""),
      "ADD SYSTEM VERSIONING",
      "ADD n BIGINT DEFAULT NEXTVAL(counter)",
      "PARTITION BY HASH (id) PARTITIONS 2",
      `PARTITION BY RANGE (id) (PARTITION low VALUES LESS THAN (${pick("edge", 2, 9)}), PARTITION high VALUES LESS THAN MAXVALUE)`,
    ),
  ];
  const collation = pick("collation", "", "", "", "COLLATE utf8mb4_bin", "CHARSET latin1");
  return [
    `CREATE TABLE ${table} (${[id, `r1 ${key}`, `r2 ${key}`, ...columns].join(", ")}) ${collation}`,
    ...changes.filter(Boolean).map((change) => `ALTER TABLE ${table} ${change}`),
  ];
}

function surroundingsOf(choose: Choose, table: string): string[] {
  const pick = <T>(key: string, ...options: T[]) => choose(`${table} ${key}`, options);
  const foreignKey = (column: string) =>
    `ALTER TABLE ${table} ADD ${pick(`${column} name`, "", `CONSTRAINT ${table}_${column}`)} FOREIGN KEY (${column})
     REFERENCES ${pick(`${column} parent`, ...TABLES)} (id) ${pick(`${column} action`, "", "ON DELETE CASCADE", "ON DELETE SET NULL")}`;
  const trigger = (name: string) =>
    `CREATE TRIGGER ${table}_${name} ${pick(`${name} moment`, "BEFORE", "BEFORE", "AFTER")} UPDATE ON ${table} FOR EACH ROW ` +
    pick(`${name} body`, "SET @seen = NEW.id", "BEGIN SET @seen = OLD.a; SET @text = 'a;b'; END");
  const selected = `${quoted(pick("shown", ...COLUMNS))} AS shown, ${pick("call", "1", "twice(id)")} AS more`;
  return [
    ...["r1", "r2"].map((column) => pick(`${column} refers`, "", foreignKey(column))),
    pick(
      "view",
      "",
      `CREATE ${pick("security", "", "SQL SECURITY INVOKER")} VIEW z_${table} AS SELECT id, ${selected} FROM ${table}`,
    ),
    pick("outer view", "", `CREATE VIEW a_${table} AS SELECT * FROM z_${table}`),
    ...pick("order", ["x", "y", "z"], ["z", "x", "y"], ["y", "x"], ["x"], [], []).map(trigger),
  ];
}

function schemaOf(choose: Choose): string[] {
  const pick = <T>(key: string, ...options: T[]) => choose(key, options);
  const tables = TABLES.filter((name) => pick(`has ${name}`, true, true, true, false));
  return [
    pick("sequence", "", "CREATE SEQUENCE counter", "CREATE SEQUENCE counter INCREMENT 5 NOCACHE"),
    ...tables.flatMap((table) => tableOf(choose, table)),
    pick(
      "function",
      "",
      `CREATE FUNCTION twice(n INT) RETURNS ${pick("result", "INT", "BIGINT")} DETERMINISTIC RETURN n * 2`,
    ),
    ...tables.flatMap((table) => surroundingsOf(choose, table)),
    pick("stand-in", "", "", "CREATE VIEW dog AS SELECT 1 AS id"),
    pick("mode", "", "SET sql_mode = 'ANSI_QUOTES'", "SET sql_mode = 'NO_BACKSLASH_ESCAPES'"),
    pick(
      "procedure",
      "",
      `CREATE PROCEDURE tidy() COMMENT '${pick("note", "one", "two")}' BEGIN DELETE FROM ant; DO 'é'; END`,
    ),
    pick(
      "event",
      "",
      `CREATE EVENT nightly ON SCHEDULE EVERY 1 ${pick("unit", "DAY", "WEEK")} STARTS '2036-01-01' DO CALL tidy()`,
    ),
  ].filter(Boolean);
}

/**
 * Gives two related schemas, and rows for the first. Some of the statements are invalid, such as an index on a column
 * that is missing, so the caller keeps those that its server accepts.
 */
export function randomMysqlPair(seed: number) {
  const random = randomFrom(seed);
  const share = random.pick([0.05, 0.15, 0.4]);
  const chosen = new Map<string, number>();
  const chooser =
    (changes: number): Choose =>
    (key, options) => {
      const fraction = chosen.has(key) && random.fraction() >= changes ? chosen.get(key) : random.fraction();
      chosen.set(key, fraction);
      return options[Math.floor(fraction * options.length)];
    };
  const rows = TABLES.flatMap((table) =>
    [1, 2].flatMap((id) => [
      `INSERT IGNORE INTO ${table} (id) VALUES (${id})`,
      ...[...COLUMNS, "r1", "r2"].map((name) => `UPDATE ${table} SET ${quoted(name)} = '${id}' WHERE id = ${id}`),
    ]),
  );
  return { before: schemaOf(chooser(0)), after: schemaOf(chooser(share)), rows };
}
