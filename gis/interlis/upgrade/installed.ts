import { MigrateError, type PartialTarget, type Row } from "../../../src/index.js";
import { literal, qualified } from "../ili2pg/sql.js";

export type Select = Parameters<PartialTarget["describe"]>[0];

/** What a database has of a schema that ili2pg or an earlier migration made, whichever model it was made of. */
export interface Installed {
  /** The PostgreSQL schema's name. */
  schema: string;
  /** The columns of each table that belongs to the models, by the table's name. */
  tables: Map<string, string[]>;
  /** The type of each column, by `table.column`. */
  types: Map<string, string>;
  /** The rows of each table that describes the models or lists an enumeration, without ids and times. */
  rows: Map<string, Row[]>;
  /** The table whose ids a column holds, by `table.column`. */
  references: Map<string, string>;
  /** The checks that mention the column `t_type`. */
  typeChecks: { table: string; name: string }[];
}

/** The tables of ili2pg whose rows come from imports of data, and not from the models. */
const LOGS = /^t_ili2db_(basket|dataset|import.*)$/;
const ENUMERATION_COLUMNS = ["ilicode", "itfcode", "inactive", "dispname"];

export function isEnumeration(columns: readonly string[]): boolean {
  return ENUMERATION_COLUMNS.every((name) => columns.includes(name));
}

/** Reads the tables in the schema of this name, or else in the current schema. */
export async function readInstalled(select: Select, name: string | undefined): Promise<Installed> {
  const schema = name ?? String((await select("SELECT current_schema() AS name"))[0]?.name);
  const inSchema = `relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = ${literal(schema)})`;
  const all = new Map<string, string[]>();
  const types = new Map<string, string>();
  for (const { relname, attname, type } of await select(
    `SELECT relname, attname, format_type(atttypid, atttypmod) AS type
     FROM pg_class c JOIN pg_attribute ON attrelid = c.oid
     WHERE ${inSchema} AND relkind = 'r' AND attnum > 0 AND NOT attisdropped ORDER BY relname, attnum`,
  )) {
    all.set(String(relname), [...(all.get(String(relname)) ?? []), String(attname)]);
    types.set(`${relname}.${attname}`, String(type));
  }

  const from = (table: string): string => qualified({ name: schema }, table);
  const mapped = new Set<unknown>();
  if (all.has("t_ili2db_classname")) {
    const names = await select(
      `SELECT lower(sqlname) AS name FROM ${from("t_ili2db_classname")} UNION SELECT lower(colowner) FROM ${from("t_ili2db_attrname")}`,
    );
    for (const row of names) mapped.add(row.name);
  }
  const tables = new Map([...all].filter(([table]) => /^t_ili2db_\w+$/.test(table) || mapped.has(table)));

  const rows = new Map<string, Row[]>();
  for (const [table, columns] of tables) {
    if (table.startsWith("t_ili2db_") ? LOGS.test(table) : !isEnumeration(columns)) continue;
    const list = columns.filter((column) => column !== "t_id" && column !== "importdate" && /^\w+$/.test(column));
    const texts = list.map((column) => `${column}::text`).join(", ");
    rows.set(table, await select(`SELECT ${texts} FROM ${from(table)} ORDER BY ${texts}`));
  }

  const keys = await select(
    `SELECT relname || '.' || attname AS name, (SELECT relname FROM pg_class WHERE oid = confrelid) AS target
     FROM pg_constraint JOIN pg_class c ON c.oid = conrelid JOIN pg_attribute ON attrelid = conrelid AND attnum = conkey[1]
     WHERE contype = 'f' AND ${inSchema}`,
  );
  const checks = await select(
    `SELECT relname, conname FROM pg_constraint JOIN pg_class c ON c.oid = conrelid
     JOIN pg_attribute ON attrelid = conrelid AND attnum = ANY (conkey)
     WHERE contype = 'c' AND attname = 't_type' AND ${inSchema} ORDER BY 1, 2`,
  );
  const references = new Map([
    ...describedReferences(rows.get("t_ili2db_column_prop") ?? []),
    ...keys.map((key) => [String(key.name), String(key.target)] as const),
  ]);
  const typeChecks = checks.map(({ relname, conname }) => ({ table: String(relname), name: String(conname) }));
  return { schema, tables, types, rows, references, typeChecks };
}

/** Reads what each `table.column` points at from the rows of `t_ili2db_column_prop`, which say so even without createFk. */
export function describedReferences(properties: readonly Row[]): [column: string, table: string][] {
  return properties
    .filter(({ tag }) => tag === "ch.ehi.ili2db.foreignKey")
    .map((row) => [`${row.tablename}.${row.columnname}`.toLowerCase(), String(row.setting).toLowerCase()]);
}

/** Throws if the migrations build ili2pg's tables without their rows, since nothing then says what the tables stand for. */
export function refuseUndescribed({ rows, schema }: Installed): void {
  if (rows.get("t_ili2db_model")?.length !== 0) return;
  throw new MigrateError(
    "CANNOT_GENERATE",
    `The migrations create ili2pg's tables in the schema ${schema}, but not the rows that describe the model.\n` +
      "To adopt a schema that ili2pg made, generate the first migration from the model that the schema was made from, and record that migration with migrate mark.",
  );
}

/** Gives a line for each row that follows from the models. */
export function describeRows({ rows }: Installed): string[] {
  // The columns of a table are in another order once a migration has added one.
  const line = (row: Row): string => JSON.stringify(row, Object.keys(row).sort());
  return [...rows].flatMap(([table, own]) => own.map((row) => `${table} ${line(row)}`));
}
