import type { Manners } from "./manners.js";

const QUERY =
  /^(SELECT|VALUES|EXPLAIN|PRAGMA\b[^=]*$|WITH\b(?!.*\)\s*(INSERT|UPDATE|DELETE|REPLACE)\b))|\bRETURNING\b/is;

/** The manners of node-sqlite3, which stores a Date as milliseconds. Knex makes better-sqlite3 do the same. */
export const manners: Manners = {
  bind: (text, values) => ({ text, values: values.map((value) => (value instanceof Date ? value.getTime() : value)) }),
  convert: (rows) => rows,
  returnsRows: (statement, { rows }) => rows.length > 0 || isQuery(statement),
  errorFields: ({ engineCode }) => ({ code: engineCode }),
  serverQuery: "SELECT sqlite_version() AS version, 'main' AS name",
};

/** Says from its text whether a statement returns rows. The backend's result does not show that if it has none. */
export function isQuery(statement: string): boolean {
  return QUERY.test(statement.replace(/'[^']*'|"[^"]*"|`[^`]*`|--.*|\/\*[\s\S]*?\*\//g, " ").trim());
}
