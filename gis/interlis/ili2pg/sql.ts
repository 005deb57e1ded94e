import { quoteName } from "../../sql-text.js";
import type { Check, Column, ForeignKey, Ili2pgSchema, Index, Row, Table } from "./schema.js";

/** What a statement needs to know of the schema that it belongs to. */
type Place = Pick<Ili2pgSchema, "name" | "sequence">;

/** Returns the statements that create the schema with its rows. They have no closing semicolons. */
export function createStatements(schema: Ili2pgSchema): string[] {
  const { name, sequence, tables } = schema;
  const min = sequence.min === undefined ? "" : ` MINVALUE ${sequence.min}`;
  const max = sequence.max === undefined ? "" : ` MAXVALUE ${sequence.max}`;
  return [
    ...schema.extensions.map((extension) => `CREATE EXTENSION IF NOT EXISTS ${quoteName(extension)}`),
    ...(name === undefined ? [] : [`CREATE SCHEMA IF NOT EXISTS ${quoteName(name)}`]),
    `CREATE SEQUENCE ${qualified(schema, sequence.name)}${min}${max}`,
    ...tables.flatMap((table) => [
      createTable(schema, table),
      ...table.indexes.map((index) => createIndex(schema, table, index)),
      ...comments(schema, table),
    ]),
    ...tables.flatMap((table) => table.foreignKeys.map((key) => addForeignKey(schema, table, key))),
    ...tables.flatMap(({ name: table, contents }) =>
      insertRows(qualified(schema, table), contents?.rows, contents?.stamped),
    ),
  ];
}

function createTable(schema: Place, { name, columns, primaryKey, checks }: Table): string {
  const lines = [
    ...columns.map((column) => columnDefinition(schema, column)),
    ...(primaryKey.length > 0 ? [`PRIMARY KEY (${primaryKey.join(", ")})`] : []),
    ...checks.map(({ name, condition }: Check) => `CONSTRAINT ${name} CHECK (${condition})`),
  ];
  return `CREATE TABLE ${qualified(schema, name)} (\n  ${lines.join(",\n  ")}\n)`;
}

function columnDefinition(schema: Place, column: Column): string {
  const defaults = {
    sequence: `nextval(${literal(qualified(schema, schema.sequence.name))})`,
    uuid: "uuid_generate_v4()",
  };
  const fallback = column.default ? ` DEFAULT ${defaults[column.default]}` : "";
  return `${column.name} ${column.type}${column.notNull ? " NOT NULL" : ""}${fallback}`;
}

function createIndex(schema: Place, table: Table, { name, kind, keys }: Index): string {
  const on = `${qualified(schema, table.name)}${kind === "gist" ? " USING gist" : ""}`;
  return `CREATE ${kind === "unique" ? "UNIQUE " : ""}INDEX ${name} ON ${on} (${keys.join(", ")})`;
}

function comments(schema: Place, table: Table): string[] {
  const name = qualified(schema, table.name);
  const on = (object: string, comment: string | undefined) =>
    comment ? [`COMMENT ON ${object} IS ${literal(comment)}`] : [];
  return [
    ...on(`TABLE ${name}`, table.comment),
    ...table.columns.flatMap((column) => on(`COLUMN ${name}.${column.name}`, column.comment)),
  ];
}

function addForeignKey(schema: Place, table: Table, key: ForeignKey): string {
  return (
    `ALTER TABLE ${qualified(schema, table.name)} ADD CONSTRAINT ${key.name} FOREIGN KEY (${key.column}) ` +
    `REFERENCES ${qualified(schema, key.table)} DEFERRABLE INITIALLY DEFERRED`
  );
}

/** Returns one INSERT for all the rows, or no statement if there are none. `stamped` names a column that gets the time. */
export function insertRows(table: string, rows: readonly Record<string, unknown>[] = [], stamped?: string): string[] {
  const columns = Object.keys(rows[0] ?? {});
  const tuples = rows.map((row) => [
    ...columns.map((name) => literal((row[name] ?? null) as Row[string])),
    ...(stamped ? ["now()"] : []),
  ]);
  const names = [...columns, ...(stamped ? [stamped] : [])].join(", ");
  const values = tuples.map((tuple) => `  (${tuple.join(", ")})`).join(",\n");
  return rows.length === 0 ? [] : [`INSERT INTO ${table} (${names}) VALUES\n${values}`];
}

export function qualified(schema: Pick<Place, "name">, name: string): string {
  return schema.name === undefined ? name : `${quoteName(schema.name)}.${name}`;
}

const ESCAPES: Record<string, string> = { "\\": "\\\\", "\n": "\\n", "\r": "\\r" };

/**
 * Writes a value in SQL, on one line. A line break is escaped so that it survives a change of the file's line ends, and
 * so that no line of a model's text can pass for a migration's directive.
 */
export function literal(value: Row[string]): string {
  if (typeof value !== "string") return String(value).toUpperCase();
  const quoted = `'${value.replaceAll("'", "''")}'`;
  const escaped = quoted.replace(/[\\\n\r]/g, (character) => ESCAPES[character] ?? character);
  return escaped === quoted ? quoted : `E${escaped}`;
}
