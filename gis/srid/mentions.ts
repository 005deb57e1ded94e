// These functions read SQL as PostgreSQL itself prints it: in lower case, without comments, and with each call in full.

const TOKEN = /'(?:[^']|'')*'|"(?:[^"]|"")*"|[\p{L}_][\p{L}\d_$]*|\d+(?:\.\d+)?(?:e[+-]?\d+)?|[<>=]+|\S/giu;
const MAKES_FROM_NUMBERS = /^st_(makepointm?|pointz?m?|makeenvelope)$/;
const READS_COORDINATE = /^st_[xy](min|max)?$/;
const MEASURES =
  /\b(st_(area|length|perimeter|distance|dwithin|buffer|expand|simplify|snaptogrid|3dlength|length2d))\(/;
const NUMBER = /^'?-?\d[\d.e+-]*'?$/;
const COMPARISON = /^[<>=]+$/;
const WKB = /^'0([01])([\dA-F]{8})([\dA-F]{8,})'$/;
const WKB_HAS_SRID = 0x20000000;
const WKT =
  /^'(?:SRID=(\d+);)?\s*(?:[a-z ]*(?:point|string|polygon|curve|surface|collection)|box(?:3d)?)[ zm]*\(.*\d/is;

/** A pair of parentheses, with the name before it. */
interface Call {
  name: string;
  start: number;
  end: number;
  outer: Call | undefined;
}

/** What in a definition ties it to one coordinate system. */
export type Mention = "srid" | "coordinates";

/**
 * Says whether a definition holds an SRID, or coordinates that are written out. A constant that goes through
 * ST_Transform is right in any other system, so it does not count.
 */
export function mentionIn(sql: string, srid: number): Mention | undefined {
  const tokens = sql.match(TOKEN) ?? [];
  const calls = callsAround(tokens);
  let found: Mention | undefined;
  for (const [at, token] of tokens.entries()) {
    const call = calls[at];
    const mention =
      token.startsWith("'") && !NUMBER.test(token) ? inLiteral(token, srid) : inCode(tokens, calls, at, srid);
    const transforms = [...outwards(call)].filter(({ name }) => name === "st_transform");
    if (!mention || transforms.some((it) => at < inputEnd(tokens, calls, it) && !readsColumn(tokens, calls, it)))
      continue;
    if (mention === "srid") return mention;
    found = mention;
  }
  return found;
}

/** Says whether a definition transforms something to the SRID. */
export function transformsTo(sql: string, srid: number): boolean {
  const tokens = sql.match(TOKEN) ?? [];
  return callsAround(tokens).some((call) => call?.name === "st_transform" && tokens[call.end - 1] === String(srid));
}

/** Says whether a text has the SRID anywhere, as a number of its own. */
export function hasNumber(text: string, srid: number): boolean {
  return srid !== 0 && new RegExp(`(?<![\\w.])${srid}(?![\\w.])`).test(text);
}

/** Returns the name of a function in the definition that measures in the units of the coordinate system. */
export function measureIn(sql: string): string | undefined {
  return MEASURES.exec(sql)?.[1];
}

function inLiteral(literal: string, srid: number): Mention | undefined {
  const [, isLittleEndian, type = "", rest = ""] = WKB.exec(literal) ?? [];
  if (isLittleEndian) {
    const word = (hex: string): number =>
      Buffer.from(hex, "hex")[isLittleEndian === "1" ? "readUInt32LE" : "readUInt32BE"]();
    if (word(type) & WKB_HAS_SRID) return word(rest.slice(0, 8)) === srid ? "srid" : undefined;
    // An empty geometry has a count of zero, or coordinates that are not numbers.
    return /^(0{8}|(0{12}F87F)+)$/.test(rest) ? undefined : "coordinates";
  }
  if (new RegExp(`^'SRID=${srid};`, "i").test(literal)) return "srid";
  const wkt = WKT.exec(literal);
  return wkt && wkt[1] === undefined ? "coordinates" : undefined;
}

function inCode(tokens: string[], calls: (Call | undefined)[], at: number, srid: number): Mention | undefined {
  const token = tokens[at] ?? "";
  if (!NUMBER.test(token)) return undefined;
  const call = [...outwards(calls[at])].find(({ name }) => name !== "");
  const compared = comparedWith(tokens, calls, at);
  if (token === String(srid)) {
    if (compared.includes("st_srid")) return "srid";
    const isLast = call?.end === at + 1;
    if (call?.name === "geometry" && isLast) return isCastOfTransform(tokens, calls, call) ? undefined : "srid";
    // A constant is transformed to the SRID so that it fits the column. A column may be transformed for its own sake.
    if (call?.name === "st_transform" && isLast) return readsColumn(tokens, calls, call) ? undefined : "srid";
    if (call?.name.startsWith("st_") && isLast) return "srid";
  }
  if (compared.some((name) => READS_COORDINATE.test(name))) return "coordinates";
  const isFirst = call && tokens.slice(call.start, at).every((it) => it === "(");
  return isFirst && MAKES_FROM_NUMBERS.test(call.name) ? "coordinates" : undefined;
}

/** Returns the position of the comma after a call's first argument. */
function inputEnd(tokens: string[], calls: (Call | undefined)[], call: Call): number {
  return tokens.findIndex((token, at) => token === "," && calls[at] === call);
}

/** Says whether a call's first argument has a name that is neither a type's nor a function's. */
function readsColumn(tokens: string[], calls: (Call | undefined)[], call: Call): boolean {
  const input = tokens.slice(call.start, inputEnd(tokens, calls, call));
  const code = input.filter((token) => !token.startsWith("'") && !NUMBER.test(token)).join("");
  return /[\p{L}_"]/u.test(code.replace(/::[\w.]+(\(\w*,?\))?|[\w.]+\(/g, ""));
}

/** Returns the functions whose result the number at `at` is compared with. */
function comparedWith(tokens: string[], calls: (Call | undefined)[], at: number): string[] {
  const isWrapping = (token = ""): boolean => /^([():]|double|precision|integer|numeric|bigint)$/.test(token);
  let [left, right] = [at - 1, at + 1];
  while (tokens[left] === "(") left--;
  while (isWrapping(tokens[right])) right++;
  const others: (Call | undefined)[] = [];
  if (COMPARISON.test(tokens[left] ?? "") && tokens[left - 1] === ")") others.push(calls[left - 1]);
  if (COMPARISON.test(tokens[right] ?? "")) others.push(calls[right + (tokens[right + 2] === "." ? 4 : 2)]);
  const isTransformed = ({ start, end }: Call): boolean => tokens.slice(start, end).includes("st_transform");
  return others.flatMap((call) => (call && !isTransformed(call) ? call.name : []));
}

/** PostgreSQL prints such a cast as `(st_transform(…))::geometry(Point,2056)`. */
function isCastOfTransform(tokens: string[], calls: (Call | undefined)[], cast: Call): boolean {
  let at = cast.start;
  while (at > 0 && tokens[at] !== ":") at--;
  return tokens[at - 2] === ")" && tokens[at - 3] === ")" && calls[at - 3]?.name === "st_transform";
}

/** Returns the innermost parentheses around each token. A parenthesis belongs to its own pair. */
function callsAround(tokens: string[]): (Call | undefined)[] {
  let open: Call | undefined;
  return tokens.map((token, at) => {
    if (token === "(") {
      const name = /^(st_\w+|geometry)$/.test(tokens[at - 1] ?? "") ? String(tokens[at - 1]) : "";
      open = { name, start: at, end: at, outer: open };
    }
    const around = open;
    if (token === ")" && open) [open.end, open] = [at, open.outer];
    return around;
  });
}

function* outwards(call: Call | undefined): Generator<Call> {
  for (let each = call; each; each = each.outer) yield each;
}
