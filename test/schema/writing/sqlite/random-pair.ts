import { randomFrom } from "../../../support/random.js";
import type { Case } from "./judge.js";

const TABLES = ["users", "new_users", '"order"', '"odd ""name"""', '"naïve.t"'];
const COLUMNS = ["a", "b", "c", "oid", '"group"', '"two words"', '"é"'];
const TYPES = ["INTEGER", "TEXT", "REAL", "ANY"];
const LOOSE_TYPES = ["", "BLOB", "VARCHAR(20)", "NUMERIC(10, 2)", "BOOLEAN", "DATETIME"];
const KEYS = ["none", "rowid", "autoincrement", "text", "pair", "without rowid"];

/**
 * Makes two schemas and rows for the first. Both are written from the same list of random choices, of which the second
 * schema makes some anew. The rows fit both schemas.
 */
export function randomPair(seed: number): Case {
  const random = randomFrom(seed);
  const rate = random.pick([0.03, 0.08, 0.2]);
  const choices = new Map<string, number[]>();
  function choice(side: number, name: string) {
    const first = random.fraction();
    if (!choices.has(name)) choices.set(name, [first, random.fraction() < rate ? random.fraction() : first]);
    return choices.get(name)[side];
  }
  const [before, after] = [0, 1].map((side) => schemaFrom((name) => choice(side, name)));
  return { before: before.sql, after: after.sql, rows: before.rows };
}

function schemaFrom(choice: (name: string) => number) {
  const pick = <T>(name: string, items: T[]) => items[Math.floor(choice(name) * items.length)];
  const has = (name: string, chance = 0.3) => choice(name) < chance;
  const [statements, rows]: string[][] = [["CREATE TABLE log (entry)"], []];
  const tables = TABLES.filter((table) => has(table, 0.7));
  for (const [number, table] of TABLES.entries()) {
    if (!tables.includes(table)) continue;
    const key = pick(`${table} key`, KEYS);
    const strict = has(`${table} strict`, 0.2);
    const columns = COLUMNS.filter((column) => has(`${table}.${column}`, 0.55));
    const some = (purpose: string) =>
      pick(
        `${table} ${purpose}`,
        [...COLUMNS, "k"].map((it) => (columns.includes(it) ? it : "k")),
      );
    const parent = pick(`${table} parent`, TABLES);
    const definitionOf = (column: string) => {
      const type = pick(`${table}.${column} type`, strict ? TYPES : [...TYPES, ...LOOSE_TYPES]);
      const constraint = pick(`${table}.${column} constraint`, [
        ...[
          "",
          "",
          "",
          "DEFAULT -1",
          "NOT NULL DEFAULT 7",
          "NOT NULL ON CONFLICT REPLACE DEFAULT '8'",
          "DEFAULT (1 + 2)",
        ],
        ...["UNIQUE", "UNIQUE ON CONFLICT REPLACE", "COLLATE NOCASE", `CHECK (${column} <> 'x;y')`, "/* why, (not) */"],
        `CONSTRAINT named CHECK (${table}.${column} IS NOT 'z')`,
      ]);
      return `${column} ${type} ${constraint}`;
    };
    const elements = [
      ...({ rowid: ["id INTEGER PRIMARY KEY"], autoincrement: ["id INTEGER PRIMARY KEY AUTOINCREMENT"] }[key] ?? []),
      "k TEXT NOT NULL UNIQUE",
      "n INTEGER NOT NULL",
      ...(has(`${table} child`, 0.5) ? [`parent TEXT REFERENCES ${parent} (k) ON DELETE CASCADE`] : []).filter(() =>
        tables.includes(parent),
      ),
      ...columns.map(definitionOf),
      ...pick(`${table} generated`, [[], [], ["g INTEGER AS (n * 2)"], ["g INTEGER AS (n + 1) STORED"]]),
      ...({ text: ["PRIMARY KEY (k)"], pair: ["PRIMARY KEY (n DESC, k)"], "without rowid": ["PRIMARY KEY (n, k)"] }[
        key
      ] ?? []),
      ...(has(`${table} unique`) ? [`UNIQUE (n, ${some("unique column")}) ON CONFLICT IGNORE`] : []),
    ];
    const options = [key === "without rowid" && "WITHOUT ROWID", strict && "STRICT"].filter(Boolean).join(", ");
    statements.push(
      `CREATE TABLE ${table} (${elements.join(pick(`${table} layout`, [", ", ", -- note\r\n\t"]))}) ${options}`,
    );
    const objects = {
      index: `CREATE INDEX i${number} ON ${table} (${some("indexed")} DESC)`,
      partial: `CREATE UNIQUE INDEX u${number} ON ${table} (lower(k)) WHERE ${some("filtered")} IS NOT NULL`,
      view: `CREATE VIEW v${number} AS SELECT ${has(`${table} star`) ? "*" : `n, ${some("viewed")} AS shown`} FROM ${table}`,
      inserts: `CREATE TRIGGER ti${number} AFTER INSERT ON ${table} BEGIN INSERT INTO log VALUES (new.${some("logged")}); END`,
      deletes: `CREATE TRIGGER td${number} BEFORE DELETE ON ${table} BEGIN DELETE FROM log; SELECT 1; END`,
      fromLog: `CREATE TRIGGER tl${number} AFTER UPDATE ON log BEGIN UPDATE ${table} SET n = n WHERE ${some("matched")} = 1; END`,
    };
    for (const [name, sql] of Object.entries(objects)) if (has(`${table} has ${name}`, 0.4)) statements.push(sql);
    if (statements.includes(objects.view) && has(`${table} outer view`, 0.5)) {
      statements.push(
        `CREATE VIEW a${number} AS SELECT n FROM v${number}`,
        `CREATE TRIGGER tv${number} INSTEAD OF DELETE ON v${number} BEGIN DELETE FROM ${table} WHERE n = old.n; END`,
      );
    }
    const hasParent = elements.some((it) => it.startsWith("parent"));
    const names = [key !== "without rowid" && "_rowid_", "k", "n", hasParent && "parent", ...columns].filter(Boolean);
    for (const row of [3, 5, 9]) {
      const known = { _rowid_: row * 10, k: `'k${row}'`, n: row, parent: `'k${row}'` };
      const values = names.map((name, at) => known[name] ?? [row + at * 10, `'0${row}'`][at % 2]);
      rows.push(`INSERT INTO ${table} (${names.join(", ")}) VALUES (${values.join(", ")})`);
    }
  }
  if (has("search", 0.4)) {
    const columns = pick("search columns", ["title", "title, body", "body UNINDEXED, title"]);
    statements.push(
      `CREATE VIRTUAL TABLE search USING fts5(${columns}, tokenize = ${pick("tokens", ["porter", "ascii"])})`,
    );
    rows.push("INSERT INTO search (rowid, title) VALUES (4, 'running'), (8, 'walks')");
  }
  if (has("boxes")) {
    statements.push(`CREATE VIRTUAL TABLE boxes USING rtree(id, x0, x1${pick("box columns", ["", ", +label"])})`);
    rows.push("INSERT INTO boxes (id, x0, x1) VALUES (7, 0.1, 2.5)");
  }
  const script = (list: string[]) => list.map((it) => `${it};\n`).join("");
  return { sql: script(statements), rows: script(rows) };
}
