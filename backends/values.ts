import { MigrateError } from "../src/errors.js";

/** Returns a 64-bit integer as a number if that loses nothing, and otherwise as a bigint. */
export function exactInteger(value: bigint | string): number | bigint {
  return Number.isSafeInteger(Number(value)) ? Number(value) : BigInt(value);
}

/** Says whether a bound value is sent as JSON text. The drivers would each mangle such a value in their own way. */
export function isJsonValue(value: unknown): boolean {
  return typeof value === "object" && value !== null && !(value instanceof Date) && !ArrayBuffer.isView(value);
}

export function busyHandle(): MigrateError {
  return new MigrateError(
    "USAGE",
    "The connection is inside a transaction. Commit or roll back that transaction before you run migrations.",
  );
}
