import { createToken, type IToken, Lexer, type TokenType } from "chevrotain";
import { LIMITS } from "../limits.js";
import type { Position } from "../metamodel.js";
import { ModelError } from "../model-error.js";
import { endOfSpan } from "./outline.js";

const RESERVED =
  `ABSTRACT ACCORDING AGGREGATES AGGREGATION ALL AND ANY ANYCLASS ANYSTRUCTURE ARCS AREA AS ASSOCIATION AT
  ATTRIBUTE ATTRIBUTES BAG BASE BASED BASKET BINARY BLACKBOX BOOLEAN BY CARDINALITY CIRCULAR CLASS CLOCKWISE CONSTRAINT
  CONSTRAINTS CONTINUOUS CONTRACTED COORD COUNTERCLOCKWISE DEFINED DEPENDS DERIVED DIRECTED DOMAIN END ENUMTREEVAL
  ENUMVAL EQUAL EXISTENCE EXTENDED EXTENDS EXTERNAL FINAL FIRST FORM FORMAT FROM FUNCTION GRAPHIC HALIGNMENT HIDING
  IMPORTS IN INHERITANCE INSPECTION INTERLIS JOIN LAST LINE LIST LNBASE LOCAL MANDATORY METAOBJECT MODEL MTEXT NAME NO
  NOT NULL NUMERIC OBJECT OBJECTS OF OID ON OR ORDERED OTHERS OVERLAPS PARAMETER PARENT PI POLYLINE PROJECTION REFERENCE
  REFSYSTEM REQUIRED RESTRICTION ROTATION SET SIGN STRAIGHTS STRUCTURE SUBDIVISION SURFACE SYMBOLOGY TEXT THATAREA THIS
  THISAREA TO TOPIC TRANSIENT TRANSLATION TYPE UNDEFINED UNION UNIQUE UNIT UNQUALIFIED URI VALIGNMENT VERSION VERTEX
  VIEW WHEN WHERE WITH WITHOUT XML`.split(/\s+/);

/** These words are ordinary names in INTERLIS 2.3. */
const RESERVED_SINCE_24 = `CHARSET CONTEXT DATE DATETIME DEFERRED GENERIC GENERICS MULTIAREA MULTICOORD MULTIPOLYLINE
  MULTISURFACE NOINCREMENTALTRANSFER REFSYS TIMEOFDAY XMLNS`.split(/\s+/);

/** A symbol comes before those that it begins with. */
const SYMBOLS = String.raw`-<#> -<> -- -> .. := == => != <> <= >= >> ( ) [ ] { } * / \ % @ # ~ < > ; = . : , + -`.split(
  " ",
);

/** Defines a token that runs from an opening mark to its closing mark, over any number of lines. */
function span(name: string, label: string, opening: string): TokenType {
  const pattern = (text: string, start: number): [string] | null => {
    const end = text.startsWith(opening, start) ? endOfSpan(text, start) : undefined;
    return end === undefined ? null : [text.slice(start, end)];
  };
  return createToken({ name, label, pattern, start_chars_hint: [opening.charAt(0)], line_breaks: true });
}

const SPACE = createToken({ name: "space", pattern: /[ \t\f\n]+/, group: Lexer.SKIPPED, line_breaks: true });
const COMMENTS = [createToken({ name: "lineComment", pattern: /!![^\n]*/ }), span("blockComment", "a comment", "/*")];
const MATCHED = [
  span("explanation", "an explanation", "//"),
  span("string", "a string", '"'),
  createToken({ name: "number", label: "a number", pattern: /[+-]?\d+(?:\.\d+(?:[eE][+-]?\d+)?)?/ }),
  createToken({ name: "name", label: "a name", pattern: /[A-Za-z]\w*/ }),
  // The pattern of "/" leaves out the start of a comment or an explanation, so that one without an end is an error.
  ...SYMBOLS.map((name) => createToken({ name, label: `"${name}"`, pattern: name === "/" ? /\/(?![*/])/ : name })),
];
const KEYWORDS = [...RESERVED, ...RESERVED_SINCE_24].map((name) => createToken({ name, pattern: Lexer.NA }));

export const VOCABULARY: TokenType[] = [...MATCHED, ...KEYWORDS];
const BY_NAME = new Map(VOCABULARY.map((type) => [type.name, type]));

/** Returns the type of a keyword or a symbol, or that of "name", "number", "string" or "explanation". */
export function tokenType(name: string): TokenType {
  const type = BY_NAME.get(name);
  if (!type) throw new Error(`The grammar uses the unknown token ${name}.`);
  return type;
}

export function isKeyword(token: IToken): boolean {
  return KEYWORDS.includes(token.tokenType);
}

const lexer = new Lexer([SPACE, ...COMMENTS, ...VOCABULARY], { positionTracking: "onlyStart", recoveryEnabled: false });

export interface Tokens {
  file: string;
  text: string;
  tokens: IToken[];
  /** The comments that stand before a token. */
  comments: Map<IToken, IToken[]>;
}

export function startOf(file: string, token: IToken): Position {
  return { file, line: token.startLine ?? 1, column: token.startColumn ?? 1 };
}

/** Splits a text, whose lines end in LF, into tokens. */
export function tokenize(file: string, text: string, version: "2.3" | "2.4"): Tokens {
  const { tokens: all, errors } = lexer.tokenize(text);
  const [error] = errors;
  if (error)
    throw new ModelError({ file, line: error.line ?? 1, column: error.column ?? 1 }, stray(text, error.offset));

  const reserved = new Set(version === "2.3" ? RESERVED : [...RESERVED, ...RESERVED_SINCE_24]);
  const result: Tokens = { file, text, tokens: [], comments: new Map() };
  let pending: IToken[] = [];
  let depth = 0;
  for (const token of all) {
    if (COMMENTS.includes(token.tokenType)) {
      pending.push(token);
      continue;
    }
    if (reserved.has(token.image)) {
      token.tokenType = tokenType(token.image);
      token.tokenTypeIdx = token.tokenType.tokenTypeIdx ?? 0;
    }
    // Every rule that calls itself does so inside parentheses, so their depth bounds the parser's stack.
    if (token.image === ")") depth--;
    if (token.image === "(" && ++depth > LIMITS.nesting)
      throw new ModelError(
        startOf(file, token),
        `Parentheses nest more than ${LIMITS.nesting} deep.`,
        "LIMIT_EXCEEDED",
      );
    if (pending.length > 0) {
      result.comments.set(token, pending);
      pending = [];
    }
    result.tokens.push(token);
  }
  return result;
}

function stray(text: string, offset: number): string {
  if (text.startsWith("/*", offset)) return 'This comment has no end. Each "/*" inside it needs a "*/" of its own.';
  if (text.startsWith("//", offset)) return 'This explanation has no closing "//". A comment begins with "!!".';
  if (text.startsWith('"', offset)) return "This string has no closing quote.";
  const code = text.codePointAt(offset) ?? 0;
  const character = String.fromCodePoint(code);
  const shown = /[\p{L}\p{P}\p{S}]/u.test(character)
    ? `"${character}"`
    : `U+${code.toString(16).toUpperCase().padStart(4, "0")}`;
  return `The character ${shown} may appear only in a comment or a string.`;
}
