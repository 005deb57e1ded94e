import type { Database, Statement } from "better-sqlite3";
import { messageOf } from "../../src/errors.js";
import { tokensOf } from "../../src/text/sql/tokens.js";
import { dialect } from "./dialect.js";

const NOT_A_COLUMN = /^no such column: "(.*)" - should this be a string literal/s;
/** Each rewrite parses the statement again, so this bounds the characters parsed in all. */
const BUDGET = 50_000_000;

/**
 * Most builds of SQLite, Python's among them, take "text" for a string where no column has that name.
 * The driver's build does not, so each such token is rewritten as 'text'. `onRewrite` is told of it.
 */
export function prepare(database: Database, original: string, onRewrite: (token: string) => void): Statement {
  let spent = 0;
  function attempt(text: string): Statement | Error {
    spent += text.length;
    return tryPrepare(database, text);
  }

  for (let text = original; ; ) {
    const result = attempt(text);
    if (!(result instanceof Error)) return result;
    const word = NOT_A_COLUMN.exec(result.message)?.[1];
    if (word === undefined) throw result;
    const token = dialect.quoteName(word);
    const replaced = (at: number, by: string): string => text.slice(0, at) + by + text.slice(at + token.length);
    // The same token may be a name elsewhere. In backticks it is a name for certain, and the culprit loses the hint.
    const culprit = occurrences(text, token).find(
      (at) =>
        spent < BUDGET &&
        messageOf(attempt(replaced(at, `\`${word.replaceAll("`", "``")}\``))) === `no such column: ${word}`,
    );
    if (culprit === undefined) throw result;
    onRewrite(token);
    text = replaced(culprit, dialect.quoteText(word));
  }
}

export function tryPrepare(database: Database, text: string): Statement | Error {
  try {
    return database.prepare(text);
  } catch (error) {
    return error as Error;
  }
}

/** Where `token` is a whole token of `text`. */
export function occurrences(text: string, token: string): number[] {
  const found: number[] = [];
  for (const { text: other, start } of tokensOf(text, dialect)) if (other === token) found.push(start);
  return found;
}
