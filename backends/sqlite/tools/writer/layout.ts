import type { Token } from "../../../../src/text/sql/tokens.js";
import { tokensIn } from "../spelling.js";

/** A column, a run of table constraints, or an argument of a virtual table's module. */
export interface Element {
  sql: string;
  /** The comments on the lines before the element. */
  above: string[];
  /** The comments that follow the element on its line. */
  beside: string[];
}

/** A CREATE TABLE statement after the table's name. */
export interface Body {
  elements: Element[];
  /** The text after the closing bracket, such as `STRICT`. */
  options: string;
}

const COMMENT = /--[^\r\n]*|\/\*.*?\*\//gs;

const endOf = (token: Token): number => token.start + token.text.length;

/** Writes the tokens of `sql`, with what `space` makes of the text between each two. */
function respaced(sql: string, tokens: readonly Token[], space: (gap: string) => string): string {
  const gapBefore = (token: Token, previous: Token | undefined): string =>
    previous ? space(sql.slice(endOf(previous), token.start).replace(/[ \t\r]*\n/g, "\n")) : "";
  return tokens.map((token, at) => gapBefore(token, tokens[at - 1]) + token.text).join("");
}

/** Returns a statement as it was typed, but with Unix line ends, and without a last comment that would hide its semicolon. */
export function asTyped(sql: string): string {
  return respaced(sql, tokensIn(sql), (gap) => gap);
}

/** Splits the list in the first brackets of a statement. */
export function bodyOf(sql: string): Body {
  const tokens = tokensIn(sql);
  const lists: Token[][] = [];
  const options: Token[] = [];
  let depth = 0;
  for (const token of tokens) {
    if (token.text === ")") depth--;
    if (depth === (token.text === "(" ? 0 : token.text === "," ? 1 : -1)) lists.push([]);
    else if (depth > 0) lists.at(-1)?.push(token);
    else if (lists.length > 0 && token.text !== ")") options.push(token);
    if (token.text === "(") depth++;
  }
  const elements: Element[] = [];
  let position = tokens.find(({ text }) => text === "(")?.start ?? sql.length;
  /** Gives the last element the comments on its own line, and returns the others up to `end`. */
  function commentsUpTo(end: number): string[] {
    const gap = sql.slice(position, end).replaceAll("\r\n", "\n");
    const later: string[] = [];
    for (const { 0: comment, index } of gap.matchAll(COMMENT)) {
      const owner = gap.slice(0, index).includes("\n") ? undefined : elements.at(-1)?.beside;
      (owner ?? later).push(comment.trimEnd());
    }
    return later;
  }
  for (const list of lists) {
    const [first, last] = [list[0], list.at(-1)];
    if (!first || !last) continue;
    elements.push({ sql: respaced(sql, list, evenSpace), above: commentsUpTo(first.start), beside: [] });
    position = endOf(last);
  }
  elements.at(-1)?.above.push(...commentsUpTo(tokens.findLast(({ text }) => text === ")")?.start ?? 0));
  return { elements, options: respaced(sql, options, (gap) => gap && " ") };
}

function evenSpace(gap: string): string {
  if (/\S/.test(gap)) return gap;
  return gap.includes("\n") ? "\n    " : gap && " ";
}

/** Writes a body with one element on each line, however ALTER TABLE has left the stored text. */
export function bodyText({ elements, options }: Body): string {
  const lines = elements.flatMap(({ sql, above, beside }, at) => [
    ...above,
    [at < elements.length - 1 ? `${sql},` : sql, ...beside].join(" "),
  ]);
  return `(\n${lines.map((line) => `  ${line}\n`).join("")})${options && ` ${options}`}`;
}
