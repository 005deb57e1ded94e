import type { Row } from "../migration.js";
import { refuseHidden } from "./hidden.js";
import type { HistoryTables, Table } from "./tables.js";

/** The comment that yoyo puts on the log rows that it makes from a version 1 table. */
export const UPGRADE_COMMENT = "this log entry created automatically by an internal schema upgrade";

export const POGO_TABLE = "_pogo_migration";

/** A history that is not yet in today's tables. Readers read it in place, and the first write takes it over. */
export interface Inherited {
  from: "yoyo-1" | "log" | "pogo";
  /** Each row has the `id` of an applied migration and the `stamp` of when it was applied. */
  rows: Row[];
}

/** Finds a history to take over. `versions` is the result of `readVersions`. */
export async function readInherited(
  tables: HistoryTables,
  existing: Map<Table, string[]>,
  versions: { yoyo: number },
): Promise<Inherited | undefined> {
  const { timestampText } = tables.backend.dialect;
  const columns = existing.get("migration");
  if (columns?.includes("ctime") && columns.includes("id") && !columns.includes("migration_hash")) {
    const sql = `SELECT id, ${timestampText("ctime")} AS stamp FROM ${tables.name("migration")}`;
    return { from: "yoyo-1", rows: await tables.select(sql) };
  }
  // Where DDL commits by itself, an upgrade can die after dropping the old table. The log has its rows by then.
  if (existing.has("log") && versions.yoyo <= 0 && !(await hasVersionRow(tables, existing))) {
    const rows = await tables.select(
      `SELECT migration_id AS id, ${timestampText("created_at_utc")} AS stamp FROM ${tables.name("log")}
       WHERE comment = ${tables.literal(UPGRADE_COMMENT)}`,
    );
    if (rows.length > 0) return { from: "log", rows };
  }
  if (columns && (existing.has("version") || !columns.includes("migration_hash"))) return undefined;
  const pogo = await readPogo(tables);
  if (!pogo || !columns) return pogo && { from: "pogo", rows: pogo };
  // `pogo migrate-yoyo` leaves yoyo's table behind, as it was on that day.
  const yoyo = await tables.select(
    `SELECT migration_id AS id, ${timestampText("applied_at_utc")} AS stamp FROM ${tables.name("migration")}`,
  );
  const known = new Set(yoyo.map(({ id }) => id));
  const later = pogo.filter(({ id }) => !known.has(id));
  return later.length > 0 ? { from: "pogo", rows: [...yoyo, ...later] } : undefined;
}

/** Reads the `id` and `stamp` of each migration that pogo has applied in this schema, if pogo has a table. */
export async function readPogo(tables: HistoryTables): Promise<Row[] | undefined> {
  const from = await pogoRows(tables);
  const stamp = tables.backend.dialect.timestampText("(applied AT TIME ZONE 'UTC')");
  return from ? tables.select(`SELECT migration_id AS id, ${stamp} AS stamp FROM ${from} ORDER BY applied`) : undefined;
}

/**
 * Deletes this schema's rows from pogo's table. Otherwise a schema that is dropped and made again would inherit its old
 * history.
 */
export async function forgetInherited(tables: HistoryTables): Promise<void> {
  const pogo = await pogoRows(tables);
  if (pogo) await tables.backend.query(`DELETE FROM ${pogo}`);
}

async function hasVersionRow(tables: HistoryTables, existing: Map<Table, string[]>): Promise<boolean> {
  return existing.has("yoyoVersion") && (await tables.select(`SELECT 1 FROM ${tables.name("yoyoVersion")}`)).length > 0;
}

/** What follows FROM for this schema's rows. pogo keeps those of every schema in `public`. */
async function pogoRows({ backend, literal }: HistoryTables): Promise<string | undefined> {
  const { schema } = backend;
  const columns = schema && (await backend.columns([POGO_TABLE], "public")).get(POGO_TABLE);
  // pogo builds in the next schema of a list whose first is missing, and keys its rows by the list as it is written.
  if (!columns || !(schema.searchPath?.includes(",") || (await schema.exists()))) return undefined;
  await refuseHidden(backend, [backend.table(POGO_TABLE, "public")]);
  const owner = columns.includes("schema_name") ? "schema_name" : literal("public");
  return `${backend.table(POGO_TABLE, "public")} WHERE ${owner} = ${literal(schema.searchPath ?? schema.name)}`;
}
