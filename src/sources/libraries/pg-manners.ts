import types from "pg-types";
import { type Manners, parseColumns } from "./manners.js";

/** The manners of pg: a bigint comes as text, and a date or a timestamp with no zone is in the process's own zone. */
export const manners: Manners = {
  bind: (text, values) => ({ text, values: values.map(toParameter) }),
  convert: (rows, columns, { parserFor }) =>
    parseColumns(rows, columns, (type) => parserFor?.(type) ?? types.getTypeParser(type, "text")),
  returnsRows: (_statement, { columns = [] }) => columns.length > 0,
  errorFields: ({ engineCode, message }) => ({
    code: engineCode,
    severity: "ERROR",
    detail: /^Detail: (.*)/m.exec(message)?.[1],
  }),
  serverQuery: "SELECT pg_catalog.version() AS version, pg_catalog.current_database() AS name",
};

function toParameter(value: unknown): unknown {
  if (value === undefined || value === null) return null;
  if (value instanceof Date) return localTime(value);
  if (Array.isArray(value)) return value.map(toParameter);
  if (ArrayBuffer.isView(value)) return Buffer.from(value.buffer, value.byteOffset, value.byteLength);
  if (typeof value !== "object") return String(value);
  // An interval that pg has read is written back through this method.
  const { toPostgres }: { toPostgres?: unknown } = value;
  return typeof toPostgres === "function" ? toParameter(toPostgres.call(value, toParameter)) : JSON.stringify(value);
}

/** A column with no zone ignores the offset, and so stores the time that the process's clock shows. */
function localTime(date: Date): string {
  const east = -Math.round(date.getTimezoneOffset());
  const clock = new Date(date.getTime() + east * 60_000).toISOString().slice(0, -1);
  const offset = new Date(Math.abs(east) * 60_000).toISOString().slice(11, 16);
  return `${clock.replace(/^\+0*/, "")}${east < 0 ? "-" : "+"}${offset}`;
}
