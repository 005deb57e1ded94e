import { type Db, MigrateError } from "../../src/index.js";
import { byCodePoint } from "../../src/text/code-point-order.js";
import { nearest } from "../../src/text/phrases.js";
import { findRelation, type Relation, requirePostgres } from "../relations.js";

export interface Column {
  name: string;
  type: string;
  /** The expression that gives the column a value if an insert leaves it out. */
  fallback: string | null;
  isKey: boolean;
  isRequired: boolean;
  /** A "value" is computed from the row, and a "key" is an identity that is GENERATED ALWAYS. */
  generated: "value" | "key" | null;
}

export interface Table extends Relation {
  /** In Pirogue's order: the primary key, and then the others by name. */
  columns: Column[];
}

/** A foreign key of one column. */
export interface Link {
  column: string;
  target: string;
}

export async function readTable(db: Db, name: string): Promise<Table> {
  requirePostgres(db, "A Pirogue view");
  const relation = await findRelation(db, name, "public");
  const columns = await db.savepoint(async () => {
    // With this search path, PostgreSQL writes each name with its schema. A trigger runs under its caller's path.
    const [{ path } = { path: "" }] = await db.sql<{ path: string }>`SELECT current_setting('search_path') AS path`;
    await db.sql`SELECT set_config('search_path', 'pg_catalog', true)`;
    const rows = await db.sql<Column>`
      SELECT attname::text AS name, format_type(atttypid, atttypmod) AS type, attnotnull AS "isRequired",
        CASE WHEN attidentity <> '' THEN format('nextval(%L)', pg_get_serial_sequence(attrelid::regclass::text, attname))
          WHEN attgenerated = '' THEN pg_get_expr(adbin, adrelid) END AS fallback,
        EXISTS (SELECT FROM pg_constraint WHERE conrelid = attrelid AND contype = 'p' AND attnum = ANY (conkey)) AS "isKey",
        CASE WHEN attgenerated <> '' THEN 'value' WHEN attidentity = 'a' THEN 'key' END AS generated
      FROM pg_attribute LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
      WHERE attrelid = ${relation.oid}::oid AND attnum > 0 AND NOT attisdropped`;
    await db.sql`SELECT set_config('search_path', ${path}, true)`;
    return rows;
  });
  columns.sort((a, b) => Number(b.isKey) - Number(a.isKey) || byCodePoint(a.name, b.name));
  return { ...relation, columns };
}

export function faultOf({ schema, name }: Relation, problem: string): MigrateError {
  return new MigrateError("SCHEMA_ERROR", `${schema}.${name} ${problem}`);
}

/** Returns the column that the option `option` names. */
export function columnOf(table: Table, name: string, option: string): Column {
  const found = table.columns.find((it) => it.name === name);
  if (found) return found;
  const names = table.columns.map((it) => it.name);
  throw faultOf(table, `has no column "${name}", which ${option} names.${nearest(name, names)}`);
}

/** Returns the primary key, if the table has one of a single column. */
export function keyOf({ columns }: Table): Column | undefined {
  const keys = columns.filter(({ isKey }) => isKey);
  return keys.length === 1 ? keys[0] : undefined;
}

export function requireKey(table: Table): Column {
  const key = keyOf(table);
  if (key) return key;
  throw faultOf(table, "needs a primary key of one column.");
}

/** Finds the foreign key from one table to another. Of several, it takes the one that is also the primary key. */
export async function findLink(db: Db, from: Table, to: Table): Promise<Link> {
  const links = await db.sql<Link>`
    SELECT DISTINCT a.attname::text AS "column", b.attname::text AS target FROM pg_constraint
    JOIN pg_attribute a ON (a.attrelid, a.attnum) = (conrelid, conkey[1])
    JOIN pg_attribute b ON (b.attrelid, b.attnum) = (confrelid, confkey[1])
    WHERE contype = 'f' AND conrelid = ${from.oid}::oid AND confrelid = ${to.oid}::oid AND cardinality(conkey) = 1
    ORDER BY 1`;
  const link = links.length === 1 ? links[0] : links.find(({ column }) => column === keyOf(from)?.name);
  if (link) return link;
  const has =
    links.length === 0 ? "no foreign key" : `several foreign keys (${links.map((it) => it.column).join(", ")})`;
  throw faultOf(from, `has ${has} to ${to.schema}.${to.name}. Name the column to join on with fkey.`);
}

/** Finds the column by which a child's row refers to the primary key of its parent's row. */
export async function findReference(db: Db, child: Table, parent: Table, fkey?: string): Promise<Column> {
  if (fkey !== undefined) return columnOf(child, fkey, "fkey");
  const { column, target } = await findLink(db, child, parent);
  if (target === requireKey(parent).name) return columnOf(child, column, "a foreign key");
  throw faultOf(child, `refers to the column "${target}" of ${parent.name}, and must refer to its primary key.`);
}
