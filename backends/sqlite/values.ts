import type { Row } from "../../src/migration.js";
import { tokensOf } from "../../src/text/sql/tokens.js";
import { exactInteger, isJsonValue } from "../values.js";
import type { Value } from "./connection.js";
import { dialect } from "./dialect.js";

const MAY_HAVE_PLACEHOLDER = /[?:@$]/;
const NUMBERED_OR_NAMED = /^(\?\d+|[:@$][\w\u0080-\uffff]+)/;

/** Turns a migration's values into those that a driver binds to the statement. */
export function bindable(statement: string, values: readonly unknown[]): Value[] {
  const wanted = countPlaceholders(statement);
  // Most drivers would bind NULL in place of a missing value.
  if (values.length !== wanted) {
    const problem = `Too ${values.length < wanted ? "few" : "many"} parameter values were provided`;
    throw new RangeError(`${problem}: the statement takes ${wanted}, and got ${values.length}.`);
  }
  return values.map(toValue);
}

/** Turns a driver's row into the one that a migration sees: a plain object, with exact integers and with Buffers. */
export function plainRow(row: Row): Row {
  const plain: Row = {};
  for (const [name, value] of Object.entries(row)) {
    plain[name] = typeof value === "bigint" ? exactInteger(value) : ArrayBuffer.isView(value) ? toBuffer(value) : value;
  }
  return plain;
}

/** No two drivers agree on how a list of values meets `?1`, `$1` or `:name`, so those are refused on all of them. */
function countPlaceholders(statement: string): number {
  if (!MAY_HAVE_PLACEHOLDER.test(statement)) return 0;
  let count = 0;
  for (const { text, start } of tokensOf(statement, dialect)) {
    if (!MAY_HAVE_PLACEHOLDER.test(text.charAt(0))) continue;
    const [other] = NUMBERED_OR_NAMED.exec(statement.slice(start)) ?? [];
    if (other) throw new RangeError(`The placeholder ${other} cannot be bound. On SQLite, write ? for each value.`);
    if (text === "?") count++;
  }
  return count;
}

function toValue(value: unknown): Value {
  if (value === null || value === undefined) return null;
  // A number is bound as a REAL, which a TEXT column would store as "1.0".
  if (typeof value === "boolean" || Number.isSafeInteger(value)) return BigInt(value as boolean | number);
  if (typeof value === "number" || typeof value === "string") return value;
  if (typeof value === "bigint") {
    if (BigInt.asIntN(64, value) === value) return value;
    throw new RangeError(`The bigint ${value} is too big for SQLite, whose integers have 64 bits.`);
  }
  if (value instanceof Date) return value.toISOString();
  if (ArrayBuffer.isView(value)) return toBuffer(value);
  if (isJsonValue(value)) return JSON.stringify(value);
  throw new TypeError(`A ${typeof value} cannot be bound to a statement.`);
}

function toBuffer(view: ArrayBufferView): Buffer {
  // node:sqlite binds an empty view as NULL if no memory lies behind it.
  if (view.byteLength === 0) return Buffer.alloc(1).subarray(1);
  return Buffer.isBuffer(view) ? view : Buffer.from(view.buffer, view.byteOffset, view.byteLength);
}
