import type { Column, ColumnType, Settings, Simple } from "../model.js";
import { literal } from "../sql.js";
import { basics, type Reader, reader } from "./catalogue.js";
import { either, type ForeignOption, foreignOptions, foreignSettings, settingIf, storageSettings } from "./settings.js";
import { COLLATION, RELATION } from "./tables.js";

/** Follows a column's type down through domains and arrays. */
const COLUMN_TYPE = `(
  WITH RECURSIVE below (id, modifier, is_array, depth) AS (
    SELECT atttypid, atttypmod, false, 0
    UNION ALL
    SELECT CASE typtype WHEN 'd' THEN typbasetype ELSE typelem END, CASE typtype WHEN 'd' THEN typtypmod ELSE modifier END,
      is_array OR typtype <> 'd', depth + 1
    FROM below JOIN pg_type ON pg_type.oid = id WHERE typtype = 'd' OR (typelem <> 0 AND typlen = -1)
  )
  SELECT json_build_object('sql', format_type(atttypid, atttypmod), 'base', format_type(id, -1),
    'underlying', format_type(id, modifier), 'array', is_array, 'textual', typcategory = 'S')
  FROM below JOIN pg_type ON pg_type.oid = id ORDER BY depth DESC LIMIT 1)`;

const ATTRIBUTES = "rel o JOIN pg_attribute ON attrelid = o.oid AND attnum > 0 AND NOT attisdropped";

/** Returns SQL that is true for a NOT NULL constraint that says no more than the words NOT NULL after a column do. */
export function isPlainNotNull(row: string): string {
  return `(${row}.convalidated AND NOT ${row}.connoinherit AND (${row}.conname ~ '._.+_not_null[0-9]*$' OR NOT ${row}.conislocal))`;
}

interface ColumnRow extends Pick<Column, "relation" | "plain" | "position" | "collation" | "local" | "partitions"> {
  type: ColumnType;
  typeHasDefault: boolean;
  holder: string;
  notNull: boolean;
  constrained: boolean;
  notNullComment: [name: string, text: string] | null;
  expression: string | null;
  stored: boolean;
  parent: string | null;
  storage: string | null;
  usualStorage: string;
  compression: string | null;
  statistics: number | null;
  options: string[];
  foreignOptions: ForeignOption[];
}

const HOLDER = `CASE relkind WHEN 'f' THEN 'FOREIGN TABLE ' WHEN 'v' THEN 'VIEW ' WHEN 'm' THEN 'MATERIALIZED VIEW '
  ELSE 'TABLE ' END`;
export const STORAGE_NAME =
  "WHEN 'p' THEN 'PLAIN' WHEN 'e' THEN 'EXTERNAL' WHEN 'm' THEN 'MAIN' WHEN 'x' THEN 'EXTENDED'";

/** Returns SQL for the id of the relation `alias`. */
export function relationId(alias: string): string {
  return `${HOLDER.replace("relkind", `${alias}.relkind`)} || ${alias}.oid::regclass::text`;
}

