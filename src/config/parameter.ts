import { parseBoolean } from "../text/boolean.js";
import { parseDecimal } from "./decimal.js";
import type { ParameterDefinition, ParameterValue } from "./module.js";

const WANTED = {
  boolean: "true or false",
  integer: "a whole number",
  decimal: "a number",
  text: "text",
  path: "a path",
};

/** Converts `value` to the type. Undefined if `value` is neither of that type nor a way to write such a value. */
export function asType(type: ParameterDefinition["type"], value: unknown): ParameterValue | undefined {
  if (value === null) return null;
  if (!["string", "number", "boolean", "bigint"].includes(typeof value)) return undefined;
  const text = String(value);
  if (type === "boolean") return parseBoolean(text.trim());
  if (type === "integer") return /^[+-]?\d+$/.test(text.trim()) && Number.isSafeInteger(+text) ? +text : undefined;
  if (type === "decimal") return parseDecimal(text.trim());
  return /[\0\p{Surrogate}]/u.test(text) ? undefined : text;
}

/** Checks a parameter's value against its definition. `fail` gets the end of a sentence about the value. */
export function parseParameter(
  { type = "text", values }: ParameterDefinition,
  given: unknown,
  fail: (problem: string) => Error,
): ParameterValue {
  const value = asType(type, given);
  if (value === undefined) {
    const bound = type === "integer" && /\d{16}/.test(showValue(given));
    throw fail(
      `must be ${WANTED[type]}${bound ? ` within ±${Number.MAX_SAFE_INTEGER}` : ""}, not ${showValue(given)}.`,
    );
  }
  if (value === null || !values?.length || values.some((it) => asType(type, it) === value)) return value;
  throw fail(`must be one of ${values.map(showValue).join(", ")}, not ${showValue(value)}.`);
}

export function holdsText({ type = "text" }: ParameterDefinition): boolean {
  return type === "text" || type === "path";
}

export function showValue(value: unknown): string {
  return typeof value === "string" ? JSON.stringify(value) : String(value);
}
