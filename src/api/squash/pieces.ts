import type { Toolkit } from "../../engine/toolkit.js";
import type { Migration } from "../../migration.js";
import { compile } from "../../run/script.js";
import { isReserved } from "../../sources/sql/header.js";
import { sqlSection } from "../../sources/sql/sections.js";
import { isSquashLine } from "../../sources/sql/squash-header.js";
import { awakened, DORMANT } from "../../sources/sql/squashed.js";
import { checksumsOf } from "../../text/rewritten.js";
import { type Statement, split } from "../../text/sql/split.js";
import { isWritable } from "../authoring/rewire.js";

/** A statement on its way into a squash. */
export interface Piece {
  /** The id of the migration that the statement was written for. */
  origin: string;
  statement: Statement;
  /** The comments above the statement and after it. */
  comments: string[];
  /** True if an empty database does not need the statement, so that the squash holds it as a comment. */
  dormant: boolean;
}

/** The contents that one file brings to a squash. The file may be a squash itself. */
export interface Mergeable {
  /** The ids of the file's migrations in order, each with the shortened checksums of its texts. */
  members: Map<string, string[]>;
  /** The first and the last id of each earlier squash among the members. */
  squashedBefore: string[][];
  apply: Piece[];
  rollback: Piece[];
  /** True if the file has its rollback in a section, and not in a file of its own. */
  sectioned: boolean;
}

const TEMPORARY = /^CREATE\s+(\w+\s+){0,2}TEMP(ORARY)?\b|\bINTO\s+(@|TEMP)|:=/i;

/**
 * Reads a migration's statements for a squash. If they cannot share a transaction and a session with those of other
 * migrations, it resolves to the reason instead.
 */
export async function mergeable(migration: Migration, toolkit: Toolkit): Promise<Mergeable | string> {
  const { id } = migration;
  const { dialect } = toolkit;
  if (migration.format !== "sql") return "it is code, not SQL";
  if (!isWritable(migration)) return "it is not a file of this project";
  const { body, directives, squashes, memberChecksums = [], squashedBefore = [] } = await migration.load();
  if (body.type !== "sql") return "it is code, not SQL";
  if (directives.repeatable) return "it is repeatable";
  if ((await compile(migration, "apply", dialect, false)).doubt)
    return "it may hold a rollback that would run forwards";
  await compile(migration, "rollback", dialect, false);
  const rollback = sqlSection(body, "rollback", dialect);
  const {
    transactional = true,
    repeatable: _,
    ...others
  } = { ...rollback.inferred, ...directives, ...rollback.directives };
  if (!transactional || directives.transactional === false) return "it is not transactional";
  if (Object.keys(others).length > 0) return "it has settings of its own, such as a timeout";

  const live = sqlSection(body, "apply", dialect).statements;
  const all = squashes ? split(awakened(body.file), dialect).filter(({ section }) => section !== "rollback") : live;
  const [forward = [], backward = []] = [all, rollback.statements].map(unwrapped);
  for (const { kind, text } of [...forward, ...backward]) {
    if (kind === "begin" || kind === "commit") return "it has transactions of its own";
    const isBody = /^(DO\s+\$|CREATE\b[^(]*\b(FUNCTION|PROCEDURE|TRIGGER)\b)/i.test(text);
    if (kind === "session" || kind === "lock" || (!isBody && TEMPORARY.test(text)))
      return "it changes the state of its database session";
    if (toolkit.needsCommit?.(text)) return "what it adds cannot be used until it has committed";
  }
  let nextLive = 0;
  const pieces = (statements: Statement[], mayBeDormant: boolean): Piece[] =>
    statements.map((statement, index) => {
      const dormant =
        mayBeDormant && (live[nextLive]?.text !== statement.text || live[nextLive]?.origin !== statement.origin);
      if (mayBeDormant && !dormant) nextLive++;
      return {
        origin: (squashes && statement.origin) || id,
        statement,
        comments: [...commentsAbove(statement, statements[index - 1]), ...commentAfter(statement)],
        dormant,
      };
    });
  const sectioned = backward[0]?.source.name === body.file.name;
  return {
    members: new Map([...memberChecksums, [id, checksumsOf(migration.text() ?? "")]]),
    squashedBefore: squashes ? [...squashedBefore, [squashes[0] ?? id, id]] : [],
    apply: pieces(forward, squashes !== undefined),
    rollback: pieces(backward, false),
    sectioned,
  };
}

/** Without the BEGIN and COMMIT around a whole file, which say no more than the runner does. */
function unwrapped(statements: Statement[]): Statement[] {
  const plainBegin = /^(BEGIN|START)(\s+(WORK|TRANSACTION))?$/i.test(statements[0]?.text ?? "");
  return plainBegin && statements.at(-1)?.kind === "commit" ? statements.slice(1, -1) : statements;
}

function commentsAbove({ source, offset, section }: Statement, previous: Statement | undefined): string[] {
  const from = previous ? previous.offset + previous.text.length + (previous.input?.length ?? 0) : 0;
  const lines = source.text
    .slice(from, offset)
    .split("\n")
    .map((line) => line.trim())
    .slice(previous ? 1 : 0);
  // A rollback section starts at its marker, and a squash's own header ends with its list of members.
  const start = lines.findLastIndex(
    (line) => (section === "rollback" && /^--\s*migrate\s*:/i.test(line)) || isSquashLine(line),
  );
  return lines
    .slice(start + 1)
    .filter((line) => /^--\s*\S/.test(line) && !isReserved(line) && !line.startsWith(DORMANT.trim()))
    .map((line) => line.replace(/^--(?=\w)/, "-- "));
}

function commentAfter({ source, offset, text }: Statement): string[] {
  const comment = /^[ \t]*;[ \t]*--[ \t]*(\S.*)/.exec(
    source.text.slice(offset + text.length, offset + text.length + 1000),
  )?.[1];
  return comment === undefined || isReserved(`-- ${comment}`) ? [] : [`-- ${comment}`];
}