export function columns(version: number): Reader {
  const notNullConstraint = "pg_constraint k WHERE conrelid = attrelid AND contype = 'n' AND conkey[1] = attnum";
  return reader<ColumnRow>({
    kind: "columns",
    catalogue: "pg_class",
    from: `${ATTRIBUTES} JOIN pg_type t ON t.oid = atttypid`,
    where: "relkind IN ('r', 'p', 'f', 'm')",
    subId: "attnum",
    select: {
      ...RELATION,
      name: "quote_ident(attname)",
      relation: RELATION.name,
      holder: relationId("o"),
      plain: "attname",
      position: "attnum",
      type: COLUMN_TYPE,
      typeHasDefault: "t.typdefault IS NOT NULL",
      collation: COLLATION,
      notNull: "attnotnull",
      constrained: `EXISTS (SELECT FROM ${notNullConstraint} AND NOT ${isPlainNotNull("k")})`,
      notNullComment: `(SELECT json_build_array(quote_ident(conname), obj_description(k.oid, 'pg_constraint'))
        FROM ${notNullConstraint} AND ${isPlainNotNull("k")} AND obj_description(k.oid, 'pg_constraint') IS NOT NULL)`,
      expression: `(SELECT pg_get_expr(adbin, adrelid) FROM pg_attrdef
        WHERE adrelid = attrelid AND adnum = attnum AND attgenerated <> '')`,
      stored: "attgenerated = 's'",
      local: "attislocal",
      parent: `(SELECT inhparent::regclass::text FROM pg_inherits i WHERE inhrelid = o.oid AND EXISTS
        (SELECT FROM pg_attribute a WHERE a.attrelid = inhparent AND a.attname = pg_attribute.attname) ORDER BY inhseqno LIMIT 1)`,
      partitions: `EXISTS (SELECT FROM pg_depend WHERE (classid, objid, objsubid, refobjid, deptype)
        = ('pg_class'::regclass, o.oid, attnum, o.oid, 'i'))`,
      storage: `CASE nullif(attstorage, typstorage) ${STORAGE_NAME} END`,
      usualStorage: `CASE typstorage ${STORAGE_NAME} END`,
      compression: version >= 14 ? "CASE attcompression WHEN 'p' THEN 'pglz' WHEN 'l' THEN 'lz4' END" : "NULL",
      statistics: "nullif(attstattarget, -1)",
      // Recent releases keep a version of their own, pg_attver, among the options of every column.
      options: "ARRAY(SELECT option FROM unnest(attoptions) AS option WHERE option !~ '^pg_attver=')",
      foreignOptions: foreignOptions("attfdwoptions"),
    },
    parts(row) {
      const { name, relation, holder, expression, stored, parent, local, constrained } = row;
      const common = basics("COLUMN", `${relation}.${name}`, "table", "");
      const settings = columnSettings(`ALTER TABLE ONLY ${relation} ALTER COLUMN ${name}`, row);
      // The column of a materialized view is a part only for the sake of its settings.
      if (holder.startsWith("MATERIALIZED"))
        return [{ ...common, kind: "simple", drop: "", rank: -1, relation, holder, needs: [holder], settings }];
      const { plain, position, type, collation, partitions, typeHasDefault } = row;
      return [
        {
          ...{ ...common, name, relation, holder, needs: [holder], settings },
          ...{ plain, position, type, collation, local, partitions, constrained, typeHasDefault },
          kind: "column",
          drop: `ALTER TABLE ${relation} DROP COLUMN ${name}`,
          notNull: row.notNull && !constrained,
          generated: expression === null ? null : { expression, stored },
          copy: parent ? { of: `COLUMN ${parent}.${name}`, automatic: !local } : undefined,
        },
      ];
    },
  });
}

function columnSettings(alter: string, row: ColumnRow): Settings {
  const { storage, compression, statistics } = row;
  const [constraint, comment] = row.notNullComment ?? [];
  const commentOn = `COMMENT ON CONSTRAINT ${constraint} ON ${row.relation} IS`;
  return {
    ...settingIf(storage, "storage", ...either(`${alter} SET STORAGE`, String(storage), row.usualStorage)),
    ...settingIf(compression, "compression", ...either(`${alter} SET COMPRESSION`, String(compression), "default")),
    ...settingIf(statistics, "statistics", ...either(`${alter} SET STATISTICS`, String(statistics), "-1")),
    ...storageSettings(alter, row.options, false),
    ...foreignSettings(alter, row.foreignOptions, false),
    ...settingIf(comment, "not null comment", ...either(commentOn, literal(comment ?? ""), "NULL")),
  };
}

export const DEFAULTS: Reader = reader<{ relation: string; of: string; expression: string; volatile: boolean }>({
  kind: "columns",
  catalogue: "pg_attrdef",
  from: "rel JOIN pg_attrdef o ON adrelid = rel.oid JOIN pg_attribute ON attrelid = adrelid AND attnum = adnum",
  where: "attgenerated = ''",
  select: {
    name: "quote_ident(attname)",
    schema: "nspname",
    table: "relname",
    relation: "adrelid::regclass::text",
    of: relationId("rel"),
    expression: "pg_get_expr(adbin, adrelid)",
    // pg_depend does not record the server's own functions, so they are looked up in the stored tree.
    volatile: `EXISTS (SELECT FROM regexp_matches(adbin::text, ':(?:op)?funcid ([0-9]+)', 'g') AS called
      JOIN pg_proc ON pg_proc.oid = called[1]::oid WHERE provolatile = 'v')`,
  },
  parts({ name, relation, of, expression, volatile }): Simple[] {
    const alter = `ALTER TABLE ONLY ${relation} ALTER COLUMN ${name}`;
    const part = basics("DEFAULT OF", `${relation}.${name}`, "table", `${alter} SET DEFAULT ${expression}`);
    const holder = of.startsWith("VIEW") ? of : `COLUMN ${relation}.${name}`;
    const clause = of.startsWith("VIEW") ? undefined : `DEFAULT ${expression}`;
    return [{ ...part, kind: "default", drop: `${alter} DROP DEFAULT`, relation, holder, clause, volatile }];
  },
});
