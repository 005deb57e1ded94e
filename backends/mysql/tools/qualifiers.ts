import type { Syntax } from "../../../src/text/sql/syntax.js";
import { type Token, tokensOf } from "../../../src/text/sql/tokens.js";
import { dialect } from "../dialect.js";

/** The name of a table, a routine or a sequence follows each of these. */
const LEADS_OBJECT =
  /^(FROM|JOIN|STRAIGHT_JOIN|INTO|UPDATE|TABLE|TRUNCATE|CALL|REFERENCES|FOR|NEXTVAL|LASTVAL|SETVAL)$/i;
/** In these, a column follows the word FROM, FOR or UPDATE. */
const TAKES_KEYWORDS = /^(EXTRACT|TRIM|SUBSTR|SUBSTRING)$/i;
/** A list of tables begins after the first of these, and ends before the second. */
const OPENS_LIST = /^(FROM|UPDATE)$/i;
const ENDS_LIST = /^(;|SELECT|SET|WHERE|GROUP|ORDER|HAVING|LIMIT|WINDOW|INTO|UPDATE|RETURNING)$/i;

function syntaxUnder(sqlMode: string): Syntax {
  return { ...dialect, backslashEscapes: !sqlMode.includes("NO_BACKSLASH_ESCAPES") };
}

function spelling({ type, text }: Token): string {
  const quote = text.charAt(0);
  return type === "name" ? text.slice(1, -1).replaceAll(quote + quote, quote) : text;
}

/** The positions in `tokens` at which only the name of a table, a routine or a sequence can begin. */
function objectPositions(tokens: readonly Token[]): Set<number> {
  const positions = new Set<number>();
  const levels = [{ inList: false, inFunction: false }];
  for (const [index, { text }] of tokens.entries()) {
    const previous = tokens[index - 1]?.text ?? "";
    const level = levels.at(-1) ?? { inList: false, inFunction: false };
    const isKeyword = previous !== "." && !level.inFunction && !/^KEY$/i.test(previous);
    if (text === "(") {
      const groupsTables = positions.has(index);
      levels.push({ inList: groupsTables && !/VAL$/i.test(previous), inFunction: TAKES_KEYWORDS.test(previous) });
      if (groupsTables) positions.add(index + 1);
    } else if (text === ")" && levels.length > 1) levels.pop();
    else if (text === "," ? level.inList : LEADS_OBJECT.test(text) && (isKeyword || /VAL$/i.test(text)))
      positions.add(index + 1);
    if (ENDS_LIST.test(text)) level.inList = false;
    if (isKeyword && OPENS_LIST.test(text)) level.inList = true;
  }
  return positions;
}

function replaced(text: string, spans: readonly [start: number, end: number][], replacement: string): string {
  const kept = spans.map(([start], index) => text.slice(spans[index - 1]?.[1] ?? 0, start));
  return [...kept, text.slice(spans.at(-1)?.[1] ?? 0)].join(replacement);
}

/**
 * Makes a definition name the database `to` wherever it names the database for which `isSource` is true. Strings and
 * comments stay as they are. A table may have its database's name, and `shop.id` is then one of its columns.
 */
export function requalified(text: string, sqlMode: string, isSource: (name: string) => boolean, to: string): string {
  const tokens = [...tokensOf(text, syntaxUnder(sqlMode))];
  const at = (index: number): string | undefined => tokens[index]?.text;
  const named = [...tokens.entries()].filter(([, token]) => token.type !== "string" && isSource(spelling(token)));
  const isAlsoTable = named.some(([index, token]) => at(index + 1) !== "." || /^(NEW|OLD)$/i.test(token.text));
  const objects = isAlsoTable ? objectPositions(tokens) : undefined;
  const qualifiers = named.filter(([index]) => {
    if (at(index + 1) !== "." || at(index - 1) === "." || at(index - 1) === "@") return false;
    return !objects || objects.has(index) || at(index + 3) === "." || at(index + 3) === "(";
  });
  return replaced(
    text,
    qualifiers.map(([, { start, text: name }]) => [start, start + name.length]),
    dialect.quoteName(to),
  );
}

/**
 * Removes the database's name from the head of a trigger. MariaDB keeps `CREATE TRIGGER shop.g … ON shop.t` as it was
 * written. Without the two qualifiers, the statement creates the trigger in the current database, whichever that is.
 * Any other statement is returned unchanged.
 */
export function withLocalTrigger(text: string, sqlMode: string): string {
  const tokens = [...tokensOf(text, syntaxUnder(sqlMode))];
  const isWord = (pattern: RegExp) => (token: Token, index: number) =>
    pattern.test(token.text) && !/^[.=@]$/.test(tokens[index - 1]?.text ?? "");
  const kind = tokens.findIndex(isWord(/^(TRIGGER|PROCEDURE|FUNCTION|PACKAGE|EVENT|VIEW)$/i));
  if (tokens[kind]?.text.toUpperCase() !== "TRIGGER") return text;
  const header = tokens.slice(0, Math.max(0, tokens.findIndex(isWord(/^EACH$/i))));
  return replaced(
    text,
    header.flatMap(({ text: symbol, start }, index): [number, number][] =>
      symbol === "." && index > kind ? [[header[index - 1]?.start ?? start, start + 1]] : [],
    ),
    "",
  );
}
