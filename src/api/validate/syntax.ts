import type { Dialect } from "../../engine/backend.js";
import type { SyntaxProblem } from "../../engine/toolkit.js";
import { tokensOf } from "../../text/sql/tokens.js";

const MAX_WORDS = 10;

/**
 * Finds the unquoted reserved word behind a syntax error, if that is what it is: the word at the error or just
 * before it, whose quoting lets the parser get to the end. So no list of keywords has to be kept up to date.
 */
export function reservedWordIn(
  statement: string,
  problem: SyntaxProblem,
  check: (statement: string) => SyntaxProblem | undefined,
  dialect: Dialect,
  budget: number = MAX_WORDS,
): { word: string; offset: number } | undefined {
  if (budget === 0 || problem.explained) return undefined;
  const suspects = [...tokensOf(statement, dialect)]
    .filter(({ start }) => start <= problem.offset)
    .slice(-2)
    .reverse();
  for (const { type, text: word, start } of suspects) {
    if (type !== "word" || start === 0 || !/^[a-z_]+$/i.test(word)) continue;
    const replaced = (by: string): string => statement.slice(0, start) + by + statement.slice(start + word.length);
    // A word that is merely in the wrong place fails as a plain name too.
    const attempt = replaced("plain_name".padEnd(word.length, "_"));
    const next = check(attempt);
    const further = next && next.offset > problem.offset + attempt.length - statement.length;
    if (!next || (further && reservedWordIn(attempt, next, check, dialect, budget - 1))) return { word, offset: start };
  }
  return undefined;
}
