import type { Db } from "../../src/index.js";
import { qualified, quoteName } from "../sql-text.js";

// A change of a column's type resets how the column is stored. The indexes and statistics objects that PostgreSQL builds
// again lose their settings, and those of partitions their names too.

/** What PostgreSQL would forget about some tables and materialized views. */
export interface Settings {
  /** The relations' names, which outlast their oids. */
  relations: string[];
  /** A statement for each setting that is not the default. */
  statements: string[];
  indexes: PartitionIndex[];
}

interface PartitionIndex {
  /** The partition, with the index of the topmost table that this index is a part of. */
  place: string;
  schema: string;
  name: string;
}

const RELATIONS = "(SELECT name::regclass FROM json_array_elements_text($1::text::json) name)";

/** The catalog has attcompression from PostgreSQL 14 on, and stxstattarget from 13 on. */
const STATEMENTS = `
  SELECT statement FROM (
    SELECT unnest(ARRAY[
      alteration || 'STORAGE ' || CASE nullif(attstorage, typstorage)
        WHEN 'p' THEN 'PLAIN' WHEN 'e' THEN 'EXTERNAL' WHEN 'm' THEN 'MAIN' WHEN 'x' THEN 'EXTENDED' END,
      alteration || 'COMPRESSION ' || CASE to_jsonb(a) ->> 'attcompression' WHEN 'p' THEN 'pglz' WHEN 'l' THEN 'lz4' END])
    FROM pg_attribute a JOIN pg_type t ON t.oid = atttypid, format('ALTER TABLE ONLY %s ALTER %I SET ', attrelid::regclass, attname) alteration
    WHERE attrelid IN ${RELATIONS} AND attnum > 0
    UNION ALL
    SELECT format('ALTER INDEX %s ALTER %s SET STATISTICS %s', indexrelid::regclass, attnum, attstattarget)
    FROM pg_index JOIN pg_attribute ON attrelid = indexrelid WHERE indrelid IN ${RELATIONS} AND attstattarget >= 0
    UNION ALL
    SELECT unnest(ARRAY[
      format('COMMENT ON INDEX %s IS ', indexrelid::regclass) || quote_literal(obj_description(indexrelid, 'pg_class')),
      CASE WHEN indisclustered THEN format('ALTER TABLE %s CLUSTER ON %I', indrelid::regclass, relname) END])
    FROM pg_index JOIN pg_class ON oid = indexrelid WHERE indrelid IN ${RELATIONS}
    UNION ALL
    SELECT unnest(ARRAY[
      alteration || 'OWNER TO ' || stxowner::regrole,
      alteration || 'SET STATISTICS ' || nullif(to_jsonb(s) ->> 'stxstattarget', '-1')])
    FROM pg_statistic_ext s, format('ALTER STATISTICS %s.%I ', stxnamespace::regnamespace, stxname) alteration
    WHERE stxrelid IN ${RELATIONS}
  ) settings (statement) WHERE statement IS NOT NULL`;

const PARTITION_INDEXES = `
  SELECT format('%s %s', indrelid, pg_partition_root(indexrelid)) AS place, nspname::text AS schema, relname::text AS name
  FROM pg_index JOIN pg_class c ON c.oid = indexrelid JOIN pg_namespace n ON n.oid = relnamespace
  WHERE indrelid IN ${RELATIONS} AND relispartition`;

export async function readSettings(db: Db, relations: string[]): Promise<Settings> {
  const values = [JSON.stringify(relations)];
  const rows = await db.query<{ statement: string }>(STATEMENTS, values);
  const indexes = await db.query<PartitionIndex>(PARTITION_INDEXES, values);
  return { relations, statements: rows.map(({ statement }) => statement), indexes };
}

export async function restoreSettings(db: Db, { relations, statements, indexes }: Settings): Promise<void> {
  const renamed = (await readSettings(db, relations)).indexes.flatMap((now, index) => {
    const name = indexes.find(({ place }) => place === now.place)?.name ?? now.name;
    return name === now.name ? [] : [{ now, passing: { ...now, name: `_migrate_index_${index}` }, name }];
  });
  // One index may have got the name that another had.
  for (const { now, passing } of renamed) await db.query(`ALTER INDEX ${qualified(now)} RENAME TO ${passing.name}`);
  for (const { passing, name } of renamed)
    await db.query(`ALTER INDEX ${qualified(passing)} RENAME TO ${quoteName(name)}`);
  const present = new Set((await readSettings(db, relations)).statements);
  for (const statement of statements) if (!present.has(statement)) await db.query(statement);
}
