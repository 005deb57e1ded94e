import { type Db, MigrateError } from "../../src/index.js";
import { nearest } from "../../src/text/phrases.js";
import { findRelation, unquoted } from "../relations.js";
import { qualified, quoteName } from "../sql-text.js";
import type { Findings } from "./findings.js";
import type { Request } from "./request.js";

/** A geometry column of a table. */
export interface GeometryColumn {
  /** The table's oid, schema and name. */
  oid: string;
  schema: string;
  name: string;
  column: string;
  /** The column as messages and `except` name it. */
  label: string;
  /** The kind of geometry with its Z and M, such as "PointZM". Null if the column is declared as plain `geometry`. */
  kind: string | null;
  /** The declared SRID, which is 0 if the column takes any. */
  srid: number;
}

interface Candidate extends GeometryColumn {
  /** Says why the column cannot be altered, if it cannot. */
  obstacle: string | null;
  /** The columns of parent tables that this column is inherited from. */
  parents: string[];
}

/** Lists each column that holds geometry. The view geometry_columns lacks domains and arrays, and drops the Z of a type. */
const CANDIDATES = `
  WITH RECURSIVE holder (oid, typmod, wrapper) AS (
    SELECT 'geometry'::regtype::oid, -1, NULL::text
    UNION
    SELECT t.oid, greatest(t.typtypmod, holder.typmod),
      CASE WHEN t.typtype = 'd' THEN 'a domain' WHEN t.typtype = 'c' THEN 'a composite type' ELSE 'an array' END
    FROM holder, LATERAL (
      SELECT oid, typtypmod, typtype FROM pg_type WHERE holder.oid IN (typbasetype, typelem)
      UNION ALL
      SELECT reltype, atttypmod, 'c' FROM pg_attribute JOIN pg_class ON pg_class.oid = attrelid
      WHERE relkind = 'c' AND atttypid = holder.oid
    ) t
  )
  SELECT c.oid::text, nspname::text AS schema, relname::text AS name, attname::text AS "column",
    concat_ws('.', nspname, relname, attname) AS label,
    CASE WHEN atttypmod >= 0 THEN postgis_typmod_type(atttypmod) END AS kind,
    postgis_typmod_srid(greatest(atttypmod, holder.typmod)) AS srid,
    CASE WHEN wrapper IS NOT NULL THEN format('has %s of geometry as its type (%s)', wrapper, format_type(atttypid, atttypmod))
      WHEN attgenerated <> '' THEN 'is a generated column'
      WHEN relkind = 'f' THEN 'belongs to a foreign table' END AS obstacle,
    (SELECT coalesce(json_agg(concat_ws('.', pn.nspname, p.relname, pa.attname)), '[]')
      FROM pg_inherits JOIN pg_class p ON p.oid = inhparent JOIN pg_namespace pn ON pn.oid = p.relnamespace
      JOIN pg_attribute pa ON pa.attrelid = p.oid AND pa.attname = a.attname WHERE inhrelid = c.oid) AS parents
  FROM pg_attribute a JOIN holder ON holder.oid = atttypid
  JOIN pg_class c ON c.oid = attrelid JOIN pg_namespace n ON n.oid = relnamespace
  WHERE relkind IN ('r', 'p', 'f') AND attnum > 0 AND NOT attisdropped AND NOT pg_is_other_temp_schema(n.oid)
  ORDER BY nspname, relname, attnum`;

export interface Selection {
  /** The columns to alter. */
  columns: GeometryColumn[];
  /** Those columns, and the columns of partitions and child tables that change with them. */
  affected: GeometryColumn[];
  /** The other columns of the database that are declared with the old SRID. */
  staying: GeometryColumn[];
}

/** Finds the columns that a request means, and locks their tables. */
export async function selectGeometry(db: Db, request: Request, findings: Findings): Promise<Selection> {
  const all = await db.query<Candidate>(CANDIDATES);
  const named = await namedBy(db, request, all);
  const withDescendants = (roots: Candidate[]): Candidate[] => {
    const found = new Set(roots);
    for (const { label } of found) for (const it of all) if (it.parents.includes(label)) found.add(it);
    return [...found];
  };
  const labels = new Set(named.map(({ label }) => label));
  const columns: Candidate[] = [];
  for (const candidate of named.filter(({ parents }) => !parents.some((parent) => labels.has(parent))))
    if (await isToChange(db, request, candidate, findings)) columns.push(candidate);
  const affected = withDescendants(columns);
  for (const { label, obstacle } of affected) if (obstacle) findings.problems.push(`${label} ${obstacle}.`);
  if (columns.length === 0 && findings.problems.length === 0)
    findings.problems.push(
      `No geometry column of ${request.table ?? request.schemas?.join(", ")} has SRID ${request.from}.`,
    );
  return { columns, affected, staying: all.filter((it) => it.srid === request.from && !affected.includes(it)) };
}

