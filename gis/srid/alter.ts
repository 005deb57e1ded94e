import type { Db } from "../../src/index.js";
import { qualified, quoteName } from "../sql-text.js";
import type { GeometryColumn } from "./columns.js";
import type { Request } from "./request.js";
import type { Move } from "./systems.js";

/** Rewrites each table once. That fires no row trigger, and PostgreSQL rebuilds the indexes. */
export async function alterColumns(
  db: Db,
  { from, to }: Request,
  columns: readonly GeometryColumn[],
  move: Move,
): Promise<void> {
  for (const table of new Set(columns.map(qualified))) {
    const clauses = columns
      .filter((it) => qualified(it) === table)
      .map(({ column, kind, srid }) => {
        // A column that takes any SRID goes on doing so.
        const type = kind === null ? "geometry" : `geometry(${kind}, ${srid === from ? to : srid})`;
        return `ALTER ${quoteName(column)} TYPE ${type} USING ${move.of(quoteName(column))}`;
      });
    await db.query(`ALTER TABLE ${table} ${clauses.join(", ")}`);
  }
}

/** PostgreSQL alters no table for which a deferred check of this transaction is waiting, so those checks run now. */
export async function settleDeferredChecks(db: Db, columns: readonly GeometryColumn[]): Promise<void> {
  const constraints = await db.sql<{ name: string; deferred: boolean }>`
    SELECT DISTINCT format('%s.%I', connamespace::regnamespace, conname) AS name, condeferred AS deferred
    FROM pg_trigger JOIN pg_constraint c ON c.oid = tgconstraint
    WHERE condeferrable AND tgrelid = ANY (string_to_array(${columns.map(({ oid }) => oid).join()}, ',')::oid[])`;
  const deferred = constraints.filter((it) => it.deferred);
  if (constraints.length > 0)
    await db.query(`SET CONSTRAINTS ${constraints.map(({ name }) => name).join(", ")} IMMEDIATE`);
  if (deferred.length > 0) await db.query(`SET CONSTRAINTS ${deferred.map(({ name }) => name).join(", ")} DEFERRED`);
}

/** ili2pg records each column's SRID and the schema's, and imports and exports by those records. */
export async function updateIli2pg(db: Db, { from, to }: Request, columns: readonly GeometryColumn[]): Promise<void> {
  const exists = async (table: string): Promise<boolean> =>
    (await db.sql`SELECT 1 WHERE to_regclass(${table}::text) IS NOT NULL`).length > 0;
  const values = [String(from), String(to)];
  const hasOldSrid = "tag = 'ch.ehi.ili2db.srid' AND setting = $1";
  for (const schema of new Set(columns.map((it) => it.schema))) {
    const properties = qualified({ schema, name: "t_ili2db_column_prop" });
    const settings = qualified({ schema, name: "t_ili2db_settings" });
    if (!(await exists(properties))) continue;
    for (const { name, column } of columns.filter((it) => it.schema === schema)) {
      await db.query(
        `UPDATE ${properties} SET setting = $2 WHERE ${hasOldSrid} AND lower(tablename) = lower($3) AND lower(columnname) = lower($4)`,
        [...values, name, column],
      );
    }
    if (!(await exists(settings))) continue;
    await db.query(
      `UPDATE ${settings} SET setting = $2 WHERE tag = 'ch.ehi.ili2db.defaultSrsCode' AND setting = $1
       AND NOT EXISTS (SELECT FROM ${properties} WHERE ${hasOldSrid})`,
      values,
    );
  }
}
