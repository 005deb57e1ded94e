import type { Bracket, BracketOutcome, QueryOptions } from "../../src/engine/backend.js";
import { DatabaseError } from "../../src/errors.js";
import type { Row } from "../../src/migration.js";
import { outline } from "../../src/text/sql/tokens.js";
import type { Connection } from "./connection.js";
import { dialect } from "./dialect.js";
import { handled, isHandledDdl, sawFailure, transaction } from "./handled.js";
import { dataLosses, isWarningList } from "./warnings.js";

/** The statement was not understood, or is not allowed in a block. */
const NOT_PARSED = ["ER_PARSE_ERROR", "ER_SP_BADSTATEMENT"];

const PROGRAM = /^(CREATE|ALTER) (DEFINER = \S+ (@ \S+ (\. \S+ )*|\( \) )?)?(TRIGGER|FUNCTION|PROCEDURE|EVENT) /;
const HEAD_TOKENS = 20;

/** Says whether a statement defines a trigger, a routine or an event. */
export function definesProgram(text: string): boolean {
  return PROGRAM.test(outline(text, dialect, HEAD_TOKENS));
}

interface Manner {
  runsBlocks: boolean;
  /** Follows COMMIT and ROLLBACK. */
  ending: string;
}

/**
 * Sends a statement in one message with the progress rows around it. The server runs all the statements of one message,
 * up to the first error, whether or not the client is still there.
 */
export async function sendInBracket(
  connection: Connection,
  text: string,
  bracket: Bracket,
  { runsBlocks, ending, signal, onDataLoss }: Manner & QueryOptions,
): Promise<BracketOutcome> {
  const before = transaction(bracket.before, ending);
  // MariaDB fails a statement that is waiting for a lock when its client goes away, and only a handler can record that.
  const inBlock = runsBlocks && isHandledDdl(text);
  const middle = inBlock
    ? [`BEGIN NOT ATOMIC ${handled(text, bracket.afterFailure, ending)} END`]
    : [text, "SHOW WARNINGS"];
  const all = [...before, ...middle, ...transaction(bracket.afterSuccess, ending)];
  const answers = await connection.sendSeveral(all, text, signal, inBlock ? "patiently" : "at-once");
  if (!answers) return "not-run";

  const { columns, results, error } = answers;
  const warnings = columns.findLastIndex(isWarningList);
  if (!error) {
    for (const loss of dataLosses(results[warnings] as Row[])) onDataLoss?.(loss);
    return "recorded";
  }
  // The message of a syntax error would quote our statements too, so the caller gets it by sending the text alone.
  const unparsed =
    columns.length === before.length && NOT_PARSED.includes(error.engineCode ?? "") && !/^EXECUTE\b/i.test(text);
  // A statement's last result has no rows, unless it is the statement's only result.
  const hasRun = warnings !== -1 || columns.includes(undefined, before.length);
  if (!hasRun && columns.length >= before.length && !unparsed) {
    // A KILL QUERY that lands just after the statement fails the block with the same error as one that cancels it.
    const mayHaveRun = inBlock && error.reason === "cancelled" && !sawFailure(answers);
    throw mayHaveRun ? new DatabaseError(error.message, { ...error, partlyDone: true }) : error;
  }
  await connection.send(`ROLLBACK${ending}`);
  return hasRun ? "unrecorded" : "not-run";
}
