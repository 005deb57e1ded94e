import { MigrateError } from "../../errors.js";
import { idsIn } from "../ids.js";
import { locate, type NamedText } from "../position.js";
import { markerReader, type Section } from "./markers.js";
import { Scanner, type TokenType } from "./scanner.js";
import type { BlockTracker, StatementKind, Syntax } from "./syntax.js";

export interface Statement {
  /** The statement's SQL, from its first token to its last, without the delimiter. */
  text: string;
  kind: StatementKind;
  source: NamedText;
  /** The offset in the source at which `text` begins. */
  offset: number;
  /** The section that the last marker above the statement began, if there is such a marker. */
  section: Section | undefined;
  /** The id in the last `-- source:` line above the statement, which in a squash says where it came from. */
  origin: string | undefined;
  /** The lines of data that follow `COPY … FROM stdin`. */
  input?: string;
  /** Turns an offset in `text` into an offset in the source. It is present only if `text` is not as it was written. */
  sourceOffset?(offset: number): number;
}

export const SOURCE_MARKER = "-- source: ";

const HEAD_TOKENS = 7;

/**
 * Cuts SQL into statements. Comments between them, and empty statements, are dropped. `takesCommand` is offered each
 * line between statements that is meant for the engine's client, and answers whether the caller deals with that line.
 */
export function split(
  source: NamedText,
  syntax: Syntax,
  takesCommand?: (line: string, offset: number) => boolean,
): Statement[] {
  const { text } = source;
  const scanner = new Scanner(source, syntax);
  const statements: Statement[] = [];
  const markerAt = markerReader(text);
  let section: Section | undefined;
  let origin: string | undefined;

  const current = (): string => text.slice(scanner.start, scanner.end);
  const spelling = (type: TokenType): string =>
    type === "quoted" ? text.charAt(scanner.start) : current().toUpperCase();

  /** Whether the current comment ends a statement, as each marker does. */
  function readMarker(): boolean {
    const marker = markerAt(current(), scanner.start);
    if (marker && marker !== "fence") section = marker;
    return marker !== undefined;
  }

  function readClientCommand(betweenStatements: boolean): void {
    scanner.skipLine();
    if (betweenStatements && takesCommand?.(current(), scanner.start)) return;
    const answer = syntax.readClientCommand?.(current());
    if (answer === undefined) {
      const command = /^\S{1,40}/.exec(current())?.[0];
      scanner.fail(
        `${command} is a command of the database's command-line client, not SQL. Remove the command, or write it as SQL.`,
      );
    } else if (answer !== "skip") scanner.delimiter = answer.delimiter;
  }

  function readInput(offset: number): string {
    const newline = text.indexOf("\n", scanner.end);
    if (newline !== -1 && !/^\s*(--|$)/.test(text.slice(scanner.end, newline))) {
      scanner.fail(
        "the data of this COPY starts on the next line, so nothing may follow the statement on the same line.",
        offset,
      );
    }
    const terminator = /\n\\\.[ \t]*(?=\n|$)/g;
    terminator.lastIndex = scanner.end;
    const found = terminator.exec(text) ?? scanner.fail("the data of this COPY has no closing line \\.", offset);
    scanner.end = terminator.lastIndex;
    return text.slice(newline + 1, found.index + 1);
  }

  function readStatement(first: TokenType): void {
    const offset = scanner.start;
    const statementSection = section;
    const head: string[] = [];
    let end = offset;
    let track: BlockTracker | undefined;
    let hadBlock = false;
    let depth = 0;
    for (let type = first; type !== "end"; type = scanner.next(false)) {
      if (type === "comment") {
        if (readMarker()) break;
        continue;
      }
      const character = type === "symbol" || type === "delimiter" ? text[scanner.start] : undefined;
      if (type === "delimiter" && scanner.delimiter !== ";") break;
      if (character === "(") depth++;
      else if (character === ")") depth--;
      else if (character === "\\" && syntax.clientCommand?.test(character)) readClientCommand(false);
      if (head.length === 0 && type === "word") track = syntax.trackBlocks?.(spelling(type));
      const inBlock = type !== "bracket" && track !== undefined && track(spelling(type));
      hadBlock ||= inBlock;
      // Under a DELIMITER of its own, a routine runs up to that delimiter, whatever the tracker makes of it.
      const mayEnd = type === "delimiter" || (scanner.delimiter !== ";" && !hadBlock);
      if (character === ";" && mayEnd && !inBlock && depth <= 0) break;
      if (type !== "bracket" && head.length < HEAD_TOKENS) head.push(spelling(type));
      end = scanner.end;
    }
    if (head.length === 0) return;
    const sql = text.slice(offset, end);
    const kind = syntax.classify(head.join(" "), sql);
    const statement: Statement = { text: sql, kind, source, offset, section: statementSection, origin };
    if (syntax.takesInput?.(sql)) statement.input = readInput(offset);
    const escapes = kind === "session" ? syntax.backslashEscapesAfter?.(sql) : undefined;
    if (escapes !== undefined) scanner.backslashEscapes = escapes === "default" ? !!syntax.backslashEscapes : escapes;
    statements.push(statement);
  }

  for (let type = scanner.next(true); type !== "end"; type = scanner.next(true)) {
    if (type === "comment") {
      readMarker();
      if (text.startsWith(SOURCE_MARKER, scanner.start)) [origin] = idsIn(current().slice(SOURCE_MARKER.length));
    } else if (type !== "quoted" && syntax.clientCommand?.test(current())) readClientCommand(true);
    else readStatement(type);
  }
  return statements;
}

/** Turns an offset in a statement's text into an offset in its source. */
export function offsetInSource({ text, offset, sourceOffset }: Statement, within: number): number {
  const bounded = Math.min(within, text.length);
  return sourceOffset?.(bounded) ?? offset + bounded;
}

export function refusal({ source, offset }: Statement, problem: string): MigrateError {
  return new MigrateError("BAD_MIGRATION", `${locate(source, offset)}: ${problem}`);
}
