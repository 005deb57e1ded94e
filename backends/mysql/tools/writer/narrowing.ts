import { STRING } from "../exact-columns.js";
import type { Column } from "./model.js";
import { characterSetOf } from "./table-sql.js";

interface Type {
  base: string;
  /** The numbers in the type's brackets. */
  size: number | undefined;
  scale: number | undefined;
  /** The members of an ENUM or a SET, as SQL. */
  members: string[];
  unsigned: boolean;
  characterSet: string | undefined;
}

const INTEGER_BITS: Record<string, number> = { tinyint: 8, smallint: 16, mediumint: 24, int: 32, bigint: 64 };
/** The bits of a whole number that each floating-point type gives back exactly. The server prints six digits of a FLOAT. */
const FLOAT_BITS: Record<string, number> = { float: 19, double: 53 };
const LARGE_BYTES: Record<string, number> = {
  tiny: 2 ** 8 - 1,
  "": 2 ** 16 - 1,
  medium: 2 ** 24 - 1,
  long: 2 ** 32 - 1,
};
const ALL_OF_UNICODE = /^(utf8mb4|utf16|utf16le|utf32|gb18030)$/;
const ONE_BYTE = /^(ascii|latin\d|cp(8|12)\d+|koi8.|greek|hebrew|tis620)$/;
const SHAPE = /^(multi)?(point|linestring|polygon)$|^geom(etry)?collection$/;

function typeOf({ type, collation }: Column): Type {
  const [, base = "", size, scale] = /^([\w.]+)(?:\((\d+)(?:,(\d+))?\))?/.exec(type) ?? [];
  return {
    base,
    size: size === undefined ? undefined : Number(size),
    scale: scale === undefined ? undefined : Number(scale),
    members: type.match(new RegExp(STRING, "gs")) ?? [],
    unsigned: / unsigned( zerofill)?$/.test(type),
    characterSet: collation && characterSetOf(collation),
  };
}

/** The digits that a number of this type may have before its point. */
function wholeDigits({ base, size = 0, scale = 0, unsigned }: Type): number {
  const bits = INTEGER_BITS[base];
  return bits ? Math.ceil((unsigned ? bits : bits - 1) * Math.log10(2)) : size - scale;
}

function holdsNumbers(from: Type, to: Type): boolean {
  if (to.unsigned && !from.unsigned) return false;
  const [bits, newBits] = [INTEGER_BITS[from.base], INTEGER_BITS[to.base]];
  const hasDigits = wholeDigits(to) >= wholeDigits(from) && (to.scale ?? 0) >= (from.scale ?? 0);
  if (bits && newBits) return from.unsigned === to.unsigned ? newBits >= bits : newBits > bits;
  if (bits || from.base === "decimal") {
    if (to.base === "decimal") return hasDigits;
    if (newBits) return !from.scale && wholeDigits(to) > wholeDigits(from);
  }
  // A FLOAT(7,2) shows 0.1 only because its scale hides the error of its bits.
  if (from.base === "float" && from.scale !== undefined && to.scale !== from.scale) return false;
  const exactBits = bits ?? FLOAT_BITS[from.base] ?? Number.POSITIVE_INFINITY;
  if (exactBits > (FLOAT_BITS[to.base] ?? 0)) return false;
  return to.scale === undefined || (hasDigits && (bits !== undefined || from.scale !== undefined));
}

/** The most bytes of a TEXT or BLOB type. */
function largeBytes({ base }: Type): number | undefined {
  const size = /^(\w*)(?:text|blob)$/.exec(base)?.[1];
  return size === undefined ? undefined : LARGE_BYTES[size];
}

/** The most characters, or for a binary type the most bytes, that a value may have. */
function longestValue(type: Type): number {
  const lengths = type.members.map((it) => it.length - 2);
  if (type.base === "enum") return Math.max(...lengths);
  if (type.base === "set") return lengths.reduce((sum, length) => sum + length + 1, -1);
  return largeBytes(type) ?? type.size ?? Number.POSITIVE_INFINITY;
}

