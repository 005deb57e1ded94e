import { createHash } from "node:crypto";
import { tokensOf } from "../../../../src/text/sql/tokens.js";
import { dialect } from "../../dialect.js";

const NAME_BYTES = 63;

/** Joins the parts that are present with spaces. */
export function phrase(...parts: (string | false | null | undefined)[]): string {
  return parts.filter(Boolean).join(" ");
}

/** Quotes a text so that it reads the same whatever standard_conforming_strings is. */
export function literal(text: string): string {
  return /[\\\r]/.test(text) ? dialect.quoteText(text).replaceAll("\r", "\\r") : `'${text.replaceAll("'", "''")}'`;
}

/** Returns a list in brackets with an item on each line. */
export function block(items: readonly string[]): string {
  return items.length === 0 ? "()" : `(\n${items.map((item) => `  ${item}`).join(",\n")}\n)`;
}

/** Takes away one of the two pairs of brackets that the server puts around a text's first bracketed expression. */
export function inSingleBrackets(text: string): string {
  const open = text.indexOf("((");
  // A subquery needs both pairs.
  if (open < 0 || open !== text.indexOf("(") || /\b(SELECT|VALUES)\b/.test(text)) return text;
  let depth = 0;
  for (const { text: token, start } of tokensOf(text, dialect)) {
    if (token === "(") depth++;
    else if (token === ")" && --depth === 1)
      return text[start + 1] === ")" ? text.slice(0, open) + text.slice(open + 1, start) + text.slice(start + 1) : text;
  }
  return text;
}

/** Splits an entry of a catalogue's list of options, such as `fillfactor=50`. */
export function splitOption(option: string): [name: string, value: string] {
  const at = option.indexOf("=");
  return [option.slice(0, at), option.slice(at + 1)];
}

/** Returns a qualified name's schema with its dot, or nothing, and then the object's own name. */
export function splitName(name: string): [prefix: string, own: string] {
  const own = /(?:"(?:[^"]|"")*"|[^."]+)$/.exec(name)?.[0] ?? name;
  return [name.slice(0, -own.length), own];
}

/** Returns a name without a schema as the catalogue has it. */
export function unquoted(name: string): string {
  return name.startsWith('"') ? name.slice(1, -1).replaceAll('""', '"') : name;
}

/** Returns the name that an object has for a moment while a migration runs. `name` is quoted, and has no schema. */
export function passingName(name: string, suffix: string): string {
  const quoted = name.startsWith('"');
  const plain = unquoted(name);
  const whole = `${plain}__${suffix}`;
  if (Buffer.byteLength(whole) <= NAME_BYTES) return quoted ? dialect.quoteName(whole) : whole;
  return `${suffix}_${createHash("sha256").update(plain).digest("hex").slice(0, 12)}`;
}

/** Orders texts by their code units, which no locale changes. */
export function byText(left: string, right: string): number {
  return left < right ? -1 : Number(left > right);
}
