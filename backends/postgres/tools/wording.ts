import { tokensOf } from "../../../src/text/sql/tokens.js";
import { dialect } from "../dialect.js";

/** A token, or all from a bracket to its partner. Its text begins with the white space before it. */
interface Piece {
  text: string;
  inner?: Piece[];
}

/** The catalogue's names for the types that are printed as the standard spells them. */
const TYPE_NAMES: Record<string, string> = {
  smallint: "int2",
  integer: "int4",
  bigint: "int8",
  real: "float4",
  "double precision": "float8",
  boolean: "bool",
  character: "bpchar",
  "character varying": "varchar",
  "bit varying": "varbit",
  "time without time zone": "time",
  "time with time zone": "timetz",
  "timestamp without time zone": "timestamp",
  "timestamp with time zone": "timestamptz",
};

/**
 * Rewrites a definition so that it reads the same before and after a restore. PostgreSQL may print an expression
 * differently once it has read its own output back.
 */
export function inOneWording(definition: string): string {
  if (!/ARRAY| (AND|OR|AS) /.test(definition)) return definition;
  const outer: Piece[][] = [];
  let pieces: Piece[] = [];
  let end = 0;
  for (const token of tokensOf(definition, dialect)) {
    const text = definition.slice(end, token.start) + token.text;
    end += text.length;
    const around = token.text === ")" || token.text === "]" ? outer.pop() : undefined;
    if (around) {
      const [opening, ...inner] = pieces;
      const flat = withoutNesting(inner);
      around.push({ text: `${opening?.text}${textOf(flat)}${text}`, inner: flat });
      pieces = around;
      gatherCasts(pieces);
    } else if (token.text === "(" || token.text === "[") {
      outer.push(pieces);
      pieces = [{ text }];
    } else if (isImpliedAlias(pieces, token.text)) pieces.pop();
    else pieces.push({ text });
  }
  return textOf([...outer.flat(), ...pieces]) + definition.slice(end);
}

function textOf(pieces: readonly Piece[]): string {
  return pieces.map(({ text }) => text).join("");
}

/** `(a AND b) AND c`, which a BETWEEN leaves, is read back as `a AND b AND c`. */
function withoutNesting(pieces: Piece[]): Piece[] {
  const [first, operator] = pieces;
  const repeats = /^ (AND|OR)$/.test(operator?.text ?? "") && first?.inner?.some(({ text }) => text === operator?.text);
  return repeats ? [...(first?.inner ?? []), ...pieces.slice(1)] : pieces;
}

/** `(ARRAY[a, b])::text[]`, which `IN` leaves for a varchar, is read back as `ARRAY[(a)::text, (b)::text]`. */
function gatherCasts(pieces: Piece[]): void {
  const [keyword, list] = pieces.slice(-2);
  if (keyword?.text.trim() !== "ARRAY" || !list?.inner) return;
  const elements: Piece[][] = [[]];
  for (const piece of list.inner) {
    if (piece.text === ",") elements.push([]);
    else elements.at(-1)?.push(piece);
  }
  const [cast = "", ...others] = new Set(elements.map(([value, ...rest]) => (value?.inner ? textOf(rest) : "")));
  if (others.length > 0 || !/^::[a-z][\w .]*$/.test(cast)) return;
  const values = elements.map(([value]) => textOf(value?.inner ?? []));
  pieces.splice(-2, 2, { text: keyword.text.replace("ARRAY", () => `(ARRAY[${values.join(", ")}])${cast}[]`) });
}

/** A column `'a'::text` is read back with the name of its type, as `'a'::text AS text`. */
function isImpliedAlias(before: readonly Piece[], word: string): boolean {
  if (before.at(-1)?.text !== " AS") return false;
  const [, type] =
    /(?:'|NULL)::(?:\w+\.)?([a-z][\w ]*)(?:\([\d,]+\))?(?:\[\])? AS$/.exec(textOf(before.slice(-10))) ?? [];
  return type !== undefined && (TYPE_NAMES[type] ?? type) === word.replaceAll('"', "");
}