function holdsCharacters(from = "binary", to = "binary"): boolean {
  if (from === to) return true;
  if (from === "binary" || to === "binary") return false;
  if (ALL_OF_UNICODE.test(to) || (from === "ascii" && ONE_BYTE.test(to))) return true;
  return /^(utf8|utf8mb3|ucs2)$/.test(to) && !ALL_OF_UNICODE.test(from);
}

function holdsStrings(from: Type, to: Type): boolean {
  if (!holdsCharacters(from.characterSet, to.characterSet)) return false;
  if (to.members.length > 0) {
    // A SET lists the members of each value in the order of its definition.
    const kept = to.members.filter((it) => from.members.includes(it));
    return (
      from.base === to.base &&
      (to.base === "set" ? `${kept}` === `${from.members}` : kept.length === from.members.length)
    );
  }
  // BINARY pads each value with zero bytes, and CHAR drops the spaces at its end.
  if (to.base === "binary") return from.base === "binary" && from.size === to.size;
  if (to.base === "char" && !/^(char|enum|set)$/.test(from.base)) return false;
  const bytes = largeBytes(to);
  if (bytes === undefined) return longestValue(from) <= (to.size ?? 0);
  const keepsBytes =
    from.characterSet === to.characterSet || /^(ascii|utf8\w*) utf8/.test(`${from.characterSet} ${to.characterSet}`);
  const isOneByte = to.characterSet === undefined || ONE_BYTE.test(to.characterSet);
  return longestValue(from) * (isOneByte || (keepsBytes && largeBytes(from)) ? 1 : 4) <= bytes;
}

/** Says whether a column of the new type holds every value of the old type unchanged. In doubt, the answer is no. */
export function holdsAllValues(before: Column, after: Column): boolean {
  const [from, to] = [typeOf(before), typeOf(after)];
  if (before.type === after.type && from.characterSet === to.characterSet) return true;
  const both = (bases: RegExp): boolean => bases.test(from.base) && bases.test(to.base);
  if (both(/^(\w*int|decimal|float|double)$/) && !both(/point$/)) return holdsNumbers(from, to);
  if (both(/(char|text|binary|blob|^enum|^set)$/)) return holdsStrings(from, to);
  if (from.base === to.base)
    return /^(bit|time|datetime|timestamp)$/.test(to.base) && (to.size ?? 0) >= (from.size ?? 0);
  return (from.base === "date" && to.base === "datetime") || (SHAPE.test(from.base) && to.base === "geometry");
}

/** Says whether a strict server alters a value that the new type does not hold, and does not refuse it. */
export function altersSilently(before: Column, after: Column): boolean {
  if (holdsAllValues(before, after)) return false;
  const [from, to] = [typeOf(before), typeOf(after)];
  const both = (bases: RegExp): boolean => bases.test(from.base) && bases.test(to.base);
  if (both(/^((tiny|small|medium|big)?int|decimal)$/)) return (from.scale ?? 0) > (to.scale ?? 0);
  // Another collation may take the member 'A' for the member 'a'.
  if (both(/^enum$/)) return before.collation !== after.collation;
  return !(both(/char|text/) || both(/^bit$/) || both(/varbinary|blob/) || from.base === "geometry");
}

/** Says whether a lax sql_mode could let the server alter a value of the column while it changes the definition. */
export function mayNotFit(before: Column, after: Column): boolean {
  const startsCounting = after.autoIncrement && !before.autoIncrement;
  // Even Unicode has no character for some of the bytes that another character set stores, such as 0x81 in cp1250.
  const isConverted = typeOf(before).characterSet !== typeOf(after).characterSet;
  return !holdsAllValues(before, after) || isConverted || (before.nullable && !after.nullable) || startsCounting;
}
