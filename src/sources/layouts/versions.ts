import { byCodePoint } from "../../text/code-point-order.js";

/** How a tool numbers and orders its migrations. */
export interface Versioning {
  /**
   * Returns the version in a migration's id. Returns nothing for an id that the tool would not take for a migration.
   */
  versionOf(id: string): string | undefined;
  /** Compares two versions. Without this function, or where it finds no difference, the names decide. */
  compare?(a: string, b: string): number;
}

/** The most common versioning: a whole number at the start of the name, so that 2 comes before 10. */
export const BY_NUMBER: Versioning = { versionOf: integerVersion, compare: compareNumbers };

export function leadingDigits(id: string): string | undefined {
  return /^\d+/.exec(id)?.[0];
}

export function withoutZeros(number: string): string {
  return number.replace(/^0+(?=\d)/, "");
}

/** Returns the number that an id begins with. Programs that embed their migrations often put a V before it. */
export function integerVersion(id: string): string | undefined {
  const number = leadingDigits(id.replace(/^V/, ""));
  return number && withoutZeros(number);
}

/** Compares versions that are whole numbers of any length, joined by dots and without leading zeros. */
export function compareNumbers(a: string, b: string): number {
  if (!a.includes(".") && !b.includes(".")) return a.length - b.length || byCodePoint(a, b);
  const [left, right] = [a.split("."), b.split(".")];
  for (const [index, part] of left.entries()) {
    const other = right[index] ?? "";
    if (part !== other) return part.length - other.length || byCodePoint(part, other);
  }
  return left.length - right.length;
}

/** Says whether both versions exist, and the first is not later than `limit`. */
export function isUpTo(version: string | undefined, limit: string | undefined): boolean {
  return version !== undefined && limit !== undefined && compareNumbers(version, limit) <= 0;
}

/** Sorts the items that have a version among themselves. The others stay where their names put them. */
export function inOrderOf<T extends { id: string }>({ versionOf, compare }: Versioning, byName: readonly T[]): T[] {
  const versions = byName.map((item) => ({ item, version: versionOf(item.id) }));
  const sorted = versions
    .filter(({ version }) => version !== undefined)
    .sort((a, b) => compare?.(a.version ?? "", b.version ?? "") ?? 0)
    .reverse();
  return versions.map((it) => (it.version === undefined ? it : (sorted.pop() ?? it)).item);
}
