import type { StatementKind } from "../../src/text/sql/syntax.js";

const SET = /^(?:\/\*M?!\d*\s*)?SET\b/i;
const QUOTED = /'(?:[^'\\]|\\.){0,65536}'|"(?:[^"\\]|\\.){0,65536}"/gs;
const REACHES_OUT =
  /^(?:\/\*M?!\d*\s*)?SET\s+(PASSWORD|DEFAULT\s+ROLE|STATEMENT|TRANSACTION|(@@)?(GLOBAL|PERSIST\w*))\b/i;
/** Keywords and functions that come before a parenthesis and change nothing. Any other may be a stored function. */
const HARMLESS = new Set(
  `AND OR NOT IN EXISTS SELECT FROM JOIN ON WHERE WHEN THEN ELSE IF IFNULL NULLIF ISNULL COALESCE CAST CONVERT COUNT MIN
  MAX SUM GROUP_CONCAT CONCAT CONCAT_WS REPLACE LOWER UPPER TRIM QUOTE LOCATE LENGTH SUBSTRING DATABASE SCHEMA VERSION NOW
  UTC_TIMESTAMP UNIX_TIMESTAMP UUID LAST_INSERT_ID ROW_COUNT`.split(/\s+/),
);

/** Returns the text with each string blanked out, at the same length. */
export function withoutStrings(text: string): string {
  return text.replace(QUOTED, (string) => "'".padEnd(string.length - 1).concat("'"));
}

export function autocommitAfter(statement: string): boolean | undefined {
  if (!SET.test(statement) || REACHES_OUT.test(statement)) return undefined;
  const value = /(?:[\s,.]|@@)autocommit\s*:?=\s*['"]?(@?\w*)/i.exec(statement)?.[1];
  return value === undefined ? undefined : !/^(0|off|false)$/i.test(value);
}

export function classifySet(statement: string): StatementKind {
  const code = withoutStrings(statement);
  // Turning autocommit on commits, and the settings of the binary log are refused inside a transaction.
  if (REACHES_OUT.test(code) || autocommitAfter(statement) || /\b(sql_log_bin|binlog_format)\s*:?=/i.test(code))
    return "other";
  const called = [...code.matchAll(/\b(\w+)`?\s*\(/g)].map(([, name = ""]) => name.toUpperCase());
  return called.every((name) => HARMLESS.has(name)) ? "session" : "atomic";
}

/** Splits a SET into one SET for each of its assignments to the session. Returns undefined for any other statement. */
export function assignmentsOf(statement: string): string[] | undefined {
  const opening = SET.exec(statement)?.[0];
  if (opening === undefined) return undefined;
  if (REACHES_OUT.test(statement)) return [];
  const closing = opening.startsWith("/*") ? " */" : "";
  const list = statement.slice(opening.length, closing ? statement.lastIndexOf("*/") : undefined);
  const parts: string[] = [];
  let [depth, start] = [0, 0];
  for (const { 0: mark, index } of withoutStrings(`${list}\n,`).matchAll(/\/\*.*?\*\/|(?:--\s|#)[^\n]*|[(),]/gs)) {
    depth += Number(mark === "(") - Number(mark === ")");
    if (mark !== "," || depth > 0) continue;
    parts.push(`${opening} ${list.slice(start, index).trim()}${closing}`);
    start = index + 1;
  }
  return parts;
}
