import type { Connection } from "./connection.js";
import { dialect } from "./dialect.js";

const NAME = String.raw`(?:"(?:[^"]|"")+"|[\w$\u0080-\uffff]+)`;
const CONCURRENT_INDEX = new RegExp(
  String.raw`^CREATE\s+(?:UNIQUE\s+)?INDEX\s+CONCURRENTLY\s+(?:IF\s+NOT\s+EXISTS\s+)?(?:(${NAME})\s+)?ON\s+(?:ONLY\s+)?(${NAME}(?:\.${NAME})*)`,
  "i",
);

/**
 * Resolves to a message about the invalid indexes that a failed statement has left behind, as CREATE INDEX CONCURRENTLY
 * and REINDEX CONCURRENTLY do.
 */
export async function invalidIndexes(connection: Connection, statement: string): Promise<string | undefined> {
  const condition = conditionFor(statement);
  if (!condition) return undefined;
  const rows = await connection.send(
    `SELECT pg_catalog.format('%I.%I', n.nspname, c.relname) AS name
     FROM pg_catalog.pg_index i
       JOIN pg_catalog.pg_class c ON c.oid = i.indexrelid
       JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
     WHERE NOT i.indisvalid AND c.relkind = 'i' AND ${condition} ORDER BY 1`,
  );
  const lines = rows.map(
    ({ name }) =>
      `The invalid index ${name} was left behind. Before you try again, remove the index with: DROP INDEX CONCURRENTLY ${name};`,
  );
  return lines.join("\n") || undefined;
}

function conditionFor(statement: string): string | undefined {
  if (/^REINDEX\b.*\bCONCURRENTLY\b/is.test(statement)) return "c.relname ~ '_cc(new|old)[0-9]*$'";
  const [, index, table] = CONCURRENT_INDEX.exec(statement) ?? [];
  if (!table) return undefined;
  const nameOf = (text: string, part: string): string =>
    `(SELECT parts[${part}]::name FROM pg_catalog.parse_ident(${dialect.quoteText(text)}) AS parts)`;
  // By name and not through the search path, which the migration may have changed and the runner changed back.
  const onTable = `(SELECT relname FROM pg_catalog.pg_class WHERE oid = i.indrelid) = ${nameOf(table, "cardinality(parts)")}`;
  const resolved = `pg_catalog.to_regclass(${dialect.quoteText(table)})`;
  const sameTable = `coalesce(i.indrelid = ${resolved}, ${onTable})`;
  return index ? `${sameTable} AND c.relname = ${nameOf(index, "1")}` : sameTable;
}
