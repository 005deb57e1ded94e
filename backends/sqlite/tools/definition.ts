import { nameOf, type Token, tokensOf } from "../../../src/sql/tokens.js";
import { dialect } from "../dialect.js";

/** What CREATE TABLE says and no pragma does. */
export interface Clauses {
  checks: string[];
  /** By column, in lower case. The table's own are under "". */
  extras: Map<string, string[]>;
}

const TABLE_CONSTRAINT = /^(constraint|primary|unique|check|foreign)$/i;

/** SQLite keeps a definition as it was typed. This drops its layout, comments, case and quotes around names. */
export function normalised(sql: string): string {
  return spell([...tokensOf(sql, dialect)]);
}

function spell(tokens: readonly Token[]): string {
  let [text, end] = ["", -1];
  for (const token of tokens) {
    const word = token.type === "word" || token.type === "name" ? nameOf(token) : token.text;
    // The characters of one operator are tokens of their own.
    const joined =
      /^[,.);]$/.test(word) ||
      /[.(]$/.test(text) ||
      (end === token.start && /[<>=!|]$/.test(text) && /^[<>=|]$/.test(word));
    text +=
      (joined || text === "" ? "" : " ") + (token.type === "name" && /\W/.test(word) ? dialect.quoteName(word) : word);
    end = token.start + token.text.length;
  }
  return text;
}

export function clausesOf(createTable: string): Clauses {
  const clauses: Clauses = { checks: [], extras: new Map() };
  const tokens = [...tokensOf(createTable, dialect)];
  const closing = (opening: number): number => {
    let [at, depth] = [opening + 1, 1];
    for (; at < tokens.length && depth > 0; at++)
      depth += Number(tokens[at]?.text === "(") - Number(tokens[at]?.text === ")");
    return at;
  };
  const opening = tokens.findIndex(({ text }) => text === "(");
  let owner: string | undefined;
  for (let at = opening + 1, end = closing(opening) - 1; at < end; at++) {
    const token = tokens[at];
    if (!token) break;
    const word = token.type === "word" ? token.text.toLowerCase() : "";
    const extra = (length: number): void => {
      clauses.extras.set(owner ?? "", [
        ...(clauses.extras.get(owner ?? "") ?? []),
        spell(tokens.slice(at, at + length)),
      ]);
    };
    if (owner === undefined && !TABLE_CONSTRAINT.test(word)) owner = nameOf(token);
    else if (token.text === ",") owner = undefined;
    else if (token.text === "(") at = closing(at) - 1;
    else {
      owner ??= "";
      if (word === "check") clauses.checks.push(spell(tokens.slice(at, closing(at + 1))));
      else if (word === "as") extra(closing(at + 1) - at);
      else if (word === "collate" || word === "conflict") extra(2);
      else if (word === "autoincrement" || word === "deferred") extra(1);
    }
  }
  return clauses;
}
