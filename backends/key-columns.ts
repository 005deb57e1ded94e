import { MigrateError } from "../src/errors.js";
import type { Row } from "../src/migration.js";

/** Groups the rows that describe the columns of indexes by their `idx`, and keeps the indexes whose columns are all `usable`. */
export function usableIndexes(rows: readonly Row[]): Row[][] {
  const indexes = new Map<string, Row[]>();
  for (const row of rows) indexes.set(String(row.idx), [...(indexes.get(String(row.idx)) ?? []), row]);
  return [...indexes.values()].filter((columns) => columns.every(({ usable }) => Number(usable) === 1));
}

export function signatureOf(columns: readonly Row[]): string {
  return columns.map(({ name, type }) => `${name} ${type}`.trim()).join(", ");
}

/** Checks a number before it stands in SQL without quotes. */
export function numberLiteral(text: string): string {
  if (/^-?\d+(\.\d+)?(e[-+]?\d+)?$/i.test(text)) return text;
  throw new MigrateError("DATABASE_ERROR", `The position of the backfill should be a number, and is: ${text}`);
}

export function bytesLiteral(hex: string): string {
  return `X'${Buffer.from(hex, "hex").toString("hex")}'`;
}
