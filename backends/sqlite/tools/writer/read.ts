import type { Backend } from "../../../../src/engine/backend.js";
import type { Kind, SchemaObject } from "../../../../src/engine/schema-object.js";
import type { ReadOptions } from "../../../../src/engine/schema-writer.js";
import { DatabaseError } from "../../../../src/errors.js";
import type { Row } from "../../../../src/migration.js";
import { byCodePoint } from "../../../../src/text/code-point-order.js";
import { dialect } from "../../dialect.js";
import { snapshot } from "../snapshot.js";
import { folded, keyword, tokensIn } from "../spelling.js";
import { asTyped, bodyOf } from "./layout.js";
import type { Column, Dependent, Model, Table } from "./model.js";
import { moduleOf } from "./virtual.js";

const STORED = `WITH listed AS MATERIALIZED (SELECT * FROM pragma_table_list WHERE schema = 'main')
  SELECT m.type, m.name, tbl_name, sql, listed.type = 'virtual' AS is_virtual, wr, strict
  FROM main.sqlite_master m LEFT JOIN listed ON m.type = 'table' AND listed.name = m.name
  WHERE sql IS NOT NULL AND m.name NOT GLOB 'sqlite_*' AND listed.type IS NOT 'shadow' ORDER BY m.rowid`;

const KINDS = { table: "tables", index: "indexes", view: "views", trigger: "triggers" } satisfies Record<string, Kind>;

/** Lists the objects of one kind that `check` finds on a table or view. */
type Compared = (kind: Kind, table: unknown) => SchemaObject[];

export async function read(backend: Backend, { includes }: ReadOptions): Promise<Model> {
  const compared = grouped(await snapshot(backend));
  const { rows } = await backend.query(STORED);
  const model: Model = { tables: [], dependents: [], hasBrokenCode: false };
  for (const row of rows) {
    const type = row.type as keyof typeof KINDS;
    if (type === "view" || type === "trigger") model.hasBrokenCode ||= !(await compiles(backend, row));
    if (!includes({ kind: KINDS[type], table: String(row.tbl_name) })) continue;
    if (type === "table") model.tables.push(await tableOf(backend, row, compared));
    else model.dependents.push(dependentOf(type, row, compared));
  }
  model.tables.sort((a, b) => Number(Boolean(a.module)) - Number(Boolean(b.module)) || byCodePoint(a.name, b.name));
  const types = Object.keys(KINDS);
  const sortKey = ({ type, name, table }: Dependent): string => (type === "trigger" ? folded(table) : name);
  model.dependents.sort((a, b) => types.indexOf(a.type) - types.indexOf(b.type) || byCodePoint(sortKey(a), sortKey(b)));
  return model;
}

function grouped(objects: readonly SchemaObject[]): Compared {
  const groups = new Map<string, SchemaObject[]>();
  for (const object of objects) {
    const key = `${object.kind} ${object.table}`;
    groups.set(key, [...(groups.get(key) ?? []), object]);
  }
  return (kind, table) => groups.get(`${kind} ${table}`) ?? [];
}

/** Resolves to the rows of a query, or to undefined if SQLite refuses the query itself. */
async function rowsIfValid(backend: Backend, query: string): Promise<Row[] | undefined> {
  try {
    return (await backend.query(query)).rows;
  } catch (error) {
    if (!(error instanceof DatabaseError) || error.reason) throw error;
    return undefined;
  }
}

function pragma(backend: Backend, name: string, table: unknown): Promise<Row[] | undefined> {
  return rowsIfValid(backend, `SELECT * FROM pragma_${name}(${dialect.quoteText(String(table))}, 'main')`);
}

async function tableOf(backend: Backend, row: Row, compared: Compared): Promise<Table> {
  const [name, sql] = [String(row.name), String(row.sql)];
  const ask = async (what: string): Promise<Row[]> => (await pragma(backend, what, name)) ?? [];
  const definitions = new Map(compared("columns", name).map((it) => [it.column, it.definition]));
  const columns = (await ask("table_xinfo"))
    .filter(({ hidden }) => Number(hidden) !== 1)
    .map((it) => columnOf(it, definitions.get(String(it.name)) ?? ""));
  const keyIsRowid = !row.wr && !(await ask("index_list")).some(({ origin }) => origin === "pk");
  const body = bodyOf(sql);
  const module = row.is_virtual ? moduleOf(sql, body) : undefined;
  // The first column of an R*Tree is its rowid, although no pragma says so.
  const rowidColumn = module?.name.startsWith("rtree") ? columns[0] : columns.find((it) => it.keyPosition > 0);
  return {
    name,
    body,
    module,
    columns,
    strict: Boolean(row.strict),
    hasRowid: !row.wr,
    rowidColumn: keyIsRowid ? rowidColumn?.name : undefined,
    autoincrement: !module && tokensIn(sql).some((token) => keyword(token) === "autoincrement"),
    definition: compared("tables", name)[0]?.definition ?? sql,
    constraints: compared("constraints", name)
      .map((it) => `${it.name} ${it.definition}`)
      .sort(byCodePoint),
    parents: (await ask("foreign_key_list")).map(({ table }) => String(table)),
  };
}

function columnOf(row: Row, definition: string): Column {
  return {
    name: String(row.name),
    type: String(row.type),
    notNull: Boolean(row.notnull),
    default: row.dflt_value === null || /^null$/i.test(String(row.dflt_value)) ? undefined : String(row.dflt_value),
    generated: ({ 2: "virtual", 3: "stored" } as const)[Number(row.hidden)],
    keyPosition: Number(row.pk),
    definition,
  };
}

function dependentOf(type: Dependent["type"], row: Row, compared: Compared): Dependent {
  const [name, table, sql] = [String(row.name), String(row.tbl_name), asTyped(String(row.sql))];
  const own = compared(KINDS[type], table).find((it) => it.name === name)?.definition ?? sql;
  const columns = type === "view" ? compared("columns", name).map((it) => it.name) : [];
  return { type, name, table, sql, definition: [own, ...columns.sort(byCodePoint)].join("\n") };
}

/** Says whether SQLite finds all that a view or a trigger names. EXPLAIN compiles a statement's triggers, and runs nothing. */
async function compiles(backend: Backend, { type, tbl_name, sql }: Row): Promise<boolean> {
  const columns = await pragma(backend, "table_info", tbl_name);
  if (!columns || type === "view") return columns !== undefined;
  const table = `main.${dialect.quoteName(String(tbl_name))}`;
  const assignments = columns.map(({ name }) => `${dialect.quoteName(String(name))} = NULL`);
  const firing = new Map([
    ["insert", `INSERT INTO ${table} DEFAULT VALUES`],
    ["update", `UPDATE ${table} SET ${assignments.join(", ")}`],
    ["delete", `DELETE FROM ${table}`],
  ]);
  const words = tokensIn(String(sql)).map(keyword);
  const event = words.find((word) => firing.has(word)) ?? "";
  return (await rowsIfValid(backend, `EXPLAIN ${firing.get(event)}`)) !== undefined;
}