/** Says whether an entry of `except` names this column or its table. */
export function covers(entry: string, { label, schema, name }: GeometryColumn): boolean {
  return entry === label || entry === `${schema}.${name}`;
}

async function namedBy(
  db: Db,
  { table, column, schemas = [], except = [] }: Request,
  all: Candidate[],
): Promise<Candidate[]> {
  const fail = (problem: string): MigrateError => new MigrateError("SCHEMA_ERROR", problem);
  for (const name of except) {
    const hint = nearest(
      name,
      all.map(({ label }) => label),
    );
    if (!all.some((it) => covers(name, it)))
      throw fail(`"${name}" in the option except is neither a geometry column nor a table that has one.${hint}`);
  }
  const wanted = all.filter((it) => !except.some((name) => covers(name, it)));
  if (table === undefined) {
    const rows = await db.sql<{ name: string }>`SELECT nspname::text AS name FROM pg_namespace`;
    const known = rows.map(({ name }) => name);
    const found = schemas.map((written) => {
      const name = [unquoted(written), written.toLowerCase()].find((it) => known.includes(it));
      if (name === undefined) throw fail(`The schema "${written}" does not exist.${nearest(written, known)}`);
      return name;
    });
    return wanted.filter(({ schema }) => found.includes(schema));
  }
  const { oid, schema, name } = await findRelation(db, table);
  const own = wanted.filter((it) => it.oid === oid);
  if (column === undefined) return own;
  const found =
    own.find((it) => it.column === unquoted(column)) ?? own.find((it) => it.column === column.toLowerCase());
  if (found) return [found];
  const hint = nearest(
    column,
    own.map((it) => it.column),
  );
  throw fail(`${schema}.${name} is not a table with a geometry column "${column}".${hint}`);
}

async function isToChange(
  db: Db,
  request: Request,
  candidate: Candidate,
  { problems, warnings }: Findings,
): Promise<boolean> {
  const { from, to, isRollback } = request;
  const { label, obstacle, parents, srid } = candidate;
  const isNamed = request.column !== undefined;
  const advice = isNamed ? "" : " To leave the column unchanged, list it in the option except.";
  if (obstacle && (srid === from || srid === 0)) {
    problems.push(`${label} ${obstacle}, which changeSrid cannot alter.${advice}`);
    return false;
  }
  // Nothing may write to the table between the checks and the change.
  if (!obstacle && [0, from].includes(srid))
    await db.query(`LOCK TABLE ${qualified(candidate)} IN ACCESS EXCLUSIVE MODE`);
  const srids = srid === 0 ? await sridsIn(db, candidate) : [srid];
  const others = srids.filter((it) => it !== from).join(", ");
  const has = srid === 0 ? `has values with SRID ${others}` : `has SRID ${others}`;
  if (others === "") {
    if (parents.length === 0) return true;
    problems.push(
      `${label} is inherited from ${parents.join(", ")}. Change the parent's column, and the inherited column changes with it.`,
    );
  } else if (isNamed || srids.includes(from)) problems.push(`${label} ${has}, where ${from} is expected.${advice}`);
  else if (srids.includes(to) && !isRollback)
    problems.push(`${label} ${has} already, so a rollback would wrongly change the column to the old SRID.${advice}`);
  else warnings.push(`${label} ${has}, so it is left as it is.`);
  return false;
}

async function sridsIn(db: Db, candidate: GeometryColumn): Promise<number[]> {
  const column = quoteName(candidate.column);
  const rows = await seeingAllRows(db, candidate, () =>
    db.query<{ srid: number }>(
      `SELECT DISTINCT ST_SRID(${column}) AS srid FROM ${qualified(candidate)} WHERE ${column} IS NOT NULL ORDER BY 1`,
    ),
  );
  return rows.map(({ srid }) => srid);
}

/**
 * Forced policies would hide rows from the table's owner, and the change rewrites those rows too. If `read` fails, the
 * caller's savepoint forces the policies again.
 */
export async function seeingAllRows<T>(db: Db, table: GeometryColumn, read: () => Promise<T>): Promise<T> {
  const forced = await db.sql`SELECT 1 FROM pg_class WHERE oid = ${table.oid}::text::oid AND relforcerowsecurity`;
  if (forced.length === 0) return read();
  await db.query(`ALTER TABLE ${qualified(table)} NO FORCE ROW LEVEL SECURITY`);
  const result = await read();
  await db.query(`ALTER TABLE ${qualified(table)} FORCE ROW LEVEL SECURITY`);
  return result;
}
