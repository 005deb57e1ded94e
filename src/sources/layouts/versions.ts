import { MigrateError } from "../../errors.js";
import type { Tool } from "../../migration.js";
import { byCodePoint } from "../../text/code-point-order.js";
import { didYouMean } from "../../text/phrases.js";

/** How one tool numbers and orders its migrations. */
export interface Layout {
  /** The version that its history has for a migration. Nothing for an id that the tool would not take. */
  versionOf(id: string): string | undefined;
  /** Of two versions. Where it has none, or finds no difference, the names decide. */
  compare?(a: string, b: string): number;
  /** It sends a file as it is, or looks at its statements, so that no file has to turn the transaction off. */
  infersTransaction?: boolean;
}

const digits = (id: string): string | undefined => /^\d+/.exec(id)?.[0];
const withoutZeros = (number: string): string => number.replace(/^0+(?=\d)/, "");

/** Programs that embed their migrations often put a V before the number. */
function integerVersion(id: string): string | undefined {
  const number = digits(id.replace(/^V/, ""));
  return number && withoutZeros(number);
}

/** To Flyway, 1_02 and 1.2.0 are both version 1.2. */
export function flywayVersion(id: string): string | undefined {
  const parts = /^[VB](\d+(?:[._]\d+)*)(?:__|$)/.exec(id)?.[1]?.split(/[._]/);
  return parts
    ?.map(withoutZeros)
    .join(".")
    .replace(/(\.0)+$/, "");
}

/** What is before the first underscore, without its dashes. */
export function dieselVersion(id: string): string | undefined {
  return id.split("_")[0]?.replaceAll("-", "");
}

/** Of whole numbers of any length, joined by dots and without leading zeros. */
export function compareNumbers(a: string, b: string): number {
  if (!a.includes(".") && !b.includes(".")) return a.length - b.length || byCodePoint(a, b);
  const [left, right] = [a.split("."), b.split(".")];
  for (const [index, part] of left.entries()) {
    const other = right[index] ?? "";
    if (part !== other) return part.length - other.length || byCodePoint(part, other);
  }
  return left.length - right.length;
}

/** node-pg-migrate reads 17 digits as a date, so that they sort among milliseconds since 1970. */
function millisecondVersion(id: string): string | undefined {
  const number = digits(id);
  const date = number?.replace(/^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(\d{3})$/, "$1-$2-$3T$4:$5:$6.$7Z");
  return number && withoutZeros(date === number ? number : String(Date.parse(date ?? "")));
}

const NUMBERED: Layout = { versionOf: integerVersion, compare: compareNumbers };

export const LAYOUTS: Record<Tool, Layout> = {
  dbmate: { versionOf: digits },
  goose: NUMBERED,
  "golang-migrate": { ...NUMBERED, infersTransaction: true },
  sqlx: NUMBERED,
  "node-pg-migrate": { versionOf: millisecondVersion, compare: compareNumbers },
  diesel: { versionOf: (id) => digits(id) && dieselVersion(id), compare: byCodePoint },
  prisma: { versionOf: (id) => digits(id) && id, infersTransaction: true },
  flyway: { versionOf: flywayVersion, compare: compareNumbers, infersTransaction: true },
};

/** What `import` can take a history from. */
export const IMPORTABLE = ["yoyo", "pogo", ...Object.keys(LAYOUTS)];

export function isTool(name: string): name is Tool {
  return Object.hasOwn(LAYOUTS, name);
}

/** The `layout` setting. pogo's and PUM's files are named as yoyo's are. */
export function parseLayout(setting: string | undefined): Tool | "yoyo" | undefined {
  const name = setting?.toLowerCase();
  if (name === undefined || isTool(name)) return name;
  const ours = ["yoyo", "pogo", "pum"];
  if (ours.includes(name)) return "yoyo";
  const known = [...ours, ...Object.keys(LAYOUTS)];
  const hint = didYouMean(name, known) || ` The known ones are ${known.join(", ")}.`;
  throw new MigrateError("BAD_CONFIG", `There is no layout "${setting}".${hint}`);
}

/** Those with a version change places among themselves, and the others stay where their names put them. */
export function inOrderOf<T extends { id: string }>({ versionOf, compare }: Layout, byName: readonly T[]): T[] {
  const versions = byName.map((item) => ({ item, version: versionOf(item.id) }));
  const sorted = versions
    .filter(({ version }) => version !== undefined)
    .sort((a, b) => compare?.(a.version ?? "", b.version ?? "") ?? 0)
    .reverse();
  return versions.map((it) => (it.version === undefined ? it : (sorted.pop() ?? it)).item);
}
