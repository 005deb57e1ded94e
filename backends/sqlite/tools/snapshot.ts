import type { Backend } from "../../../src/backend.js";
import { type SchemaObject, toSchemaObject } from "../../../src/schema/snapshot.js";
import { clausesOf, normalised } from "./definition.js";

// The pragmas fail on a broken view, or on a virtual table whose module is not loaded, so only plain tables are asked.
const SNAPSHOT = `
WITH t AS MATERIALIZED (
  SELECT l.name, l.type, l.wr, l.strict, m.sql
  FROM pragma_table_list AS l JOIN main.sqlite_master AS m ON m.name = l.name AND m.type = 'table'
  WHERE l.schema = 'main' AND l.type <> 'shadow' AND l.name NOT GLOB 'sqlite_*'
), plain AS MATERIALIZED (SELECT name FROM t WHERE type = 'table')
SELECT 'tables' AS kind, name AS tbl, NULL AS col, name,
  iif(type = 'table', 'TABLE' || iif(wr, ' WITHOUT ROWID', '') || iif(strict, ' STRICT', ''), NULL) AS definition, sql FROM t
UNION ALL
SELECT 'columns', plain.name, c.name, plain.name || '.' || c.name,
  trim(c.type || iif(c."notnull", ' NOT NULL', '') || iif(coalesce(upper(c.dflt_value), 'NULL') = 'NULL', '', ' DEFAULT ' || c.dflt_value) || iif(c.hidden = 3, ' STORED', '')), NULL
FROM plain, pragma_table_xinfo(plain.name, 'main') AS c
UNION ALL
SELECT 'constraints', plain.name, NULL, plain.name || ' PRIMARY KEY', '(' || group_concat(c.name, ', ' ORDER BY c.pk) || ')', NULL
FROM plain, pragma_table_info(plain.name, 'main') AS c WHERE c.pk > 0 GROUP BY plain.name
UNION ALL
SELECT 'constraints', plain.name, NULL,
  plain.name || ' UNIQUE (' || group_concat(c.name || iif(c.coll = 'BINARY', '', ' COLLATE ' || upper(c.coll)), ', ' ORDER BY c.seqno) || ')', '', NULL
FROM plain, pragma_index_list(plain.name, 'main') AS i, pragma_index_xinfo(i.name, 'main') AS c
WHERE i.origin = 'u' AND c.key GROUP BY plain.name, i.name
UNION ALL
SELECT 'constraints', plain.name, NULL, plain.name || ' FOREIGN KEY (' || group_concat(k."from", ', ' ORDER BY k.seq) || ')',
  'REFERENCES ' || k."table" || coalesce(' (' || group_concat(k."to", ', ' ORDER BY k.seq) || ')', '')
    || ' ON UPDATE ' || k.on_update || ' ON DELETE ' || k.on_delete, NULL
FROM plain, pragma_foreign_key_list(plain.name, 'main') AS k GROUP BY plain.name, k.id
UNION ALL
SELECT iif(type = 'index', 'indexes', type || 's'), tbl_name, NULL, name, NULL, sql
FROM main.sqlite_master WHERE type <> 'table' AND sql IS NOT NULL`;

export async function snapshot(backend: Backend): Promise<SchemaObject[]> {
  const { rows } = await backend.query(SNAPSHOT);
  const plainTables = rows.filter(({ kind, definition }) => kind === "tables" && definition !== null);
  const clauses = new Map(plainTables.map(({ name, sql }) => [String(name), clausesOf(String(sql))]));
  const objects = rows.map((row) => {
    const object = toSchemaObject({ ...row, definition: normalised(String(row.definition ?? row.sql)) });
    const owner = object.kind === "tables" ? "" : object.column?.toLowerCase();
    const extras = owner === undefined ? undefined : clauses.get(object.table ?? "")?.extras.get(owner);
    return { ...object, definition: [object.definition, ...(extras ?? [])].join(" ").trim() };
  });
  const checks = [...clauses].flatMap(([table, { checks: all }]) =>
    all.map((check): SchemaObject => ({ kind: "constraints", table, name: `${table} ${check}`, definition: "" })),
  );
  return [...objects, ...checks];
}
