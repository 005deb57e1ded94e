import type { Backend } from "../../src/engine/backend.js";
import { quotedPath, type TableKey, type TableKeys, type TablePath } from "../../src/engine/table-keys.js";
import type { Row } from "../../src/migration.js";
import { bytesLiteral, numberLiteral, signatureOf, usableIndexes } from "../key-columns.js";
import { dialect } from "./dialect.js";

const { quoteName, quoteText } = dialect;

/** A rowid that no column names is not among the keys, since a VACUUM or a dump may number the rows anew. */
export async function tableKeys(backend: Backend, path: TablePath): Promise<TableKeys | undefined> {
  const select = async (sql: string): Promise<Row[]> => (await backend.query(sql)).rows;
  const table = quotedPath(path, quoteName);
  const schema = path.schema === undefined ? "" : `, ${quoteText(path.schema)}`;
  const pragma = (name: string): string => `pragma_${name}(${quoteText(path.name)}${schema})`;
  const columns = await select(`SELECT name, type, pk FROM ${pragma("table_xinfo")}`);
  if (columns.length === 0) return undefined;
  const indexed = await select(
    `SELECT i.name AS idx, i.origin, c.name, c.type, c."notnull", c.hidden = 0 AND (c."notnull" OR i.origin = 'pk') AS usable
     FROM ${pragma("index_list")} i JOIN pragma_index_info(i.name${schema}) k LEFT JOIN ${pragma("table_xinfo")} c ON c.cid = k.cid
     WHERE i."unique" AND NOT i.partial ORDER BY i.origin <> 'pk', i.name, k.seqno`,
  );
  const keys: TableKey[] = [];
  const primary = columns.filter(({ pk }) => pk);
  if (primary.length > 0 && !indexed.some(({ origin }) => origin === "pk")) {
    const aliases = ["rowid", "_rowid_", "oid"].filter((it) => !columns.some(({ name }) => name === it));
    keys.push(keyOf(table, primary, aliases));
  }
  for (const index of usableIndexes(indexed)) {
    // SQLite lets a primary key hold NULL, which no range would reach.
    const nulls = index.filter(({ notnull }) => !notnull).map(({ name }) => `${quoteName(String(name))} IS NULL`);
    const found = nulls.length > 0 ? await select(`SELECT 1 FROM ${table} WHERE ${nulls.join(" OR ")} LIMIT 1`) : [];
    if (found.length === 0) keys.push(keyOf(table, index));
  }
  const [counted] = keys.length > 0 ? await select(`SELECT count(*) AS n FROM ${table}`) : [];
  return { keys, estimatedRows: counted && Number(counted.n), transactional: true, excludesWriters: true };
}

function keyOf(table: string, columns: readonly Row[], aliases: readonly string[] = []): TableKey {
  const names = columns.map(({ name }) => String(name));
  const list = names.map((name) => `${table}.${quoteName(name)}`);
  return {
    signature: signatureOf(columns),
    names: [...names, ...aliases],
    order: list.join(", "),
    // Any column can hold any type, so each text begins with the first letter of its own.
    texts: list.map(
      (it) => `substr(typeof(${it}), 1, 1) || iif(typeof(${it}) IN ('text', 'blob'), hex(${it}), quote(${it}))`,
    ),
    compare: (operator, value) => `(${list.join(", ")}) ${operator} (${value.map(literal).join(", ")})`,
  };
}

function literal(text: string): string {
  const [type, value] = [text.charAt(0), text.slice(1)];
  if (type === "b") return bytesLiteral(value);
  // The plus takes away the affinity of the cast, under which SQLite would compare a column's numbers as text.
  return type === "t" ? `+CAST(${bytesLiteral(value)} AS TEXT)` : numberLiteral(value);
}
