import { byCodePoint } from "../../text/code-point-order.js";

/** No engine allows a longer name, and so no number in a name has more digits. */
const MAX_DIGITS = 64;

/** Sorts names as a person would, with tenant_2 before tenant_10. */
export function inNaturalOrder(names: readonly string[]): string[] {
  if (!names.every((name) => /^[a-z\d_]+$/.test(name)))
    return names.toSorted(new Intl.Collator("en", { numeric: true }).compare);
  // A collator takes 10 ms to load. These keys give plain names its order: underscores, then numbers, then letters.
  const keyOf = (name: string): string =>
    name.replace(/\d+/g, (digits) => digits.padStart(MAX_DIGITS, "0")).replaceAll("_", " ");
  return names
    .map((name) => ({ name, key: keyOf(name) }))
    .sort((a, b) => byCodePoint(a.key, b.key))
    .map(({ name }) => name);
}
