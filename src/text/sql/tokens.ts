import { Scanner } from "./scanner.js";
import type { Syntax } from "./syntax.js";

export interface Token {
  /** The token's type. A quoted name is a "name", and text in single quotes or dollar quotes is a "string". */
  type: "word" | "name" | "string" | "symbol";
  text: string;
  start: number;
}

/** Yields the tokens of one statement, without its comments. They stop at a quote that is never closed. */
export function* tokensOf(text: string, syntax: Syntax): Generator<Token> {
  const scanner = new Scanner({ name: "SQL", text }, syntax);
  const next = (): ReturnType<Scanner["next"]> => {
    try {
      return scanner.next(false);
    } catch {
      return "end";
    }
  };
  for (let type = next(); type !== "end"; type = next()) {
    if (type === "comment" || type === "bracket") continue;
    const token = text.slice(scanner.start, scanner.end);
    const quoted = /^["`[]/.test(token) ? "name" : "string";
    yield { type: type === "word" ? type : type === "quoted" ? quoted : "symbol", text: token, start: scanner.start };
  }
}

/** Returns the name that a word or a quoted name stands for, in lower case. */
export function nameOf({ type, text }: Token): string {
  const quote = text.charAt(0);
  return (type === "name" ? text.slice(1, -1).replaceAll(quote + quote, quote) : text).toLowerCase();
}

/**
 * Returns a statement's shape, up to `limit` tokens: words in upper case, `"` for a quoted name and `'` for a string.
 */
export function outline(text: string, syntax: Syntax, limit: number = Number.POSITIVE_INFINITY): string {
  const parts: string[] = [];
  for (const { type, text: token } of tokensOf(text, syntax)) {
    if (parts.push(type === "name" ? '"' : type === "string" ? "'" : token.toUpperCase()) >= limit) break;
  }
  return parts.join(" ");
}
