import type { ColumnType } from "../model.js";

const UNLIMITED = Number.POSITIVE_INFINITY;
/** The most digits that a value of each integer type has. */
const DIGITS: Record<string, number> = { smallint: 5, integer: 10, bigint: 19 };
/** The most characters of the types whose text says all that there is to a value. */
const TEXT_LENGTH: Record<string, number> = {
  smallint: 6,
  integer: 11,
  bigint: 20,
  uuid: 36,
  numeric: UNLIMITED,
  json: UNLIMITED,
  jsonb: UNLIMITED,
  xml: UNLIMITED,
};
/** The other types that hold each value of a type, whatever their precision. */
const WIDER: Record<string, string[]> = {
  smallint: ["integer", "bigint", "real", "double precision"],
  integer: ["bigint", "double precision"],
  real: ["double precision"],
  date: ["timestamp without time zone"],
  jsonb: ["json"],
  cidr: ["inet"],
};
const TEXT = /^(text|character varying|(.+\.)?citext)$/;
const TIME = /^(time(stamp)? with(out)? time zone|interval)$/;
const BITS = /^("?bit"?|bit varying)$/;

/** Returns what stands in a type's brackets. */
export function modifiers({ underlying }: ColumnType): string[] {
  return /\(([^()]*)\)(?: with(?:out)? time zone)?$/.exec(underlying)?.[1]?.split(",") ?? [];
}

function sizesOf(type: ColumnType): [size: number, scale: number] {
  const [size, scale] = modifiers(type).map(Number);
  return [size ?? (TIME.test(type.base) ? 6 : UNLIMITED), scale ?? 0];
}

/** The fields of an interval, such as `day to second`. */
function fieldsOf({ underlying }: ColumnType): string {
  return /^interval ([a-z ]+)/.exec(underlying)?.[1] ?? "";
}

/**
 * Says whether one type holds every value of another unchanged. In doubt, the answer is no. `labels` are the values of
 * `from`, if that is an enum.
 */
export function holdsAllValues(from: ColumnType, to: ColumnType, labels: readonly string[] | undefined): boolean {
  const [[oldSize, oldScale], [size, scale]] = [sizesOf(from), sizesOf(to)];
  if (TEXT.test(to.base)) {
    if (labels) return labels.every((label) => [...label].length <= size);
    const longest = TEXT.test(from.base) ? oldSize : TEXT_LENGTH[from.base];
    return longest !== undefined && longest <= size;
  }
  if (WIDER[from.base]?.includes(to.base)) return true;
  if (to.base === "numeric") {
    const digits = from.base === "numeric" ? oldSize - oldScale : DIGITS[from.base];
    return digits !== undefined && (size === UNLIMITED || (scale >= oldScale && size - scale >= digits));
  }
  if (to.base === "bit varying") return BITS.test(from.base) && size >= oldSize;
  const keepsFields = fieldsOf(to) === "" || fieldsOf(to) === fieldsOf(from);
  return from.base === to.base && (to.base === "bpchar" || TIME.test(to.base)) && keepsFields && size >= oldSize;
}

/** Says whether the server alters a value that the new type does not hold, and does not refuse it. */
export function altersSilently(from: ColumnType, to: ColumnType): boolean {
  const both = (has: (base: string) => boolean): boolean => has(from.base) && has(to.base);
  if (both((base) => base in DIGITS) || both((base) => BITS.test(base))) return false;
  if (from.textual && to.textual && to.base !== "name") return false;
  const [[oldSize, oldScale], [, scale]] = [sizesOf(from), sizesOf(to)];
  const keepsScale = both((base) => base === "numeric" || base in DIGITS) && scale >= oldScale;
  return !(keepsScale && (from.base in DIGITS || oldSize !== UNLIMITED));
}
