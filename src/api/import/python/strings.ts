import { unicodeAliases, unicodeBaseName } from "unicode-name";
import { NeedsPython, type Node } from "./syntax.js";

const OPENING = /^([a-z]*)("""|'''|"|')/i;
const ESCAPE = /\\(?:[0-7]{1,3}|x\p{AHex}{2}|u\p{AHex}{4}|U\p{AHex}{8}|N\{[^}]+\}|[^{}])/u;
const BRACE = /\{\{?|\}\}?/;
const SINGLE_ESCAPES: Record<string, string> = {
  ...{ "\n": "", "\\": "\\", "'": "'", '"': '"' },
  ...{ a: "\x07", b: "\b", f: "\f", n: "\n", r: "\r", t: "\t", v: "\v" },
};
const LAST_CODE_POINT = 0x10ffff;

/** Returns the value of one string literal. `fill` gives the text of an f-string's `{field}`. */
export function stringValue(literal: Node, fill: (field: Node) => string): string {
  const [opening = "", prefix = "", quote = ""] = OPENING.exec(literal.text) ?? [];
  if (/b/i.test(prefix)) throw new NeedsPython(literal, "this is bytes, not a string");
  const end = literal.text.length - quote.length;
  if (end < opening.length || !literal.text.endsWith(quote)) throw new NeedsPython(literal, "this string has no end");

  const special = [...(/r/i.test(prefix) ? [] : [ESCAPE.source]), ...(/f/i.test(prefix) ? [BRACE.source] : [])];
  function decoded(from: number, to: number): string {
    const text = literal.text.slice(from, to);
    if (special.length === 0) return text;
    return text.replace(new RegExp(special.join("|"), "gu"), (sequence) => {
      const meaning = meaningOf(sequence);
      if (meaning === undefined) throw new NeedsPython(literal, `this string has a stray ${sequence}`);
      return meaning;
    });
  }

  let value = "";
  let at = opening.length;
  for (const field of literal.children.filter(({ type }) => type === "FormatReplacement")) {
    const start = field.offset - literal.offset;
    value += decoded(at, start) + fill(field);
    at = start + field.text.length;
  }
  return value + decoded(at, end);
}

function meaningOf(sequence: string): string | undefined {
  const [first, kind = ""] = sequence;
  if (first !== "\\") return kind || undefined;
  if (/[0-7]/.test(kind)) return String.fromCodePoint(Number.parseInt(sequence.slice(1), 8));
  if (kind === "N") return characterNamed(sequence.slice(3, -1));
  // Python keeps the backslash of an escape that it does not know.
  if (!/[xuU]/.test(kind)) return SINGLE_ESCAPES[kind] ?? sequence;
  const codePoint = Number.parseInt(sequence.slice(2), 16);
  return codePoint <= LAST_CODE_POINT ? String.fromCodePoint(codePoint) : undefined;
}

const named = new Map<string, string>();
let searched = 0;

/** The package only knows the name of a character, so the characters are searched as far as is needed. */
function characterNamed(name: string): string | undefined {
  const wanted = name.toUpperCase();
  for (; !named.has(wanted) && searched <= LAST_CODE_POINT; searched++) {
    for (const known of [unicodeBaseName(searched), ...Object.values(unicodeAliases(searched) ?? {}).flat()]) {
      if (known) named.set(known, String.fromCodePoint(searched));
    }
  }
  return named.get(wanted);
}
