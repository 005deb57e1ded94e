import type { Bracket, BracketOutcome, QueryOptions } from "../../src/engine/backend.js";
import type { Row } from "../../src/migration.js";
import { outline } from "../../src/text/sql/tokens.js";
import type { Connection } from "./connection.js";
import { dialect } from "./dialect.js";
import { PIECEMEAL } from "./errors.js";
import { dataLosses } from "./warnings.js";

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
  const transaction = (writes: readonly string[]): string[] => ["START TRANSACTION", ...writes, `COMMIT${ending}`];
  const before = transaction(bracket.before);
  // MariaDB fails a statement that is waiting for a lock when its client goes away, and only a handler can record that.
  const handled = `BEGIN NOT ATOMIC
    DECLARE EXIT HANDLER FOR SQLEXCEPTION BEGIN
      BEGIN
        DECLARE EXIT HANDLER FOR SQLEXCEPTION ROLLBACK${ending};
        ${transaction(bracket.afterFailure).join("; ")};
      END;
      RESIGNAL;
    END;
    ${text}; END`;
  const statement = runsBlocks && TABLE_DDL.test(text) && !PIECEMEAL.test(text) ? handled : text;
  const all = [...before, statement, "SHOW WARNINGS", ...transaction(bracket.afterSuccess)];
  const answers = await connection.sendSeveral(all, text, signal);
  if (!answers) return "not-run";

  const { columns, results, error } = answers;
  const warnings = columns.findLastIndex((fields) => fields?.map(({ name }) => name).join() === "Level,Code,Message");
  if (!error) {
    for (const loss of dataLosses(results[warnings] as Row[])) onDataLoss?.(loss);
    return "recorded";
  }
  // The message of a syntax error would quote our statements too, so the caller gets it by sending the text alone.
  const unparsed =
    columns.length === before.length && NOT_PARSED.includes(error.engineCode ?? "") && !/^EXECUTE\b/i.test(text);
  if (warnings === -1 && columns.length >= before.length && !unparsed) throw error;
  await connection.send(`ROLLBACK${ending}`);
  return warnings === -1 ? "not-run" : "unrecorded";
}
