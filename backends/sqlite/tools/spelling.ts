import { type Token, tokensOf } from "../../../src/text/sql/tokens.js";
import { dialect } from "../dialect.js";

/** Without quotes these are values, so a name that is spelt like one keeps its quotes. */
const LIKE_A_VALUE = /^(null|true|false|current_(date|time|timestamp))$|^\d|[^\w\u0080-\uffff]|^$/;

const SYNONYMS: Record<string, string> = { "==": "=", "!=": "<>" };

/** Puts a name in lower case as SQLite compares it. SQLite ignores the case of ASCII letters only. */
export function folded(name: string): string {
  return name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
}

/** Returns the text of a word, a quoted name or a string, without its quotes. */
export function unquoted({ type, text }: Token): string {
  const quote = text.charAt(0);
  if (type === "word" || type === "symbol") return text;
  return quote === "[" ? text.slice(1, -1) : text.slice(1, -1).replaceAll(quote + quote, quote);
}

/** Returns the tokens of a definition, with each operator as one token. */
export function tokensIn(sql: string): Token[] {
  const tokens: Token[] = [];
  for (const token of tokensOf(sql, dialect)) {
    const last = tokens.at(-1);
    const touches = last !== undefined && last.start + last.text.length === token.start;
    if (touches && /^(<[=><]|>[=>]|[=!]=|\|\||->>?)$/.test(last.text + token.text)) last.text += token.text;
    else if (touches && /^x$/i.test(last.text) && token.type === "string") last.text += token.text;
    else tokens.push(token);
  }
  return tokens;
}

/** Returns a bare word in lower case, and an empty string for any other token. */
export function keyword(token: Token | undefined): string {
  return token?.type === "word" ? folded(token.text) : "";
}

/**
 * Writes tokens without their layout, comments, case and quotes around names, since SQLite keeps a definition as it was
 * typed. A word in double quotes that names nothing is a string to SQLite, so its case is kept. `names` are the folded
 * names that the tokens can refer to, besides those that they show to be names themselves.
 */
export function spell(tokens: readonly Token[], names: ReadonlySet<string> = new Set()): string {
  const isPlainlyName = (token: Token, at: number): boolean =>
    (token.type !== "string" && !token.text.startsWith('"')) ||
    [tokens[at - 1]?.text, tokens[at + 1]?.text].includes(".") ||
    /^(as|collate|from|join|into|update|with|recursive|over|window)$/.test(keyword(tokens[at - 1])) ||
    tokens[at + 1]?.text === "(";
  const declared = new Set(tokens.filter(isPlainlyName).map((token) => folded(unquoted(token))));
  const words = tokens.map((token) => {
    if (token.type !== "name") return token.type === "word" ? folded(token.text) : (SYNONYMS[token.text] ?? token.text);
    const name = folded(unquoted(token));
    if (!names.has(name) && !declared.has(name)) return dialect.quoteText(unquoted(token));
    return LIKE_A_VALUE.test(name) ? dialect.quoteName(name) : name;
  });
  const isJoined = (at: number): boolean =>
    at === 0 || /^[,.);]$/.test(words[at] ?? "") || /^[.(]$/.test(words[at - 1] ?? "");
  return words.map((word, at) => (isJoined(at) ? word : ` ${word}`)).join("");
}
