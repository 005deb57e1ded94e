/** The range of a secret in a text, without its quotes. */
export interface Span {
  start: number;
  end: number;
}

// The bounded repeats keep every pattern linear on a very long line.
const GAP = String.raw`(?:\s|--[^\n]{0,256}\n|/\*[^*]{0,256}\*/){0,64}`;
const QUOTES = String.raw`(?:\\{0,3}['"\x60]){0,4}`;
const ACCOUNT_PART = String.raw`(?:(?:\\?['"\x60]){1,4}[^'"\x60\\]{0,256}(?:\\?['"\x60]){1,4}|[\w.%$()-]{1,256})`;
const SECRET_NAME = String.raw`(?:\w{0,32}(?:PASSWORD|PASSWD|PASSPHRASE|SECRET)(?:_(?:ACCESS_)?KEY)?|(?:\w{0,32}_)?(?:PWD?|PASS))`;

/** What stands before a password. */
const LEADS = [
  String.raw`SET\s{1,64}PASSWORD\s{1,64}FOR\s{0,64}${ACCOUNT_PART}(?:\s?@\s?${ACCOUNT_PART})?${GAP}=`,
  String.raw`IDENTIFIED(?:\s{1,64}(?:WITH|VIA)\s{1,64}${QUOTES}\w{1,64}${QUOTES})?\s{1,64}(?:BY|USING|AS)`,
  String.raw`OR\s{1,64}\w{1,64}\s{1,64}(?:USING|AS)(?=\s{0,64}')`,
  // MySQL's ALTER USER … REPLACE 'current'.
  String.raw`REPLACE(?=\s{1,64}\\?')`,
  String.raw`PRAGMA\s{1,64}(?:\w{1,64}\.)?(?:hex|text)?(?:re)?key(?:\s{0,64}=)?`,
  String.raw`ATTACH\s[^;]{1,512}?\sKEY`,
  String.raw`crypt(?=\s{0,64}\()`,
  String.raw`set_config\s{0,64}\(\s{0,64}'{1,2}[\w.]{0,64}?${SECRET_NAME}'{1,2}\s{0,64},`,
  String.raw`(?<=")\w{0,32}PASSWORD":?`,
  // A variable that is declared, or set.
  String.raw`${SECRET_NAME}(?:\s{1,64}CONSTANT)?\s{1,64}(?:TEXT|(?:VAR)?CHAR(?:\(\d{1,9}\))?)${GAP}(?::?=|DEFAULT)`,
  String.raw`${SECRET_NAME}${GAP}(?::?=>?|TO\b)`,
  String.raw`\w{0,32}PASSWORD`,
  // A statement with a misspelt keyword is the likeliest to be shown in an error.
  String.raw`(?:P[ASWORD]{3,9}|IDENT\w{0,8}(?:\s{1,64}BY)?)(?=\s{1,64}')(?<=\b(?:ROLE|USER|GRANT)\s[^;]{1,256})`,
];
const LEAD = new RegExp(String.raw`\b(?:${LEADS.join("|")})`, "gi");
const BEFORE_LITERAL = new RegExp(String.raw`${GAP}(?:\(${GAP})?(?:U&|[ENX]|_\w{1,16}\s?)?`, "iy");
const OPENING = /\\{1,7}['"]|'{1,16}|"|\$(?:[A-Za-z_]\w{0,63})?\$/y;
const CONTINUATION = /[ \t]{0,64}\n\s{0,64}'([^']{1,1024})'/y;

