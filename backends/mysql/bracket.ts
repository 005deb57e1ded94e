import type { Bracket, BracketOutcome, QueryOptions } from "../../src/engine/backend.js";
import type { Row } from "../../src/migration.js";
import { outline } from "../../src/text/sql/tokens.js";
import type { Connection } from "./connection.js";
import { dialect } from "./dialect.js";
import { PIECEMEAL } from "./errors.js";
import { dataLosses, isWarningList } from "./warnings.js";

/** These wait for a table's lock or work for long, and mean the same inside a block. */
const TABLE_DDL = /^(ALTER|CREATE|DROP|RENAME)\s+(\w+\s+)?(TABLES?|INDEX)\b|^TRUNCATE\b/i;
/** The statement was not understood, or is not allowed in a block. */
const NOT_PARSED = ["ER_PARSE_ERROR", "ER_SP_BADSTATEMENT"];

const PROGRAM = /^(CREATE|ALTER) (DEFINER = \S+ (@ \S+ (\. \S+ )*|\( \) )?)?(TRIGGER|FUNCTION|PROCEDURE|EVENT) /;
const HEAD_TOKENS = 20;

/** Says whether a statement defines a trigger, a routine or an event. */
export function definesProgram(text: string): boolean {
  return PROGRAM.test(outline(text, dialect, HEAD_TOKENS));
}

/** Says whether a statement can run in a block whose handler records a failure as having changed nothing. */
export function isHandledDdl(text: string): boolean {
  return TABLE_DDL.test(text) && !PIECEMEAL.test(text);
}

/** Returns the block with which a handler commits these writes. If a write fails, the handler's own error stands. */
export function recordingFailure(writes: readonly string[], ending: string): string {
  return `BEGIN DECLARE EXIT HANDLER FOR SQLEXCEPTION ROLLBACK${ending}; ${transaction(writes, ending).join("; ")}; END`;
}

/**
 * Even a single write gets a transaction. If KILL QUERY arrives while a statement commits by itself, MariaDB drops the
 * rest of the message without an answer, and the client would wait for ever.
 */
function transaction(writes: readonly string[], ending: string): string[] {
  return ["START TRANSACTION", ...writes, `COMMIT${ending}`];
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
  const handled = `BEGIN NOT ATOMIC
    DECLARE EXIT HANDLER FOR SQLEXCEPTION BEGIN ${recordingFailure(bracket.afterFailure, ending)}; RESIGNAL; END;
    ${text}; END`;
  const statement = runsBlocks && isHandledDdl(text) ? handled : text;
  const all = [...before, statement, "SHOW WARNINGS", ...transaction(bracket.afterSuccess, ending)];
  const answers = await connection.sendSeveral(all, text, signal);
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
  if (!hasRun && columns.length >= before.length && !unparsed) throw error;
  await connection.send(`ROLLBACK${ending}`);
  return hasRun ? "unrecorded" : "not-run";
}
