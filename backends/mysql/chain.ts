import type { ChainConditions, ChainFailure, ChainLink, ChainOptions } from "../../src/engine/chain.js";
import type { Row } from "../../src/migration.js";
import { isHandledDdl, recordingFailure } from "./bracket.js";
import { type Connection, MAX_MESSAGE_LENGTH } from "./connection.js";
import { dataLosses, isWarningList, READS_DIAGNOSTICS } from "./warnings.js";

const CHANGES_ROWS = /^(INSERT|REPLACE|UPDATE|DELETE)\b/i;
/** A block would run a text of several statements, which the server refuses when it is sent alone. */
const DIFFERS_IN_BLOCK = /;|\b(TEMPORARY|RETURNING)\b/i;

/** The only column of the result that the server sends when a statement of the migration has failed. */
const FAILED = "statement_failed";
/**
 * A handler for SQLEXCEPTION misses the errors with these SQLSTATEs, such as "Data truncated" in strict mode. A handler
 * that caught them would also swallow warnings. The runner's own writes raise no such errors.
 */
const UNHANDLED_STATES = /^0[12]/;
const UNMET_CONDITION = "The lock is lost, or the history has changed.";
const REFUSE = `SIGNAL SQLSTATE '45000' SET MESSAGE_TEXT = '${UNMET_CONDITION}'`;
/** Raises the error that KILL QUERY does. */
const INTERRUPT = "SIGNAL SQLSTATE '70100' SET MYSQL_ERRNO = 1317, MESSAGE_TEXT = 'Query execution was interrupted'";

export function admitsToChain(text: string): boolean {
  return (
    (CHANGES_ROWS.test(text) || isHandledDdl(text)) && !DIFFERS_IN_BLOCK.test(text) && !READS_DIAGNOSTICS.test(text)
  );
}

/**
 * Sends a chain as one of MariaDB's anonymous blocks. A block costs the server less than a message of several
 * statements, each of which it would answer. `ending` follows COMMIT and ROLLBACK.
 */
export async function sendChain(
  connection: Connection,
  links: readonly ChainLink[],
  ending: string,
  { signal, onDataLoss }: ChainOptions,
): Promise<"committed" | "not-run" | ChainFailure> {
  const block = blockOf(links, ending, connection.stopLock);
  if (block.length > MAX_MESSAGE_LENGTH) return "not-run";
  const { columns, results, error: cause } = await connection.sendBlock(block, signal);
  const done = columns.filter(isWarningList).length;
  for (let index = 0; index < done; index++)
    for (const loss of dataLosses((results[index] ?? []) as Row[])) onDataLoss(index, loss);
  if (!cause) return "committed";

  const error = connection.failure(cause, links.filter((link) => link.type !== "commit")[done]?.text ?? "");
  const isUnhandled = UNHANDLED_STATES.test(Object(cause).sqlState ?? "");
  if (columns.at(-1)?.[0]?.name === FAILED || isUnhandled) return { error, done, culprit: "statement" };
  if (error.reason === "cancelled" || error.reason === "disconnected") return { error, done, culprit: "unknown" };
  if (done > 0) return { error, done, culprit: error.message === UNMET_CONDITION ? "condition" : "writes" };
  // The server could not parse the block, or our first write has failed. The ordinary way gives the exact error.
  await connection.send(`ROLLBACK${ending}`);
  return "not-run";
}

function blockOf(links: readonly ChainLink[], ending: string, stopLock: string): string {
  const statements = links.flatMap((link, index) => {
    const previous = links[index - 1]?.type;
    const begin = previous === "rows" ? [] : ["START TRANSACTION"];
    if (link.type === "rows") return [...begin, ...reported(link.text, [])];
    if (link.type === "ddl") return reported(link.text, [recordingFailure(link.afterFailure, ending)]);
    // Once the last statement has committed, a request to stop comes too late.
    const mayStop = previous !== "ddl" || index < links.length - 1;
    return [
      ...begin,
      ...(mayStop ? [`IF IS_USED_LOCK(${stopLock}) THEN ${INTERRUPT}; END IF`] : []),
      ...(link.onlyIf ? [check(link.onlyIf)] : []),
      ...link.writes,
      `COMMIT${ending}`,
    ];
  });
  return `BEGIN NOT ATOMIC\n${statements.join(";\n")};\nEND`;
}

/** A subquery in IF locks the rows that it reads, and so sees their latest state. A SELECT is quicker, as it locks none. */
function check({ lockIsHeld, historyIsIntact }: ChainConditions): string {
  return `BEGIN DECLARE intact BOOL; SELECT ${historyIsIntact} INTO intact;
    IF NOT (intact AND ${lockIsHeld}) THEN ${REFUSE}; END IF; END`;
}

/** Has a statement of the migration send one result: its list of warnings if it has run, and otherwise `FAILED`. */
function reported(text: string, onFailure: readonly string[]): string[] {
  const handler = [tellClient(`SELECT 1 AS ${FAILED}`), ...onFailure, "RESIGNAL"].join("; ");
  return [
    `BEGIN DECLARE EXIT HANDLER FOR SQLEXCEPTION BEGIN ${handler}; END;\n${text}\n; END`,
    tellClient("SHOW WARNINGS"),
  ];
}

/** If the client has gone, a result cannot be sent (errors 1160 and 1161). The block must still record its progress. */
function tellClient(query: string): string {
  return `BEGIN DECLARE CONTINUE HANDLER FOR 1160, 1161 BEGIN END; ${query}; END`;
}
