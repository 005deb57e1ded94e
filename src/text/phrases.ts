import { isAbsolute, relative } from "node:path";
import { closest, distance } from "fastest-levenshtein";

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

/** A sentence, with a leading space, that names the nearest candidate. Empty when none has half of the word in it. */
export function nearest(word: string, candidates: readonly string[]): string {
  const typed = word.slice(0, 255);
  const alike = candidates.filter(
    (candidate) =>
      distance(typed.toLowerCase(), candidate.toLowerCase()) - Math.max(0, candidate.length - typed.length) <=
      typed.length / 2,
  );
  return alike.length === 0 ? "" : ` Did you mean "${closest(typed, alike)}"?`;
}

/** Like `nearest`, but only for what looks like a slip of the fingers. */
export function didYouMean(word: string, candidates: readonly string[]): string {
  return nearest(
    word,
    candidates.filter((candidate) => distance(word.slice(0, 255), candidate) <= 2),
  );
}

/** Keeps a name on one line, and keeps it from driving the terminal. */
export function printable(name: string): string {
  return name.replace(/[\p{Cc}\u2028\u2029]/gu, (character) =>
    character === "\n" ? "\\n" : `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** An argument for a command that a message suggests, safe to paste into a shell. */
export function shellWord(word: string): string {
  return /^[\w.+@:/-]+$/.test(word) ? word : `'${printable(word).replaceAll("'", "'\\''")}'`;
}

export function shortPath(path: string): string {
  if (!isAbsolute(path)) return path;
  const near = relative(process.cwd(), path);
  return near.startsWith("..") ? path : near || ".";
}
