import { messageOf } from "../../src/errors.js";
import { tokensOf } from "../../src/text/sql/tokens.js";
import type { Connection, Prepared } from "./connection.js";
import { dialect } from "./dialect.js";

/** SQLite 3.46 added the hint. libSQL is based on an earlier release.*/
const NOT_A_COLUMN = /^no such column: (?:"(.*)" - should this be a string literal.*|(.*))$/s;
/** Each rewrite parses the statement again, so this bounds the characters parsed in all. */
const BUDGET = 50_000_000;

/**
 * Prepares a statement. Most builds of SQLite, Python's among them, take "text" for a string where no column has that
 * name. Most drivers' builds do not, so each such token is rewritten as 'text', and `onRewrite` is called.
 */
export function prepare(connection: Connection, original: string, onRewrite: () => void): Prepared {
  let spent = 0;
  function attempt(text: string): Prepared | Error {
    spent += text.length;
    return tryPrepare(connection, text);
  }

  for (let text = original; ; ) {
    const result = attempt(text);
    if (!(result instanceof Error)) {
      if (text !== original) onRewrite();
      return result;
    }
    const [, hinted, word = hinted] = NOT_A_COLUMN.exec(result.message) ?? [];
    if (word === undefined) throw result;
    const token = dialect.quoteName(word);
    const replaced = (at: number, by: string): string => text.slice(0, at) + by + text.slice(at + token.length);
    // The same token may be a name elsewhere. Spelt another way it means the same, and only the culprit changes the
    // message: in backticks it loses the hint, and without a hint the message shows its letters in the other case.
    const shown = hinted === undefined ? swapCase(word) : word;
    const respelt = `\`${shown.replaceAll("`", "``")}\``;
    const places = occurrences(text, token);
    const cannotTell = hinted === undefined && shown === word && places.length > 1 && /\p{L}/u.test(word);
    const culprit = places.find(
      (at) => spent < BUDGET && messageOf(attempt(replaced(at, respelt))) === `no such column: ${shown}`,
    );
    if (culprit === undefined || cannotTell) throw result;
    text = replaced(culprit, dialect.quoteText(word));
  }
}

/** SQLite ignores the case of ASCII letters in a name, and of no others. */
function swapCase(word: string): string {
  return word.replace(/[a-z]/gi, (letter) => (letter < "a" ? letter.toLowerCase() : letter.toUpperCase()));
}

/** Prepares a statement, and returns the error instead of throwing it. */
export function tryPrepare(connection: Connection, text: string): Prepared | Error {
  try {
    return connection.prepare(text);
  } catch (error) {
    return error as Error;
  }
}

/** Finds the offsets at which `token` is a whole token of `text`. */
export function occurrences(text: string, token: string): number[] {
  const found: number[] = [];
  for (const { text: other, start } of tokensOf(text, dialect)) if (other === token) found.push(start);
  return found;
}
