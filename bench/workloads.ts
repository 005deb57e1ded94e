import { deepStrictEqual } from "node:assert";
import { type Database, INDEXES } from "./databases.js";
import type { Change } from "./tools.js";

export interface Workload {
  changes(): Change[];
  /** Throws unless the database holds all that the changes do. */
  check(database: Database): Promise<void>;
}

// SQLite allows 500 terms in a compound SELECT.
const TABLES_PER_QUERY = 400;

const upTo = (count: number): number[] => [...Array(count).keys()];
/** node-pg-migrate wants a time in milliseconds, and dbmate any number. */
const idOf = (n: number): string => `${1_700_000_000_000 + n}_change`;

/** Each migration makes a table, an index and a row, and depends on the one before. */
export function chain(count: number): Workload {
  const numbers = upTo(count);
  return {
    changes: () =>
      numbers.map((n) => ({
        id: idOf(n),
        depends: n === 0 ? [] : [idOf(n - 1)],
        sql: `CREATE TABLE t${n} (id INTEGER PRIMARY KEY, name VARCHAR(40));
CREATE INDEX i${n} ON t${n} (name);
INSERT INTO t${n} (id, name) VALUES (1, 'row ${n}');\n`,
      })),
    async check({ engine, column }) {
      const indexes = (await column(INDEXES[engine])).filter((name) => /^t\d+\.i\d+$/.test(name));
      deepStrictEqual(indexes.sort(), numbers.map((n) => `t${n}.i${n}`).sort());
      for (let from = 0; from < count; from += TABLES_PER_QUERY) {
        const some = numbers.slice(from, from + TABLES_PER_QUERY);
        const names = await column(some.map((n) => `SELECT name FROM t${n}`).join(" UNION ALL "));
        deepStrictEqual(names.sort(), some.map((n) => `row ${n}`).sort());
      }
    },
  };
}

export function inserts(count: number): Workload {
  const statements = (): string[] => upTo(count).map((n) => `INSERT INTO t (id, name) VALUES (${n}, 'row ${n}');\n`);
  return {
    changes: () => oneFile(`CREATE TABLE t (id INTEGER PRIMARY KEY, name VARCHAR(40));\n${statements().join("")}`),
    async check({ column }) {
      deepStrictEqual(await column("SELECT count(*) FROM t WHERE name = 'row ' || id"), [String(count)]);
    },
  };
}

/** Input that strains one part of the product. It adds `rows` rows to a table `t` that is already there. */
export interface Strain {
  changes(): Change[];
  rows: number;
}

function graph(dependsOf: (n: number, count: number) => number[]): (count: number) => Strain {
  const sql = "INSERT INTO t VALUES ('');\n";
  return (count) => ({
    changes: () => upTo(count).map((n) => ({ id: idOf(n), depends: dependsOf(n, count).map(idOf), sql })),
    rows: count,
  });
}

export const GRAPHS = {
  "in a chain against name order": graph((n, count) => (n + 1 < count ? [n + 1] : [])),
  "in a star": graph((n, count) => (n === 0 ? upTo(count).slice(1) : [])),
  "with no dependencies": graph(() => []),
};

export function megabytesOfInserts(megabytes: number): Strain {
  const line = `INSERT INTO t VALUES ('${"it''s; ".repeat(24).padEnd(173)}');\n`;
  const rows = Math.ceil((megabytes * 1e6) / line.length);
  return { changes: () => oneFile(line.repeat(rows)), rows };
}

export function megabytesOnOneLine(megabytes: number): Strain {
  return { changes: () => oneFile(`INSERT INTO t VALUES ('${"x;''".repeat(megabytes * 250_000)}');`), rows: 1 };
}

export const ONLY_FILE = `${idOf(0)}.sql`;

function oneFile(sql: string): Change[] {
  return [{ id: idOf(0), depends: [], sql }];
}
