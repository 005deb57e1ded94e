import type postgres from "postgres";
import type { PendingQuery, ReservedSql, RowList } from "postgres";
import type { Row } from "../../src/migration.js";
import { exactInteger, isJsonValue } from "../values.js";
import { dateText, exactCopy, hasNoZone, withExactDates } from "./dates.js";

type Parser = (text: string) => unknown;

const INT8 = 20;
/** The server infers the type of such a value and parses its text, as it does for a literal. */
const UNKNOWN = 705;
/** The ids of date, timestamp and timestamptz, and of their arrays. */
export const DATE_TYPES = [1082, 1114, 1184, 1182, 1115, 1185];
/** The ids of interval and of its array. */
const INTERVAL_TYPES = [1186, 1187];
/** Types with this id or a higher one were created by a user or an extension. */
export const FIRST_USER_TYPE = 16384;

/**
 * Left to itself, the driver would encode a string that is bound to a JSON column a second time.
 * `guessesTypes`: the driver takes each `Date` for a timestamptz. The session's zone could then move a value that has no
 * zone to another day, so such a value is sent as text.
 */
export function bind(sql: ReservedSql, value: unknown, guessesTypes: boolean): unknown {
  if (Array.isArray(value))
    return guessesTypes && holdsOnlyDates(value) ? sql.typed(dateArrayText(value), UNKNOWN) : withDatesAsText(value);
  if (value instanceof Date) {
    const copy = guessesTypes && hasNoZone(value) ? undefined : exactCopy(value);
    return copy ?? sql.typed(dateText(value), UNKNOWN);
  }
  if (Object.is(value, -0)) return sql.typed("-0", UNKNOWN);
  if (typeof value === "string" || typeof value === "number") return sql.typed(String(value), UNKNOWN);
  return isJsonValue(value) ? sql.typed(JSON.stringify(value), UNKNOWN) : value;
}

function withDatesAsText(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withDatesAsText);
  return value instanceof Date ? dateText(value) : value;
}

function holdsOnlyDates(array: readonly unknown[]): boolean {
  const elements = array.flat(Number.POSITIVE_INFINITY);
  const isDate = (it: unknown): boolean => it instanceof Date;
  return elements.some(isDate) && elements.every((it) => isDate(it) || it === null || typeof it === "number");
}

/** The elements that are no `Date` are null and the two infinities, whose names the server knows too. */
function dateArrayText(value: unknown): string {
  if (Array.isArray(value)) return `{${value.map(dateArrayText).join(",")}}`;
  return value instanceof Date ? `"${dateText(value)}"` : String(value);
}

/** Runs a query whose values a migration's code may write back. */
export async function withExactValues(query: PendingQuery<Row[]>): Promise<RowList<Row[]>> {
  if (typeof query.parsers === "function") return query.parsers(parserFor);
  // Version 3 of the driver, which a caller's handle may come from, has no parsers for one query.
  const raw = await query.raw();
  const parsers = (raw.columns ?? []).map((column) => ({ name: column.name, parse: parserFor(column) ?? String }));
  const rows = raw.map((cells) =>
    Object.fromEntries(parsers.map(({ name, parse }, at) => [name, cells[at] ? parse(String(cells[at])) : null])),
  );
  return Object.assign(raw, rows) as unknown as RowList<Row[]>;
}

function parserFor({ type, parser }: postgres.Column<string>): Parser | undefined {
  if (INTERVAL_TYPES.includes(type)) return (text) => (parser ?? String)(withExplicitSigns(text));
  // An array of a domain has a type of its own.
  const mayHoldDates = DATE_TYPES.includes(type) || type >= FIRST_USER_TYPE;
  return parser && mayHoldDates ? (text) => withExactDates(parser(text), text) : parser;
}

/** In the style sql_standard, the sign of `-1 2:00:00` covers the hours too. The other styles would read them as positive. */
function withExplicitSigns(interval: string): string {
  return interval.replace(/(^|")(-\d+) (?=\d+:)/g, "$1$2 -");
}

export function withExactIntegers(rows: RowList<Row[]>): RowList<Row[]> {
  for (const { name, type } of rows.columns ?? []) {
    if (type !== INT8) continue;
    for (const row of rows) if (typeof row[name] === "string") row[name] = exactInteger(row[name]);
  }
  return rows;
}
