import type { TestDatabase } from "./engines.js";
import type { Random } from "./random.js";

/** Pieces of text that look like the structure of a dump. */
const PIECES = [
  ...["'", '"', "`", "\\", "\n", "\r\n", "\t", ";", "é", "🌲", " ", "*/", "-- ", "\\N", "\n\\.\n", "\nCOMMIT;\n"],
  ...["\nUSE `mysql`;\n", "\nDELIMITER ;;\n", "\nSET transaction_timeout = 0;\n", "DEFINER=`a`@`b`"],
];

function valuesFor(random: Random, { engine, name }: TestDatabase) {
  const hex = () =>
    Buffer.from(random.some(9, () => random.pick([0, 10, 39, 92, 255, random.below(256)]))).toString("hex");
  const text = () =>
    Buffer.from(random.some(5, () => random.pick([...PIECES, `\`${name.slice(0, 2)}\`.x`])).join("")).toString("hex");
  const of =
    (...values: string[]) =>
    () =>
      random.pick(values);
  const double = () => ((random.fraction() - 0.5) * 10 ** (random.below(600) - 300)).toExponential(17);
  const digits = (count: number) => Array.from({ length: count }, () => random.below(10)).join("");
  const shared = { BIGINT: of("0", "9223372036854775807", "-9223372036854775807"), "DOUBLE PRECISION": double };
  const decimal = { "DECIMAL(50, 25)": () => `${digits(25)}.${digits(25)}` };
  return {
    sqlite: { ...shared, TEXT: () => `CAST(X'${text()}' AS TEXT)`, BLOB: () => `X'${hex()}'` },
    postgres: {
      ...{ ...shared, ...decimal },
      TEXT: () => `convert_from('\\x${text()}', 'UTF8')`,
      BYTEA: () => `'\\x${hex()}'`,
      REAL: of("16777216", "'NaN'", "'-0'", "0.1234567"),
      TIMESTAMPTZ: of("'infinity'", "'2020-03-04 01:02:03.456789+05'", "'0044-03-15 BC'"),
      INTERVAL: of("'-1 year 2 days -00:00:01.5'"),
      "INT[]": of("'[2:3]={1,NULL}'", "'{}'"),
    },
    mysql: {
      ...{ ...shared, ...decimal },
      TEXT: () => `_utf8mb4 X'${text()}'`,
      "TEXT CHARACTER SET latin1": () => `_latin1 X'${hex()}'`,
      BLOB: () => `X'${hex()}'`,
      FLOAT: of("0.5", "123456", "0.1"),
      "BIT(9)": () => String(random.below(512)),
      "TIMESTAMP(6) NULL": of("'2020-03-04 01:02:03.456789'", "'0000-00-00'"),
      "ENUM('a', 'b''c')": of("'a'", "'b''c'"),
      POINT: of("POINT(0.1, 1e-7)"),
    },
  }[engine];
}

/** Objects around the table `t`. Each entry is a list of statements. */
function extrasFor({ engine, name }: TestDatabase, t: string, n: number): string[][] {
  const views = [`CREATE VIEW z_${t} AS SELECT id, ${n} AS n FROM ${t}`, `CREATE VIEW a_${t} AS SELECT * FROM z_${t}`];
  return {
    sqlite: [
      views,
      [`CREATE TRIGGER g_${t} AFTER INSERT ON ${t} BEGIN SELECT ${n}; END`],
      [`PRAGMA user_version = ${n}`],
    ],
    postgres: [
      views,
      [`CREATE PROCEDURE p_${t}() LANGUAGE plpgsql AS $$\nBEGIN\nPERFORM ${n};\nCOMMIT;\nEND $$`],
      [`CREATE SCHEMA s_${t}`, `CREATE MATERIALIZED VIEW s_${t}.m AS SELECT count(*) FROM ${t}`],
      [`CREATE SEQUENCE q_${t}`, `SELECT setval('q_${t}', ${n + 1})`],
      [`SELECT lo_from_bytea(${7000 + Number(t.slice(1))}, '${n}')`],
    ],
    mysql: [
      views,
      [
        `CREATE TRIGGER g_${t} BEFORE INSERT ON ${t} FOR EACH ROW SET @a = ${n}`,
        `CREATE TRIGGER h_${t} BEFORE INSERT ON ${t} FOR EACH ROW PRECEDES g_${t} SET @a = '🌲'`,
      ],
      [
        `CREATE FUNCTION f_${t}() RETURNS TEXT DETERMINISTIC BEGIN /* é */ RETURN 'a;\n${n % 2}'; END`,
        `CREATE VIEW calls_${t} AS SELECT f_${t}() AS f`,
      ],
      [
        `SET STATEMENT sql_mode = 'ANSI_QUOTES' FOR EXECUTE IMMEDIATE 'CREATE PROCEDURE p_${t}() SELECT "id", ${n} FROM ${t}'`,
      ],
      [
        `CREATE EVENT e_${t} ON SCHEDULE EVERY 1 DAY STARTS '2037-01-01' ${n % 2 ? "ENABLE" : "DISABLE"} DO DELETE FROM ${t}`,
      ],
      [
        `CREATE SEQUENCE q_${t} NOCACHE`,
        `CREATE TABLE inv_${t} (n TEXT DEFAULT CONCAT('INV-', NEXTVAL(${name}.q_${t})))`,
        `INSERT INTO inv_${t} VALUES (), ()`,
      ],
      [
        `CREATE TABLE h_${t} (i INT PRIMARY KEY) WITH SYSTEM VERSIONING`,
        `INSERT INTO h_${t} VALUES (${n})`,
        `UPDATE h_${t} SET i = -1`,
      ],
    ],
  }[engine];
}

/** Fills an empty database with random tables, values and other objects. `everything` gives the first table every extra. */
export async function fillAtRandom(random: Random, db: TestDatabase, everything = false) {
  const values = valuesFor(random, db);
  for (let count = 1 + random.below(3), index = 0; index < count; index++) {
    const table = `t${index}`;
    const types = random.shuffled(Object.keys(values)).slice(0, 2 + random.below(6));
    const key = index > 0 ? `, FOREIGN KEY (id) REFERENCES t${index - 1} (id)` : "";
    await db.query(`CREATE TABLE ${table} (id INT PRIMARY KEY, ${types.map((type, n) => `c${n} ${type}`)}${key})`);
    const row = (id: number) => `(${id}, ${types.map((type) => (random.below(8) ? values[type]() : "NULL"))})`;
    await db.query(`INSERT INTO ${table} VALUES ${Array.from({ length: 8 - index }, (_, id) => row(id))}`);
    const extras = extrasFor(db, table, random.below(1000)).filter(
      () => (everything && index === 0) || random.below(2),
    );
    for (const statement of extras.flat()) await db.query(statement);
  }
}