/** The string with the statement ends, or has a slot, where the password belongs. */
const ASSEMBLED = /\s{0,64}(?:(?:'{2}|\\')?%(?:\d\$)?[Ls]|(?:'{2}|\\'|')?['"]\s{0,64}(?:\|\||,))/y;
const ABOUT_AN_ACCOUNT =
  /\b(?:(?:CREATE|ALTER)\s+(?:OR\s+REPLACE\s+)?(?:ROLE|USER)|SET\s+PASSWORD|IDENTIFIED|host\s?=)/i;
const STRING_END = /(?<!['\\])(?:'')*'(?!['"])|"(?=\s{0,64},)|\$\w{0,64}\$/g;
const LATER_LITERAL = /'((?:[^']|''){0,1024})'|"([^"]{0,1024})"|;/g;

/** A hash in hexadecimal, or a password whose quotes were forgotten. */
const BARE = /[ \t]{1,64}(?!(?:NULL|RANDOM|PASSWORD|EXPIRE|HISTORY|REUSE|REQUIRE)\b)([^\s;'"()*]{1,256})/iy;
const TAKES_BARE = /(?:\b(?:CREATE|ALTER)\s+(?:ROLE|USER)\s[^;\n]*\sPASSWORD|\bIDENTIFIED\s[^;\n]*)$/i;

const NEARBY = 256;
const MAX_LENGTH = 8192;

/**
 * Finds the passwords in SQL, in order, also where the SQL is itself inside a string or is cut short. The text may
 * be any message that quotes SQL, so this cannot rely on a scanner.
 */
export function secretsIn(text: string): Span[] {
  const spans: Span[] = [];
  const leads = new RegExp(LEAD);
  while (leads.exec(text)) {
    const found = secretsAfter(text, leads.lastIndex);
    spans.push(...found);
    leads.lastIndex = Math.max(leads.lastIndex, found.at(-1)?.end ?? 0);
  }
  return spans;
}

function secretsAfter(text: string, lead: number): Span[] {
  const before = text.slice(Math.max(0, lead - NEARBY), lead);
  if (matchAt(ASSEMBLED, text, lead) && ABOUT_AN_ACCOUNT.test(before)) return laterLiterals(text, lead);
  const at = lead + (matchAt(BEFORE_LITERAL, text, lead)?.[0].length ?? 0);
  // Here the quote closes a string or a name that ends in the word, as in 'Reset password', 'other'.
  if (at === lead && /\w['"]([\s,;).:]|$)/.test(text.slice(lead - 1, lead + 2))) return [];
  const literal = literalAt(text, at);
  if (literal) return literal;
  const [whole = "", bare] = (TAKES_BARE.test(before) && matchAt(BARE, text, lead)) || [];
  return bare ? [{ start: lead + whole.length - bare.length, end: lead + whole.length }] : [];
}

/** Nothing if no literal begins there. Each string around a literal doubles its quotes, or puts backslashes before them. */
function literalAt(text: string, at: number): Span[] | undefined {
  const run = matchAt(OPENING, text, at)?.[0];
  if (run === undefined) return undefined;
  const isEmpty = /^('')+$/.test(run) && /^[\s,;)]?$/.test(text.charAt(at + run.length));
  if (isEmpty) return [];
  // The opening has 1, 2, 4 or 8 quotes. Any more belong to a password that begins with one.
  const quote = run.startsWith("'") ? run.slice(0, run.length & -run.length) : run;
  const start = at + quote.length;
  const rest = text.slice(start, start + MAX_LENGTH);
  const [line = ""] = rest.split("\n", 1);
  // Only some sessions take a backslash for an escape, so the longer reading is hidden.
  const end = start + (closing(line, quote, true) ?? closing(rest, quote, false) ?? line.length);
  // A string goes on in another that follows it after a line break.
  const [continuation = "", more] = matchAt(CONTINUATION, text, end + quote.length) ?? [];
  const last = end + quote.length + continuation.length - 1;
  return [{ start, end }, ...(more ? [{ start: last - more.length, end: last }] : [])];
}

function closing(text: string, quote: string, escapes: boolean): number | undefined {
  for (let at = 0; at < text.length; at++) {
    if (text.startsWith(quote, at)) {
      if (quote.startsWith("$") || !text.startsWith(quote, at + quote.length)) return at;
      at += 2 * quote.length - 1;
    } else if (escapes && text[at] === "\\" && !quote.startsWith("$")) at += quote.startsWith("''") ? quote.length : 1;
  }
  return undefined;
}

/** In `format('… PASSWORD %L', a, b)` and `'… PASSWORD ' || a`, any later literal of the statement may be the password. */
function laterLiterals(text: string, from: number): Span[] {
  const rest = text.slice(from, from + MAX_LENGTH);
  const [closer] = rest.matchAll(STRING_END);
  if (!closer) return [];
  const after = closer.index + closer[0].length;
  const spans: Span[] = [];
  for (const { 0: whole, index } of rest.slice(after).matchAll(LATER_LITERAL)) {
    if (whole === ";") break;
    const start = from + after + index + 1;
    if (/[^'"]/.test(whole)) spans.push({ start, end: start + whole.length - 2 });
  }
  return spans;
}

function matchAt(sticky: RegExp, text: string, at: number): RegExpExecArray | null {
  sticky.lastIndex = at;
  return sticky.exec(text);
}
