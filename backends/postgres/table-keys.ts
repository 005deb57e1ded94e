import type { Backend } from "../../src/engine/backend.js";
import { quotedPath, type TableKey, type TableKeys, type TablePath } from "../../src/engine/table-keys.js";
import type { Row } from "../../src/migration.js";
import { signatureOf, usableIndexes } from "../key-columns.js";
import { dialect } from "./dialect.js";

const { quoteName, quoteText } = dialect;

export async function tableKeys(backend: Backend, path: TablePath): Promise<TableKeys | undefined> {
  const table = quotedPath(path, quoteName);
  const oid = `pg_catalog.to_regclass(${quoteText(table)})`;
  const [found] = (await backend.query(`SELECT reltuples::text AS n FROM pg_catalog.pg_class WHERE oid = ${oid}`)).rows;
  if (!found) return undefined;
  const { rows } = await backend.query(
    `SELECT i.indexrelid::text AS idx, a.attname::text AS name, pg_catalog.format_type(a.atttypid, NULL) AS type,
       t.typcategory::text AS category, (a.attnotnull AND a.attgenerated = '')::int AS usable
     FROM pg_catalog.pg_index i
       CROSS JOIN pg_catalog.unnest(i.indkey::int2[]) WITH ORDINALITY AS k (attnum, place)
       LEFT JOIN pg_catalog.pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = k.attnum
       LEFT JOIN pg_catalog.pg_type t ON t.oid = a.atttypid
     WHERE i.indrelid = ${oid} AND i.indisunique AND i.indisvalid AND i.indpred IS NULL AND k.place <= i.indnkeyatts
     ORDER BY i.indisprimary DESC, i.indexrelid, k.place`,
  );
  const keys = usableIndexes(rows).map((columns) => keyOf(table, columns));
  return { keys, estimatedRows: Number(found.n) > 0 ? Number(found.n) : undefined, transactional: true };
}

function keyOf(table: string, columns: readonly Row[]): TableKey {
  const sqlOf = ({ name }: Row): string => `${table}.${quoteName(String(name))}`;
  const order = columns.map(sqlOf).join(", ");
  return {
    signature: signatureOf(columns),
    names: columns.map(({ name }) => String(name)),
    order,
    // JSON has dates and times in ISO 8601, with their offset, whatever the session's DateStyle is.
    texts: columns.map((it) =>
      it.category === "D" ? `pg_catalog.to_json(${sqlOf(it)}) #>> '{}'` : `${sqlOf(it)}::text`,
    ),
    compare: (operator, value) => `(${order}) ${operator} (${value.map(quoteText).join(", ")})`,
  };
}
