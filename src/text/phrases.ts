import { isAbsolute, relative } from "node:path";
import { closest, distance } from "fastest-levenshtein";

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

/**
 * Returns the sentence ` Did you mean "…"?` for the candidate nearest to `word`. Returns an empty string if no
 * candidate has half of the word in it.
 */
export function nearest(word: string, candidates: readonly string[]): string {
  const typed = word.slice(0, 255);
  const alike = candidates.filter(
    (candidate) =>
      distance(typed.toLowerCase(), candidate.toLowerCase()) - Math.max(0, candidate.length - typed.length) <=
      typed.length / 2,
  );
  return alike.length === 0 ? "" : ` Did you mean "${closest(typed, alike)}"?`;
}

/** Suggests a candidate as `nearest` does, but only one that is at most two edits away from `word`. */
export function didYouMean(word: string, candidates: readonly string[]): string {
  return nearest(
    word,
    candidates.filter((candidate) => distance(word.slice(0, 255), candidate) <= 2),
  );
}

/** Escapes the control characters of a name, so that it stays on one line and cannot drive the terminal. */
export function printable(name: string): string {
  return name.replace(/[\p{Cc}\u2028\u2029]/gu, (character) =>
    character === "\n" ? "\\n" : `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** Quotes an argument of a command that a message suggests, so that the command is safe to paste into a shell. */
export function shellWord(word: string): string {
  return /^[\w.+@:/-]+$/.test(word) ? word : `'${printable(word).replaceAll("'", "'\\''")}'`;
}

export function shortPath(path: string): string {
  if (!isAbsolute(path)) return path;
  const near = relative(process.cwd(), path);
  return near.startsWith("..") ? path : near || ".";
}
