import type { Row } from "../../src/migration.js";
import { exactInteger, isJsonValue } from "../values.js";
import type { Column } from "./link.js";

export const FLOAT = 4;
const LONGLONG = 8;
/** TIMESTAMP, DATE and DATETIME. */
const DATES = [7, 10, 12];
const LARGEST_FLOAT = 3.4028234663852886e38;

/** A Date cannot hold microseconds, a zero date or a time that its zone skips, so each remembers the server's text. */
const origins = new WeakMap<Date, { text: string; time: number }>();

export function bind(value: unknown): unknown {
  const origin = value instanceof Date && origins.get(value);
  if (origin && Object.is(origin.time, value.getTime())) return origin.text;
  // The driver sends a number as a double, which from this size on a text column would store as "1e15".
  if (Number.isSafeInteger(value) && Math.abs(Number(value)) >= 1e15) return String(value);
  if (value instanceof Uint8Array) return Buffer.from(value.buffer, value.byteOffset, value.byteLength);
  return isJsonValue(value) ? JSON.stringify(value) : value;
}

/** Gives integers and dates their types, in place. */
export function convert(rows: Row[], columns: readonly Column[]): void {
  // Of two columns with one name, a row has the last.
  for (const [name, type] of new Map(columns.map(({ name, type }) => [name, type]))) {
    const isDate = DATES.includes(type);
    if (type !== LONGLONG && !isDate) continue;
    for (const row of rows) {
      const value = row[name];
      if (typeof value === "string") row[name] = isDate ? dateFrom(value) : exactInteger(value);
    }
  }
}

function dateFrom(text: string): Date {
  const [day, time = "00:00:00"] = text.split(" ");
  const date = new Date(`${day}T${time}Z`);
  origins.set(date, { text, time: date.getTime() });
  return date;
}

/** Makes each FLOAT the shortest number that is stored as the same value: 0.1, and not 0.10000000149011612. */
export function shortenFloats(rows: Row[], columns: readonly Column[]): void {
  for (const { name, type } of columns) {
    if (type !== FLOAT) continue;
    for (const row of rows) if (typeof row[name] === "number") row[name] = shortest(row[name]);
  }
}

function shortest(float: number): number {
  for (let digits = 6; digits <= 9; digits++) {
    const short = Number(float.toPrecision(digits));
    if (Math.fround(short) === float && Math.abs(short) <= LARGEST_FLOAT) return short;
  }
  return float;
}
