import type { SchemaObject } from "../../engine/schema-object.js";

/**
 * The values of sample rows, by the name of a column's type. Each is text, which all three engines convert. A row's
 * number gives the same value in every table, so that the sample rows satisfy each other's foreign keys.
 */
const BY_TYPE: [type: RegExp, value: (row: number) => string][] = [
  [/\[\]$/, () => "{}"],
  [/^bool|^tinyint\(1\)/, (row) => String(row % 2)],
  [/^uuid/, (row) => `00000000-0000-4000-8000-00000000000${row}`],
  [/range$/, () => "empty"],
  [/^(timestamp|datetime)/, (row) => `2020-01-0${row} 12:00:00`],
  [/^date/, (row) => `2020-01-0${row}`],
  [/^time/, (row) => `0${row}:00:00`],
  [/^year/, (row) => `202${row}`],
  [/^(inet6)/, (row) => `::${row}`],
  [/^(inet|cidr)/, (row) => `10.0.0.${row}`],
  [/^macaddr/, (row) => `08:00:2b:01:02:0${row}`],
  [/^xml/, (row) => `<row>${row}</row>`],
];
const GEOMETRY = /geo(?:metry|graphy)\(([a-z]+?)(zm|z|m)?(?:,(\d+))?\)/;
const TEXT_TYPE = /char|text|clob|^$/;
const HAS_MEMBERS = /^(enum|set)\(/i;
const LITERAL = /'((?:[^']|''){0,100})'|(?<![\w.])(\d{1,9}(?:\.\d{1,6})?)(?![\w.])/g;
const LENGTH_CHECK = /length\(.{1,100}?\) >?= (\d{1,3})\b/gi;
const MAX_HINTS = 6;

/** Returns a row's usual value for a column that has these types before and after a change. Text takes any value. */
export function usualValue(types: readonly string[], row: number): string {
  // MySQL would take a number for the position of a member, which a change may give to another member.
  const [members = [], ...others] = types.filter((type) => HAS_MEMBERS.test(type)).map(literalsIn);
  const common = members.filter((member) => others.every((it) => it.includes(member)));
  const member = common[row % common.length] ?? members[0];
  if (member !== undefined) return member;
  const names = types.map((type) => type.toLowerCase()).filter((type) => !TEXT_TYPE.test(type) || type.endsWith("]"));
  const [name = ""] = names.toReversed();
  const [, shape, dimensions = "", srid = "0"] = GEOMETRY.exec(name) ?? [];
  if (shape) return `SRID=${srid};${shape === "geometry" ? "point" : shape} ${dimensions} EMPTY`;
  if (/(^|\.)geo(metry|graphy)$/.test(name)) return `POINT(${row} ${row})`;
  return BY_TYPE.find(([type]) => type.test(name))?.[1](row) ?? String(row);
}

/**
 * Finds other values to try for a column: the members of its enum, and what the checks and partitions that mention
 * the column or its domain compare it with. A text of the length that a check or a bit string demands comes first.
 */
export function hintedValues(
  objects: readonly SchemaObject[],
  table: string,
  { name, type }: { name: string; type: string },
): string[] {
  const isItsType = (it: SchemaObject): boolean =>
    (it.kind === "enums" || it.kind === "types") && bare(it.name) === bare(type);
  const isItsRule = (it: SchemaObject): boolean =>
    it.table === table &&
    (it.kind === "constraints" || it.kind === "tables") &&
    wordsIn(textOf(it)).includes(wordsIn(name));
  const texts = objects.filter((it) => isItsType(it) || isItsRule(it)).map(textOf);
  const values = [...(HAS_MEMBERS.test(type) ? [type] : []), ...texts].flatMap(literalsIn);
  const ofLength = texts.flatMap((text) => [...text.matchAll(LENGTH_CHECK)].map(([, length]) => length));
  const filled = [...ofLength, /^bit\((\d+)\)$/.exec(type)?.[1]].flatMap((it) => (it ? "1".repeat(Number(it)) : []));
  return [...new Set([...filled, ...values])].slice(0, MAX_HINTS);
}

export function isEnum(objects: readonly SchemaObject[], type: string): boolean {
  return objects.some(({ kind, name }) => kind === "enums" && bare(name) === bare(type));
}

/** Lists the strings in a definition, and each of its numbers with the next greater one. */
function literalsIn(text: string): string[] {
  return [...text.matchAll(LITERAL)].flatMap(([, quoted, number]) =>
    quoted === undefined ? [Number(number) + 1, Number(number)].map(String) : quoted.replaceAll("''", "'"),
  );
}

function bare(name: string): string {
  return name.replaceAll('"', "").split(".").at(-1) ?? name;
}

/** A check that has no name of its own is named by its expression. */
function textOf({ kind, name, definition }: SchemaObject): string {
  return kind === "constraints" ? `${definition} ${name}` : definition;
}

/** Returns the words of a text in lower case, each between spaces. */
function wordsIn(text: string): string {
  return ` ${text
    .toLowerCase()
    .split(/[^\p{L}\d_]+/u)
    .join(" ")} `;
}
