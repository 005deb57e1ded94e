import type { Syntax } from "../../text/sql/syntax.js";
import { nameOf, outline, tokensOf } from "../../text/sql/tokens.js";
import type { Piece } from "./pieces.js";

interface Entry {
  piece: Piece;
  /** Absent for a statement that nothing may pass. */
  table: string | undefined;
  names: Set<string>;
}

const NAME = String.raw`(?:\S+ \. )?\S+`;
/** Each ends in the name of the table. */
const ABOUT_ONE_TABLE = new RegExp(
  `^(CREATE TABLE( IF NOT EXISTS)? ${NAME}(?= \\()|ALTER TABLE( IF EXISTS)?( ONLY)? ${NAME}|CREATE( UNIQUE)? INDEX .*?\\bON( ONLY)? ${NAME})`,
);
/** These read rows, or reach tables that they need not name. */
const REACHES_FURTHER = /\b(SELECT|RENAME|CASCADE$|INHERITS?|PARTITION|LIKE|SCHEMA|TRIGGER|RULE)\b/;

/**
 * Moves each statement up to the last one about its table, where it can get there. It passes only DDL about other
 * tables, where neither names the other's table. So the result does not depend on the rows that a database has.
 * The statements of one migration keep their order, since a database that stopped midway runs them alone.
 */
export function groupByTable(pieces: readonly Piece[], syntax: Syntax): Piece[] {
  const placed: Entry[] = [];
  for (const entry of pieces.map((piece) => entryOf(piece, syntax))) {
    const blocker = placed.findLastIndex((other) => !mayPass(entry, other));
    const joinsGroup = entry.table !== undefined && placed[blocker]?.table === entry.table;
    placed.splice(joinsGroup ? blocker + 1 : placed.length, 0, entry);
  }
  return placed.map(({ piece }) => piece);
}

function mayPass(entry: Entry, other: Entry): boolean {
  if (entry.table === undefined || other.table === undefined || entry.piece.origin === other.piece.origin) return false;
  return !entry.names.has(other.table) && !other.names.has(entry.table);
}

function entryOf(piece: Piece, syntax: Syntax): Entry {
  const { text } = piece.statement;
  const shape = /^(CREATE|ALTER)\b/i.test(text) ? outline(text, syntax) : "";
  const lead = REACHES_FURTHER.test(shape.replaceAll(/ON (DELETE|UPDATE) CASCADE/g, ""))
    ? undefined
    : ABOUT_ONE_TABLE.exec(shape)?.[0];
  // A string too may name a table, as in 'users'::regclass.
  const names =
    lead === undefined ? [] : [...tokensOf(text, syntax)].map((token) => nameOf(token).replace(/^'(.*\.)?|'$/g, ""));
  return { piece, table: lead === undefined ? undefined : names[lead.split(" ").length - 1], names: new Set(names) };
}
