import { MigrateError } from "../src/errors.js";

/** A 64-bit integer is a number where that loses nothing, on every engine. */
export function exactInteger(value: bigint | string): number | bigint {
  return Number.isSafeInteger(Number(value)) ? Number(value) : BigInt(value);
}

/** Whether a bound value is sent as JSON text: the drivers would each mangle it in their own way. */
export function isJsonValue(value: unknown): boolean {
  return typeof value === "object" && value !== null && !(value instanceof Date) && !ArrayBuffer.isView(value);
}

export function busyHandle(): MigrateError {
  return new MigrateError("USAGE", "The connection is inside a transaction. Migrations need one that is not.");
}
