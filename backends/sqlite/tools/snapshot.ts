import type { Backend } from "../../../src/engine/backend.js";
import type { Kind, SchemaObject } from "../../../src/engine/schema-object.js";
import { DatabaseError } from "../../../src/errors.js";
import type { Row } from "../../../src/migration.js";
import { remembered } from "../../remembered.js";
import { dialect } from "../dialect.js";
import { type Clauses, clausesOf } from "./definition.js";
import { folded, keyword, spell, tokensIn } from "./spelling.js";

// The pragmas fail on a broken view, or on a virtual table whose module is not loaded, so only plain tables are asked.
const PLAIN = `WITH plain AS MATERIALIZED (
  SELECT name, wr, strict FROM pragma_table_list WHERE schema = 'main' AND type = 'table' AND name NOT GLOB 'sqlite_*'
)`;

const QUERIES = {
  tables: `${PLAIN} SELECT plain.name AS tbl, wr, strict, sql FROM plain JOIN main.sqlite_master m ON m.name = plain.name AND m.type = 'table'`,
  columns: `${PLAIN} SELECT plain.name AS tbl, c.* FROM plain, pragma_table_xinfo(plain.name, 'main') c ORDER BY cid`,
  keys: `${PLAIN} SELECT plain.name AS tbl, i.origin, group_concat(c.name, ',' ORDER BY seqno) AS columns,
      group_concat(c.name || iif(upper(coll) = 'BINARY', '', ' COLLATE ' || upper(coll)) || iif("desc", ' DESC', ''), ', ' ORDER BY seqno) AS list
    FROM plain, pragma_index_list(plain.name, 'main') i, pragma_index_xinfo(i.name, 'main') c
    WHERE i.origin <> 'c' AND c.key GROUP BY plain.name, i.name`,
  // SQLite numbers the foreign keys from the last to the first.
  references: `${PLAIN} SELECT plain.name AS tbl, k."table" AS parent, on_update, on_delete,
      group_concat(k."from", ', ' ORDER BY seq) AS columns, group_concat(k."to", ', ' ORDER BY seq) AS targets
    FROM plain, pragma_foreign_key_list(plain.name, 'main') k GROUP BY plain.name, k.id ORDER BY k.id DESC`,
  others: `SELECT type, name, tbl_name AS tbl, sql FROM main.sqlite_master
    WHERE sql IS NOT NULL AND (type <> 'table' OR name IN (SELECT name FROM pragma_table_list WHERE schema = 'main' AND type = 'virtual'))`,
};

const KINDS: Record<string, Kind> = { table: "tables", index: "indexes", view: "views", trigger: "triggers" };

const knownClauses = remembered<Clauses>();
const knownSpellings = remembered<string>();

/** The rows of a query that are about a table, whatever the case of its name. */
type RowsOf = (table: unknown) => Row[];

export async function snapshot(backend: Backend): Promise<SchemaObject[]> {
  const select = async (query: string): Promise<Row[]> => (await backend.query(query)).rows;
  const [tables, columns, others] = [
    await select(QUERIES.tables),
    await select(QUERIES.columns),
    await select(QUERIES.others),
  ];
  const [columnsOf, keysOf, referencesOf] = [
    byTable(columns),
    byTable(await select(QUERIES.keys)),
    byTable(await select(QUERIES.references)),
  ];
  const objects = tables.flatMap((row): SchemaObject[] => {
    const table = String(row.tbl);
    const clauses = knownClauses(String(row.sql), () => clausesOf(String(row.sql), namesIn(columnsOf(table))));
    const definition = joined("table", Boolean(row.wr) && "without rowid", Boolean(row.strict) && "strict");
    return [
      { kind: "tables", table, name: table, definition },
      ...columnsOf(table).map((column) => columnOf(table, column, clauses)),
      ...constraints(table, clauses, { columnsOf, keysOf, referencesOf }),
    ];
  });
  const viewColumns = await columnsOfViews(backend, others);
  const everyName = namesIn([...tables.map(({ tbl }) => ({ name: tbl })), ...columns, ...others]);
  for (const { column = "" } of viewColumns) everyName.add(folded(column));
  for (const { type, name, tbl, sql } of others) {
    const names =
      type === "index" ? namesIn([{ name }, ...columnsOf(tbl)]) : type === "table" ? namesIn([{ name }]) : everyName;
    const definition = withoutDefaults(String(sql), names);
    objects.push({ kind: KINDS[String(type)] ?? "others", table: String(tbl), name: String(name), definition });
  }
  return [...objects, ...viewColumns];
}

function byTable(rows: readonly Row[]): RowsOf {
  const groups = new Map<string, Row[]>();
  for (const row of rows) {
    const key = folded(String(row.tbl));
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key)?.push(row);
  }
  return (table) => groups.get(folded(String(table))) ?? [];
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
  table: string,
  { checks, conflicts, deferred }: Clauses,
  { columnsOf, keysOf, referencesOf }: Record<"columnsOf" | "keysOf" | "referencesOf", RowsOf>,
): SchemaObject[] {
  const primaryKeyOf = (name: unknown): unknown[] =>
    columnsOf(name)
      .filter(({ pk }) => pk)
      .sort((a, b) => Number(a.pk) - Number(b.pk))
      .map((column) => column.name);
  const conflictOf = (key: string, columns: unknown): string | undefined =>
    conflicts.find((it) => it.key === key && it.columns === folded(String(columns)))?.clause;
  const found: [name: string, definition: string][] = [];
  const primary = primaryKeyOf(table);
  if (primary.length > 0) {
    // A primary key without an index of its own is the rowid, which SQLite fills in.
    const list = keysOf(table).find(({ origin }) => origin === "pk")?.list;
    const columns = folded(list ? `(${list})` : `(${primary}) as the rowid`);
    found.push([
      "PRIMARY KEY",
      joined(columns, conflictOf("primary", primary) ?? (list ? conflictOf("unique", primary) : undefined)),
    ]);
  }
  for (const { origin, list, columns } of keysOf(table)) {
    if (origin === "u") found.push([`UNIQUE (${list})`, joined(conflictOf("unique", columns))]);
  }
  for (const [index, { parent, columns, targets, on_update, on_delete }] of referencesOf(table).entries()) {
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
