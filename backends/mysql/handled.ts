import { PIECEMEAL } from "./errors.js";
import type { Answers } from "./link.js";

/** These wait for a table's lock or work for long, and mean the same inside a block. */
const TABLE_DDL = /^(ALTER|CREATE|DROP|RENAME)\s+(\w+\s+)?(TABLES?|INDEX)\b|^TRUNCATE\b/i;

/** The only column of the result that the server sends when a handled statement has failed. */
const FAILED = "statement_failed";
/** A variable of the block hides any column of the same name from the statement. */
const HAS_WARNED = "`slinky-migrate: has warned`";

/** Says whether a statement can run in a block whose handler records a failure as having changed nothing. */
export function isHandledDdl(text: string): boolean {
  return TABLE_DDL.test(text) && !PIECEMEAL.test(text);
}

/**
 * Returns the body of a MariaDB block that runs one statement of a migration. If the statement works, the block sends its
 * list of warnings. Otherwise the block sends a result that `sawFailure` finds, commits `afterFailure`, and fails.
 */
export function handled(text: string, afterFailure: readonly string[], ending: string): string {
  const warnings = tellClient("SHOW WARNINGS");
  const recording = afterFailure.length > 0 ? [recordingFailure(afterFailure, ending)] : [];
  const failing = [tellClient(`SELECT 1 AS ${FAILED}`), ...recording, "RESIGNAL"].join("; ");
  // Some errors have a warning's SQLSTATE, as "Data truncated" does in strict mode, so the handler takes warnings too.
  // The handler covers the statement alone, or a KILL QUERY just after the statement would count as its failure.
  return `DECLARE ${HAS_WARNED} BOOL;
    BEGIN DECLARE EXIT HANDLER FOR SQLEXCEPTION, SQLWARNING, NOT FOUND
      IF @@error_count > 0 THEN ${failing}; ELSE ${warnings}; SET ${HAS_WARNED} = 1; END IF;\n${text}\n; END;
    IF ${HAS_WARNED} IS NULL THEN ${warnings}; END IF;`;
}

/** Says whether a handled statement is known to have failed. */
export function sawFailure({ columns }: Answers): boolean {
  return columns.at(-1)?.[0]?.name === FAILED;
}

/**
 * Even a single write gets a transaction. If KILL QUERY arrives while a statement commits by itself, MariaDB drops the
 * rest of the message without an answer, and the client would wait for ever.
 */
export function transaction(writes: readonly string[], ending: string): string[] {
  return ["START TRANSACTION", ...writes, `COMMIT${ending}`];
}

/** Returns the block with which a handler commits these writes. If a write fails, the handler's own error stands. */
function recordingFailure(writes: readonly string[], ending: string): string {
  return `BEGIN DECLARE EXIT HANDLER FOR SQLEXCEPTION ROLLBACK${ending}; ${transaction(writes, ending).join("; ")}; END`;
}

/** If the client has gone, a result cannot be sent (errors 1160 and 1161). The block must still record its progress. */
function tellClient(query: string): string {
  return `BEGIN DECLARE CONTINUE HANDLER FOR 1160, 1161 BEGIN END; ${query}; END`;
}
