import { MigrateError } from "../../src/index.js";
import { qualified, quoteName } from "../sql-text.js";
import { type Column, columnOf, type Table } from "./tables.js";

/** How the columns of one table appear in a view. */
export interface Mapping {
  table: Table;
  /** The table's name in the FROM clause. */
  alias: string;
  skip?: readonly string[] | undefined;
  remap?: ReadonlyMap<string, string> | undefined;
  /** Goes before each name that is not remapped. */
  prefix?: string | undefined;
}

/** SQL expressions by the name of the column that they are written to. */
export type Values = ReadonlyMap<string, string>;

/** Refuses a column that the table lacks. Each list or mapping of columns stands under the name of its option. */
export function checkColumns(
  table: Table,
  options: Record<string, readonly string[] | ReadonlyMap<string, string> | undefined>,
): void {
  for (const [option, names = []] of Object.entries(options))
    for (const name of "get" in names ? names.keys() : names) columnOf(table, name, option);
}

export function mappedColumns({ table, skip = [] }: Mapping): Column[] {
  return table.columns.filter(({ name }) => !skip.includes(name));
}

export function nameInView({ remap, prefix = "" }: Mapping, column: string): string {
  return remap?.get(column) ?? prefix + column;
}

/** Returns a column as the view's query or a WHERE clause reads it. */
export function read({ alias }: Mapping, column: string): string {
  return `${quoteName(alias)}.${quoteName(column)}`;
}

/** Returns a column as the view's trigger reads it. */
export function field(row: "NEW" | "OLD", mapping: Mapping, column: string): string {
  return `${row}.${quoteName(nameInView(mapping, column))}`;
}

export function aliased({ table, alias }: Mapping): string {
  return `${qualified(table)} AS ${quoteName(alias)}`;
}

/** In a trigger, a table that is called old or new could not be told from the row. */
export function inTrigger<T extends Mapping>(mapping: T): T {
  return /^(old|new)$/.test(mapping.alias) ? { ...mapping, alias: `${mapping.alias}_table` } : mapping;
}

/** One column of a view. */
export interface Selected {
  expression: string;
  name: string;
}

export function selected(mapping: Mapping, columns = mappedColumns(mapping)): Selected[] {
  return columns.map(({ name }) => ({ expression: read(mapping, name), name: nameInView(mapping, name) }));
}

export function selectList(columns: readonly Selected[]): string {
  return columns.map(({ expression, name }) => `${expression} AS ${quoteName(name)}`).join(",\n  ");
}

/** Returns what a trigger writes to each column: the view's value, unless `own` has another. */
export function valuesOf(mapping: Mapping, own: Values = new Map(), innerDefaults: Values = new Map()): Values {
  function valueFor(column: string, through: readonly string[]): string {
    if (through.includes(column))
      throw new MigrateError(
        "USAGE",
        `The entries of innerDefaults refer to each other in a loop: ${[...through, column].join(", ")}.`,
      );
    const [given, other] = [field("NEW", mapping, column), innerDefaults.get(column)];
    if (own.has(column) || other === undefined) return own.get(column) ?? given;
    // A label may default to a number, such as the key.
    const isText = /^(text|character)\b[^[]*$/.test(columnOf(mapping.table, column, "innerDefaults").type);
    const fallback = `(${fragment(valueFor(other, [...through, column]))})${isText ? "::text" : ""}`;
    return `CASE WHEN ${given}::text <> '' THEN ${given} ELSE ${fallback} END`;
  }
  const writable = mappedColumns(mapping).filter(({ generated }) => generated !== "value");
  return new Map(writable.map(({ name }) => [name, valueFor(name, [])]));
}

/** Returns a user's SQL in a form that other SQL can follow, even if it ends in a comment. */
export function fragment(sql: string): string {
  return sql.includes("--") ? `${sql}\n` : sql;
}

/** Returns a statement for PL/pgSQL, or nothing if there is no column to write. */
export function insertion({ table, alias }: Mapping, values: Values, returning?: string): string {
  if (values.size === 0) return "";
  const hasIdentity = table.columns.some(({ name, generated }) => generated === "key" && values.has(name));
  return [
    `INSERT INTO ${aliased({ table, alias })} (${[...values.keys()].map(quoteName).join(", ")})`,
    `${hasIdentity ? "OVERRIDING SYSTEM VALUE " : ""}VALUES (${[...values.values()].map(fragment).join(", ")})`,
    ...(returning ? [`RETURNING ${fragment(returning)}`] : []),
  ]
    .join("\n  ")
    .concat(";");
}

/** Returns a statement for PL/pgSQL, or nothing if there is no column to write. */
export function update(mapping: Mapping, values: Values, where: string, returning?: string): string {
  const isIdentity = (name: string): boolean => columnOf(mapping.table, name, "an update").generated === "key";
  const assignments = [...values].filter(([name]) => !isIdentity(name));
  if (assignments.length === 0) return "";
  return [
    `UPDATE ${aliased(mapping)}`,
    `SET ${assignments.map(([name, value]) => `${quoteName(name)} = ${fragment(value)}`).join(", ")}`,
    `WHERE ${fragment(where)}`,
    ...(returning ? [`RETURNING ${fragment(returning)}`] : []),
  ]
    .join("\n  ")
    .concat(";");
}

export function without(values: Values, ...columns: string[]): Values {
  return new Map([...values].filter(([name]) => !columns.includes(name)));
}

/** Returns a statement that gives a key of the new row its default, if the row has no value for it. */
export function defaulted(target: string, fallback: string | null): string {
  return fallback === null ? "" : `IF ${target} IS NULL THEN ${target} := ${fallback}; END IF;`;
}
