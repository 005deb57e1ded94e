import type { Backend } from "../../src/engine/backend.js";
import { quotedPath, type TableKey, type TableKeys, type TablePath } from "../../src/engine/table-keys.js";
import type { Row } from "../../src/migration.js";
import { bytesLiteral, numberLiteral, signatureOf, usableIndexes } from "../key-columns.js";
import { dialect } from "./dialect.js";

const { quoteName, quoteText } = dialect;

/** How one column of a key is read as text, and compared with such a text. */
interface KeyColumn {
  text: string;
  compare(operator: string, value: string): string;
}

export async function tableKeys(backend: Backend, path: TablePath): Promise<TableKeys | undefined> {
  // The LIMIT overrides a session's sql_select_limit.
  const select = async (sql: string): Promise<Row[]> => (await backend.query(`${sql} LIMIT 10000`)).rows;
  const schema = path.schema === undefined ? "DATABASE()" : quoteText(path.schema);
  const isTable = (alias: string): string =>
    `${alias}.table_schema = ${schema} AND ${alias}.table_name = ${quoteText(path.name)}`;
  const [found] = await select(
    `SELECT t.table_rows AS n, e.transactions AS safe
     FROM information_schema.tables t LEFT JOIN information_schema.engines e ON e.engine = t.engine WHERE ${isTable("t")}`,
  );
  if (!found) return undefined;
  const rows = await select(
    `SELECT s.index_name AS idx, c.column_name AS name, c.data_type AS kind, c.character_set_name AS charset,
       CONCAT_WS(' ', c.column_type, c.collation_name) AS type,
       c.is_nullable = 'NO' AND c.extra NOT LIKE '%on update%' AND COALESCE(c.generation_expression, '') = '' AS usable
     FROM information_schema.statistics s
       LEFT JOIN information_schema.columns c ON ${isTable("c")} AND c.column_name = s.column_name
     WHERE ${isTable("s")} AND s.non_unique = 0 ORDER BY s.index_name <> 'PRIMARY', s.index_name, s.seq_in_index`,
  );
  const keys = usableIndexes(rows).map((columns) => keyOf(quotedPath(path, quoteName), columns));
  return { keys, estimatedRows: Number(found.n) || undefined, transactional: String(found.safe) !== "NO" };
}

function keyOf(table: string, rows: readonly Row[]): TableKey {
  const sqlOf = ({ name }: Row): string => `${table}.${quoteName(String(name))}`;
  const columns = rows.map((row) => columnOf(sqlOf(row), String(row.kind), row.charset));
  return {
    signature: signatureOf(rows),
    names: rows.map(({ name }) => String(name)),
    order: rows.map(sqlOf).join(", "),
    texts: columns.map(({ text }) => text),
    // The server would scan the whole table for a comparison of rows, such as (a, b) > (1, 2).
    compare(operator, value) {
      const cases = columns.map((_, last) => {
        const final = last === columns.length - 1 ? operator : operator.charAt(0);
        const terms = columns.slice(0, last + 1).map((it, at) => it.compare(at < last ? "=" : final, value[at] ?? ""));
        return terms.join(" AND ");
      });
      return `(${cases.join(" OR ")})`;
    },
  };
}

function columnOf(sql: string, type: string, charset: unknown): KeyColumn {
  const column = (text: string, literal: (value: string) => string): KeyColumn => ({
    text,
    compare: (operator, value) => `${sql} ${operator} ${literal(value)}`,
  });
  // An ENUM and a SET are sorted by their numbers. A quoted number would be compared as a double, which is not exact.
  if (/^(\w*int|decimal|bit|year|enum|set)$/.test(type)) return column(`CAST(${sql} + 0 AS CHAR)`, numberLiteral);
  if (/^(float|double)$/.test(type))
    return column(`CAST(${sql} + 0e0 AS CHAR)`, (value) => numberLiteral(value.includes("e") ? value : `${value}e0`));
  if (/(binary|blob)$/.test(type)) return column(`HEX(${sql})`, bytesLiteral);
  if (/(char|text)$/.test(type)) return column(`HEX(${sql})`, (value) => `_${charset} ${bytesLiteral(value)}`);
  return type === "timestamp" ? timestampColumn(sql) : column(`CAST(${sql} AS CHAR)`, quoteText);
}

/**
 * A TIMESTAMP is compared in seconds since 1970, since its text depends on the session's zone, and stands for two times
 * when the clocks go back. The bounds in local time only let the server use the index. They are wider near such a change.
 */
function timestampColumn(sql: string): KeyColumn {
  const secondsOfRow = `COALESCE(UNIX_TIMESTAMP(${sql}), 0)`;
  return {
    text: `CAST(${secondsOfRow} AS CHAR)`,
    compare(operator, value) {
      const seconds = numberLiteral(value);
      const local = (offset: string): string => `FROM_UNIXTIME(${seconds}${offset})`;
      const slack = `INTERVAL IF(TIMESTAMPDIFF(MINUTE, ${local(" - 7200")}, ${local(" + 7200")}) = 240, 0, 6) HOUR`;
      const terms = [
        `${secondsOfRow} ${operator} ${seconds}`,
        // The zero date counts as 0 seconds, and lies before every local time.
        !operator.startsWith("<") && Number(seconds) > 0 && `${sql} >= ${local("")} - ${slack}`,
        operator !== ">" && `${sql} <= ${local("")} + ${slack}`,
      ];
      return terms.filter(Boolean).join(" AND ");
    },
  };
}
