import mysql from "mysql2";
import type { Dialect } from "../../engine/backend.js";
import { type Manners, type Parser, parseColumns } from "./manners.js";

const [TIMESTAMP, LONGLONG, DATE, DATETIME] = [7, 8, 10, 12];

const localTime: Parser = (text) => new Date(text.includes(" ") ? text.replace(" ", "T") : `${text}T00:00:00`);

const PARSERS = new Map<number, Parser>([
  // mysql2 would round a larger number, and a migration that copied it would then lose data.
  [LONGLONG, (text) => (Number.isSafeInteger(Number(text)) ? Number(text) : text)],
  ...[TIMESTAMP, DATE, DATETIME].map((type): [number, Parser] => [type, localTime]),
]);

/**
 * The manners of mysql2's `query`, which writes the values into the text. So a placeholder may stand in DDL or for a
 * list, where the server could not bind it. Times are in the process's own zone.
 */
export const manners: Manners = {
  bind: (text, values, dialect) => ({
    text: values.length === 0 ? text : mysql.format(text, values.map((value) => quotedFor(dialect, value)) as never),
    values: [],
  }),
  convert: (rows, columns, { parserFor }) =>
    parseColumns(rows, columns, (type) => parserFor?.(type) ?? PARSERS.get(type)),
  returnsRows: (_statement, { columns }) => columns !== undefined,
  errorFields: ({ engineCode, message }) => ({ code: engineCode, errno: numberOf(engineCode), sqlMessage: message }),
  serverQuery: "SELECT version() AS version, database() AS name",
};

/** mysql2 escapes with backslashes, which under NO_BACKSLASH_ESCAPES would let a value end its string. */
function quotedFor(dialect: Dialect, value: unknown): unknown {
  if (dialect.backslashEscapes) return value;
  if (Array.isArray(value)) return value.map((element) => quotedFor(dialect, element));
  return typeof value === "string" ? mysql.raw(dialect.quoteText(value)) : value;
}

/** The numbers of the errors that libraries and migrations test for. An error with no name has its number as its code. */
const NUMBERS: Record<string, number> = {
  ER_TABLE_EXISTS_ERROR: 1050,
  ER_BAD_TABLE_ERROR: 1051,
  ER_BAD_FIELD_ERROR: 1054,
  ER_DUP_FIELDNAME: 1060,
  ER_DUP_KEYNAME: 1061,
  ER_DUP_ENTRY: 1062,
  ER_CANT_DROP_FIELD_OR_KEY: 1091,
  ER_NO_SUCH_TABLE: 1146,
  ER_LOCK_DEADLOCK: 1213,
  ER_SP_DOES_NOT_EXIST: 1305,
  ER_ROW_IS_REFERENCED_2: 1451,
  ER_NO_REFERENCED_ROW_2: 1452,
};

function numberOf(code = ""): number | undefined {
  return NUMBERS[code] ?? (Number(code) || undefined);
}
