import { MigrateError } from "../../errors.js";
import { locate, type NamedText } from "../position.js";
import type { Syntax } from "./syntax.js";

export type TokenType =
  | "word"
  | "quoted"
  | "symbol"
  | "delimiter"
  | "comment"
  /** A "bracket" is the opening or the closing of a MySQL comment that holds code. */
  | "bracket"
  | "end";

const DOLLAR_TAG = /\$(?:[A-Za-z_\u0080-\uffff][\w\u0080-\uffff]{0,255})?\$/y;
// Version 999999 is how mariadb-dump hides a client command from every server.
const CODE_COMMENT = /\/\*M?!(?!999999)\d{0,6}/y;
const STRING_CONTINUATION = /[ \t]*\n\s*'/y;

/** Drizzle ends a statement with this comment, on MySQL too, and reads the rest of the line as SQL. */
export const BREAKPOINT = "--> statement-breakpoint";

function isWordCharacter(code: number): boolean {
  const lower = code | 0x20;
  return (
    (lower >= 0x61 && lower <= 0x7a) || (code >= 0x30 && code <= 0x39) || code === 0x5f || code === 0x24 || code > 0x7f
  );
}

/** The text of a SQL file. */
export interface SqlText extends NamedText {
  /** The string that ends a statement, if the file has declared another than the semicolon. */
  delimiter?: string;
}

/** Walks SQL one token at a time, in linear time and without allocating. */
export class Scanner {
  start = 0;
  end = 0;
  delimiter: string;
  backslashEscapes: boolean;
  private inCodeComment = false;
  private readonly text: string;

  constructor(
    private readonly source: SqlText,
    private readonly syntax: Syntax,
  ) {
    this.text = source.text;
    this.delimiter = source.delimiter ?? ";";
    this.backslashEscapes = syntax.backslashEscapes ?? false;
  }

  /**
   * Moves to the next token, and returns its type. `betweenStatements` lets `--depends:` be a comment on MySQL too,
   * where it would be two minus signs.
   */
  next(betweenStatements: boolean): TokenType {
    const { text } = this;
    let at = this.end;
    while (text.charCodeAt(at) <= 0x20 && !this.delimiterAt(at)) at++;
    this.start = at;
    const character = text[at];
    if (character === undefined) return this.token("end", at);
    if (this.delimiterAt(at)) return this.token("delimiter", at + this.delimiter.length);
    if (character === "'" || character === '"') {
      const quotesName = this.syntax.postgresLiterals || this.syntax.quotes?.['"'];
      const escapes = this.backslashEscapes && (character === "'" || !quotesName);
      return this.token("quoted", this.quoteEnd(at, character, escapes));
    }
    if (character === "$" && this.syntax.postgresLiterals) return this.dollar(at);
    if (isWordCharacter(text.charCodeAt(at))) return this.word(at);
    const closing = this.syntax.quotes?.[character];
    if (closing) return this.token("quoted", this.quoteEnd(at, closing, false));
    return this.comment(at, betweenStatements) ?? this.token("symbol", at + 1);
  }

  /** Moves to the end of the current line. */
  skipLine(): void {
    const newline = this.text.indexOf("\n", this.start);
    this.end = newline === -1 ? this.text.length : newline;
  }

  fail(message: string, offset: number = this.start): never {
    throw new MigrateError("BAD_MIGRATION", `${locate(this.source, offset)}: ${message}`);
  }

  private token(type: TokenType, end: number): TokenType {
    this.end = end;
    return type;
  }

  private delimiterAt(at: number): boolean {
    return this.text[at] === this.delimiter[0] && !this.inCodeComment && this.text.startsWith(this.delimiter, at);
  }

  private word(start: number): TokenType {
    const { text } = this;
    if (this.syntax.postgresLiterals && text[start + 1] === "'" && (text[start] === "E" || text[start] === "e")) {
      let end = this.quoteEnd(start + 1, "'", true);
      // A string that goes on after a line break keeps its escapes.
      while (this.match(STRING_CONTINUATION, end)) end = this.quoteEnd(STRING_CONTINUATION.lastIndex - 1, "'", true);
      return this.token("quoted", end);
    }
    let end = start + 1;
    while (isWordCharacter(text.charCodeAt(end)) && !this.delimiterAt(end)) end++;
    return this.token("word", end);
  }

  private dollar(start: number): TokenType {
    const tag = this.match(DOLLAR_TAG, start);
    if (!tag) return this.token("symbol", start + 1);
    const closing = this.text.indexOf(tag, start + tag.length);
    if (closing === -1) this.fail(`this ${tag} string is never closed.`);
    return this.token("quoted", closing + tag.length);
  }

  private quoteEnd(start: number, closing: string, escapes: boolean): number {
    const { text } = this;
    for (let at = start + 1; at < text.length; at++) {
      if (escapes && text[at] === "\\") at++;
      else if (text[at] === closing) {
        if (text[at + 1] !== closing || closing === "]") return at + 1;
        at++;
      }
    }
    return this.fail(`this ${text[start]} is never closed.`, start);
  }

  private comment(at: number, betweenStatements: boolean): TokenType | undefined {
    const { text } = this;
    const mysql = this.syntax.mysqlComments;
    if (text.startsWith(BREAKPOINT, at)) return this.token("comment", at + BREAKPOINT.length);
    const dashes = text.startsWith("--", at) && (!mysql || betweenStatements || !(text.charCodeAt(at + 2) > 0x20));
    if (dashes || (mysql && text[at] === "#")) {
      this.skipLine();
      return "comment";
    }
    if (this.inCodeComment && text.startsWith("*/", at)) {
      this.inCodeComment = false;
      return this.token("bracket", at + 2);
    }
    if (!text.startsWith("/*", at)) return undefined;
    const opening = mysql && this.match(CODE_COMMENT, at);
    if (!opening) return this.token("comment", this.blockCommentEnd(at));
    this.inCodeComment = true;
    return this.token("bracket", at + opening.length);
  }

  private blockCommentEnd(start: number): number {
    const { text } = this;
    const nests = this.syntax.postgresLiterals && !this.syntax.flatComments;
    let depth = 1;
    for (let at = start + 2; at < text.length; at++) {
      if (text[at] === "*" && text[at + 1] === "/") {
        at++;
        if (--depth === 0) return at + 1;
      } else if (nests && text[at] === "/" && text[at + 1] === "*") {
        at++;
        depth++;
      }
    }
    return this.fail("this comment is never closed.");
  }

  private match(sticky: RegExp, at: number): string | undefined {
    sticky.lastIndex = at;
    return sticky.exec(this.text)?.[0];
  }
}
