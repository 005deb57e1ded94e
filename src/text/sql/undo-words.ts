import { distance } from "fastest-levenshtein";

/** What people and tools call the way back. */
const UNDO_WORDS = ["rollback", "down", "downs", "downgrade", "undo", "revert", "unapply"];
/** These can mean the same, and often mean something else. */
const VAGUE_UNDO_WORDS = ["reverse", "backward", "backwards", "back", "backout", "rb", "dn", "teardown"];

/** Returns the words and numbers of a name or a comment, in lower case. "roll back" is one word. */
export function wordsOf(text: string): string[] {
  const spaced = text.replace(/(\p{Ll})(\p{Lu})/gu, "$1 $2").toLowerCase();
  return spaced.replace(/(?<!\p{L})(roll?)[\s_.-]+back/gu, "$1back").match(/\p{L}+|\d+/gu) ?? [];
}

/**
 * Says whether `word` is `meant` or a slip of the fingers for it. "fallback" is no slip for "rollback", nor "town" for
 * "down".
 */
export function isSlipFor(word: string, meant: string): boolean {
  if (Math.abs(word.length - meant.length) > 2) return false;
  const sorted = (letters: string): string => [...letters].sort().join("");
  const [sameStart, sameEnd] = [word[0] === meant[0], word.at(-1) === meant.at(-1)];
  const edits = distance(word, meant);
  if (edits <= 2 && sorted(word) === sorted(meant)) return true;
  return meant.length < 7 ? edits <= 1 && sameStart : edits <= 1 || (edits === 2 && sameStart && sameEnd);
}

export function isUndoWord(word: string): boolean {
  return UNDO_WORDS.some((meant) => isSlipFor(word, meant));
}

export function mayBeUndoWord(word: string): boolean {
  return VAGUE_UNDO_WORDS.includes(word) || isUndoWord(word);
}
