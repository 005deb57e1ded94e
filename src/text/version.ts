/**
 * Reads a version, and returns it as PUM stores it: numbers and dots, without a leading v or leading zeros. Returns
 * undefined if `text` is not a version.
 */
export function parseVersion(text: string): string | undefined {
  return /^v?(\d{1,15}(?:\.\d{1,15}){0,7})$/i.exec(text.trim())?.[1]?.split(".").map(Number).join(".");
}

/** Compares two versions number by number, so that 1.2 and 1.2.0 are equal. */
export function compareVersions(a: string, b: string): number {
  const [left, right] = [a.split("."), b.split(".")];
  for (let at = 0; at < Math.max(left.length, right.length); at++) {
    const difference = Number(left[at] ?? 0) - Number(right[at] ?? 0);
    if (difference !== 0) return difference;
  }
  return 0;
}
