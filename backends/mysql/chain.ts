import type { ChainConditions, ChainFailure, ChainLink, ChainOptions } from "../../src/engine/chain.js";
import type { Row } from "../../src/migration.js";
import type { Connection } from "./connection.js";
import { handled, isHandledDdl, sawFailure } from "./handled.js";
import { dataLosses, isWarningList, READS_DIAGNOSTICS } from "./warnings.js";

const CHANGES_ROWS = /^(INSERT|REPLACE|UPDATE|DELETE)\b/i;
/** A block would run a text of several statements, which the server refuses when it is sent alone. */
const DIFFERS_IN_BLOCK = /;|\b(TEMPORARY|RETURNING)\b/i;

const UNMET_CONDITION = "The lock is lost, or the history has changed.";
const REFUSE = `SIGNAL SQLSTATE '45000' SET MESSAGE_TEXT = '${UNMET_CONDITION}'`;
/** Raises the error that KILL QUERY does. */
const INTERRUPT = "SIGNAL SQLSTATE '70100' SET MYSQL_ERRNO = 1317, MESSAGE_TEXT = 'Query execution was interrupted'";

export function admitsToChain(text: string): boolean {
  return (
    (CHANGES_ROWS.test(text) || isHandledDdl(text)) && !DIFFERS_IN_BLOCK.test(text) && !READS_DIAGNOSTICS.test(text)
  );
}

interface Manner {
  /** Follows COMMIT and ROLLBACK. */
  ending: string;
  maxMessageBytes: number;
}

/**
 * Sends a chain as one of MariaDB's anonymous blocks. A block costs the server less than a message of several
 * statements, each of which it would answer.
 */
export async function sendChain(
  connection: Connection,
  links: readonly ChainLink[],
  { ending, maxMessageBytes, signal, onDataLoss }: Manner & ChainOptions,
): Promise<"committed" | "not-run" | ChainFailure> {
  const block = blockOf(links, ending, connection.stopLock);
  if (Buffer.byteLength(block) > maxMessageBytes) return "not-run";
  const answers = await connection.sendBlock(block, signal);
  const { columns, results, error: cause } = answers;
  // A statement may send rows of its own, as ALTER TABLE … ANALYZE PARTITION does.
  const warnings = columns.flatMap((it, index) => (isWarningList(it) ? [(results[index] ?? []) as Row[]] : []));
  for (const [index, rows] of warnings.entries()) for (const loss of dataLosses(rows)) onDataLoss(index, loss);
  const done = warnings.length;
  if (!cause) return "committed";

  const error = connection.failure(cause, links.filter((link) => link.type !== "commit")[done]?.text ?? "");
  if (sawFailure(answers)) return { error, done, culprit: "statement" };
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
    if (link.type === "rows") return [...begin, `BEGIN ${handled(link.text, [], ending)} END`];
    if (link.type === "ddl") return `BEGIN ${handled(link.text, link.afterFailure, ending)} END`;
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
