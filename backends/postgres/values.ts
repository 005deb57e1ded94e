import { DatabaseError } from "../../src/errors.js";
import { isJsonValue } from "../values.js";
import { printArray } from "./arrays.js";
import { dateText } from "./dates.js";
import { BYTEA, DATES, JSONS, type ValueType } from "./types.js";

/** Says whether the text of a bound value depends on the type that the server expects, as an array's does. */
export function dependsOnType(value: unknown): boolean {
  return Array.isArray(value) || value instanceof Date || value instanceof Uint8Array;
}

/**
 * Returns the text that the server gets for a bound value, whichever driver sends it. The server parses that text as it
 * would a literal, so a string that is bound to a JSON column is the document itself.
 */
export function boundText(value: unknown, type: ValueType | undefined): string | null {
  if (value === null) return null;
  if (dependsOnType(value)) return printValue(value, type);
  return isJsonValue(value) ? JSON.stringify(value) : printValue(value, undefined);
}

function printValue(value: unknown, type: ValueType | undefined): string {
  if (value === undefined) {
    throw new DatabaseError("A bound value is undefined. For NULL, pass null.", { engineCode: "UNDEFINED_VALUE" });
  }
  const { id = 0, array } = type ?? {};
  if (JSONS.includes(id)) return JSON.stringify(withDatesAsText(value));
  if (Array.isArray(value)) {
    return printArray(value, array?.delimiter ?? ",", (element) => printValue(element, array?.element));
  }
  if (value instanceof Date) return dateText(value);
  if (DATES.includes(id) && typeof value === "number" && Number.isFinite(value)) return dateText(new Date(value));
  if (id === BYTEA && value instanceof Uint8Array) return `\\x${Buffer.from(value).toString("hex")}`;
  if (Object.is(value, -0)) return "-0";
  return isPlainObject(value) ? JSON.stringify(value) : String(value);
}

function withDatesAsText(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withDatesAsText);
  return value instanceof Date ? dateText(value) : value;
}

/** An instance of a class, such as a decimal number's, has a text of its own. */
function isPlainObject(value: unknown): boolean {
  return isJsonValue(value) && [Object.prototype, null].includes(Object.getPrototypeOf(value));
}
