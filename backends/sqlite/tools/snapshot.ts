import type { Backend } from "../../../src/engine/backend.js";
import type { Kind, SchemaObject } from "../../../src/engine/schema-object.js";
import { DatabaseError } from "../../../src/errors.js";
import type { Row } from "../../../src/migration.js";
import { remembered } from "../../remembered.js";
import { dialect } from "../dialect.js";
import { readCode, readTables, type Table, type Tables } from "./catalogue.js";
import { type Clauses, clausesOf } from "./definition.js";
import { folded, keyword, spell, tokensIn } from "./spelling.js";

const KINDS: Record<string, Kind> = { table: "tables", index: "indexes", view: "views", trigger: "triggers" };

const knownClauses = remembered<Clauses>();
const knownSpellings = remembered<string>();

export async function snapshot(backend: Backend): Promise<SchemaObject[]> {
  const tables = await readTables(backend);
  return [
    ...[...tables.values()].flatMap((table) => tableObjects(table, tables)),
    ...(await codeObjects(backend, tables)),
  ];
}

/** Describes a table with its columns, constraints and indexes. `tables` must hold the tables that it refers to. */
export function tableObjects(table: Table, tables: Tables): SchemaObject[] {
  const { name, sql, withoutRowid, strict, columns, indexes } = table;
  const indexObjects = indexes.map((row) => asWritten(row, namesIn([row, ...columns])));
  if (sql === undefined) return indexObjects;
  const clauses = knownClauses(sql, () => clausesOf(sql, namesIn(columns)));
  return [
    {
      kind: "tables",
      table: name,
      name,
      definition: joined("table", withoutRowid && "without rowid", strict && "strict"),
    },
    ...columns.map((column) => columnOf(name, column, clauses)),
    ...constraints(table, clauses, tables),
    ...indexObjects,
  ];
}

/** Reads the views, triggers and virtual tables. The spelling of a view or a trigger depends on every name in `tables`. */
export async function codeObjects(backend: Backend, tables: Tables): Promise<SchemaObject[]> {
  const rows = await readCode(backend);
  const viewColumns = await columnsOfViews(backend, rows);
  const everyName = namesIn([
    ...[...tables.values()].flatMap(({ name, sql, columns, indexes }) => [
      ...(sql ? [{ name }] : []),
      ...columns,
      ...indexes,
    ]),
    ...rows,
    ...viewColumns.map(({ column }) => ({ name: column })),
  ]);
  return [...rows.map((row) => asWritten(row, row.type === "table" ? namesIn([row]) : everyName)), ...viewColumns];
}

/** Describes a row of sqlite_master by its text, in which `names` are the words that may be names. */
function asWritten({ type, name, tbl, sql }: Row, names: ReadonlySet<string>): SchemaObject {
  const definition = withoutDefaults(String(sql), names);
  return { kind: KINDS[String(type)] ?? "others", table: String(tbl), name: String(name), definition };
}

function namesIn(rows: readonly Row[]): Set<string> {
  return new Set(["rowid", ...rows.map(({ name }) => folded(String(name)))]);
}

function joined(...parts: (string | false | undefined)[]): string {
  return parts.filter(Boolean).join(" ");
}

function spelt(sql: string): string {
  return knownSpellings(sql, () => spell(tokensIn(sql)));
}

function columnOf(table: string, row: Row, clauses: Clauses): SchemaObject {
  const { default: word, collation = "binary", generated, conflict } = clauses.columns[Number(row.cid)] ?? {};
  const value = word ?? spelt(String(row.dflt_value ?? "null"));
  const definition = joined(
    spelt(String(row.type)),
    Boolean(row.notnull) && joined("not null", conflict),
    value !== "null" && `default ${value}`,
    collation !== "binary" && `collate ${collation}`,
    generated && `as (${generated})`,
    Number(row.hidden) === 3 && "stored",
    Boolean(row.pk) && clauses.autoincrement && "autoincrement",
  );
  return { kind: "columns", table, column: String(row.name), name: `${table}.${row.name}`, definition };
}

function constraints(
  { name: table, keys, references }: Table,
  { checks, conflicts, deferred }: Clauses,
  tables: Tables,
): SchemaObject[] {
  const primaryKeyOf = (name: unknown): unknown[] =>
    (tables.get(folded(String(name)))?.columns ?? [])
      .filter(({ pk }) => pk)
      .sort((a, b) => Number(a.pk) - Number(b.pk))
      .map((column) => column.name);
  const conflictOf = (key: string, columns: unknown): string | undefined =>
    conflicts.find((it) => it.key === key && it.columns === folded(String(columns)))?.clause;
  const found: [name: string, definition: string][] = [];
  const primary = primaryKeyOf(table);
  if (primary.length > 0) {
    // A primary key without an index of its own is the rowid, which SQLite fills in.
    const list = keys.find(({ origin }) => origin === "pk")?.list;
    const columns = folded(list ? `(${list})` : `(${primary}) as the rowid`);
    found.push([
      "PRIMARY KEY",
      joined(columns, conflictOf("primary", primary) ?? (list ? conflictOf("unique", primary) : undefined)),
    ]);
  }
  for (const { origin, list, columns } of keys) {
    if (origin === "u") found.push([`UNIQUE (${list})`, joined(conflictOf("unique", columns))]);
  }
  for (const [index, { parent, columns, targets, on_update, on_delete }] of references.entries()) {
    const target = `references ${parent} (${targets ?? primaryKeyOf(parent).join(", ")})`;
    const actions = `on update ${on_update} on delete ${on_delete}`;
    found.push([`FOREIGN KEY (${columns})`, folded(joined(target, actions, deferred[index] && "deferred"))]);
  }
  for (const { name, expression } of checks)
    found.push([`check (${expression})`, joined(name && `constraint ${name}`)]);
  return found.map(([name, definition]) => ({ kind: "constraints", table, name: `${table} ${name}`, definition }));
}

/** The definition of an index, a view or a trigger, without the words that say what holds anyway. */
function withoutDefaults(sql: string, names: ReadonlySet<string>): string {
  const tokens = tokensIn(sql);
  const words = tokens.map(keyword);
  const eachRow =
    words[1] === "trigger" ? words.findIndex((word, at) => word === "each" && words[at - 1] === "for") : -1;
  const isDefault = (at: number): boolean =>
    (words[at] === "asc" && !/^(by|as|select|[,(.])$/i.test(tokens[at - 1]?.text ?? "")) ||
    (words[1] === "trigger" && at === 3 && words[at] === "before") ||
    (eachRow !== -1 && Math.abs(at - eachRow) <= 1);
  return spell(
    tokens.filter((_, at) => !isDefault(at)),
    names,
  );
}

/** The names of a view's columns keep their case in results. A column that is named by its expression is left out. */
async function columnsOfViews(backend: Backend, rows: readonly Row[]): Promise<SchemaObject[]> {
  const objects: SchemaObject[] = [];
  for (const table of rows.filter(({ type }) => type === "view").map(({ name }) => String(name))) {
    const query = `SELECT name FROM pragma_table_info(${dialect.quoteText(table)}, 'main')`;
    const result = await backend.query(query).catch((error: unknown) => {
      // A view that names something absent has no columns. Its text is still compared.
      if (!(error instanceof DatabaseError) || error.reason) throw error;
    });
    for (const column of result?.rows.map(({ name }) => String(name)) ?? []) {
      if (/^[\p{L}_][\p{L}\d_]*$/u.test(column))
        objects.push({ kind: "columns", table, column, name: `${table}.${column}`, definition: "" });
    }
  }
  return objects;
}
