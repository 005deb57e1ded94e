import type { Backend } from "../../../src/engine/backend.js";
import type { Row } from "../../../src/migration.js";
import { dialect } from "../dialect.js";
import { folded } from "./spelling.js";

/** What SQLite tells of one table. */
export interface Table {
  name: string;
  /** The table's CREATE statement. It is absent for a table that holds a virtual table's data, which has only indexes here. */
  sql?: string;
  withoutRowid?: boolean;
  strict?: boolean;
  columns: Row[];
  /** The primary key's index, and those of the unique constraints. */
  keys: Row[];
  references: Row[];
  /** The rows of sqlite_master for the indexes that have a CREATE statement. */
  indexes: Row[];
}

/** Tables by their folded names. */
export type Tables = ReadonlyMap<string, Table>;

const LISTS = {
  columns: "SELECT plain.name AS tbl, c.* FROM plain, pragma_table_xinfo(plain.name, 'main') c ORDER BY cid",
  keys: `SELECT plain.name AS tbl, i.origin, group_concat(c.name, ',' ORDER BY seqno) AS columns,
      group_concat(c.name || iif(upper(coll) = 'BINARY', '', ' COLLATE ' || upper(coll)) || iif("desc", ' DESC', ''), ', ' ORDER BY seqno) AS list
    FROM plain, pragma_index_list(plain.name, 'main') i, pragma_index_xinfo(i.name, 'main') c
    WHERE i.origin <> 'c' AND c.key GROUP BY plain.name, i.name`,
  // SQLite numbers the foreign keys from the last to the first.
  references: `SELECT plain.name AS tbl, k."table" AS parent, on_update, on_delete,
      group_concat(k."from", ', ' ORDER BY seq) AS columns, group_concat(k."to", ', ' ORDER BY seq) AS targets
    FROM plain, pragma_foreign_key_list(plain.name, 'main') k GROUP BY plain.name, k.id ORDER BY k.id DESC`,
};

/** Reads the tables with these names, in any case, or else all tables. */
export async function readTables(backend: Backend, names?: readonly string[]): Promise<Map<string, Table>> {
  const wanted = `json_each(${dialect.quoteText(JSON.stringify(names ?? []))})`;
  // The pragmas fail on a broken view, or on a virtual table whose module is not loaded, so only plain tables are asked.
  const plain = `WITH plain AS MATERIALIZED (
    SELECT name, wr, strict FROM ${names ? `${wanted} w, pragma_table_list(w.value)` : "pragma_table_list"} t
    WHERE schema = 'main' AND t.type = 'table' AND name NOT GLOB 'sqlite_*')`;
  const select = async (query: string): Promise<Row[]> => (await backend.query(`${plain} ${query}`)).rows;
  const tables = new Map<string, Table>();
  function tableOf({ tbl }: Row): Table {
    const name = String(tbl);
    const table = tables.get(folded(name)) ?? { name, columns: [], keys: [], references: [], indexes: [] };
    tables.set(folded(name), table);
    return table;
  }

  const stored = await select(`
    SELECT type, m.name, tbl_name AS tbl, sql, wr, strict FROM main.sqlite_master m LEFT JOIN plain ON plain.name = m.name
    WHERE (type = 'table' AND plain.name IS NOT NULL OR type = 'index' AND sql IS NOT NULL)
      ${names ? `AND tbl_name COLLATE NOCASE IN (SELECT value FROM ${wanted})` : ""}`);
  for (const row of stored) {
    const { type, name, sql, wr, strict } = row;
    if (type === "index") tableOf(row).indexes.push(row);
    else Object.assign(tableOf(row), { name, sql, withoutRowid: Boolean(wr), strict: Boolean(strict) });
  }
  if (tables.size === 0) return tables;
  for (const list of ["columns", "keys", "references"] as const)
    for (const row of await select(LISTS[list])) tableOf(row)[list].push(row);
  return tables;
}

/** Reads the rows of sqlite_master for the views, the triggers and the virtual tables. */
export async function readCode(backend: Backend): Promise<Row[]> {
  const { rows } = await backend.query(`
    SELECT type, name, tbl_name AS tbl, sql FROM main.sqlite_master
    WHERE sql IS NOT NULL AND type <> 'index'
      AND (type <> 'table' OR name IN (SELECT name FROM pragma_table_list WHERE schema = 'main' AND type = 'virtual'))`);
  return rows;
}
