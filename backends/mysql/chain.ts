import type { ChainFailure, ChainLink, ChainOptions } from "../../src/engine/chain.js";
import type { Row } from "../../src/migration.js";
import { isHandledDdl, recordingFailure } from "./bracket.js";
import { type Connection, MAX_MESSAGE_LENGTH } from "./connection.js";
import { dataLosses, isWarningList, READS_DIAGNOSTICS } from "./warnings.js";

const CHANGES_ROWS = /^(INSERT|REPLACE|UPDATE|DELETE)\b/i;
/**
 * A block would run a text of several statements, which the server refuses when it is sent alone. A wait that is
 * cancelled can end without an error, and a block would then commit its result.
 */
const DIFFERS_IN_BLOCK = /;|\b(TEMPORARY|RETURNING|GET_LOCK|SLEEP|MASTER_(POS|GTID)_WAIT)\b/i;

/** The only column of the result that the server sends when a statement of the migration has failed. */
const FAILED = "statement_failed";
const UNMET_CONDITION = "The lock is lost, or the history has changed.";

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
  const block = blockOf(links, ending);
  if (block.length > MAX_MESSAGE_LENGTH) return "not-run";
  const { columns, results, error: cause } = await connection.sendForAnswers(block, signal);
  const done = columns.filter(isWarningList).length;
  for (let index = 0; index < done; index++)
    for (const loss of dataLosses((results[index] ?? []) as Row[])) onDataLoss(index, loss);
  if (!cause) return "committed";

  const error = connection.failure(cause, links.filter((link) => link.type !== "commit")[done]?.text ?? "");
  if (columns.at(-1)?.[0]?.name === FAILED) return { error, done, culprit: "statement" };
  if (error.reason === "cancelled" || error.reason === "disconnected") return { error, done, culprit: "unknown" };
  if (done > 0) return { error, done, culprit: error.message === UNMET_CONDITION ? "condition" : "writes" };
  // The server could not parse the block, or our first write has failed. The ordinary way gives the exact error.
  await connection.send(`ROLLBACK${ending}`);
  return "not-run";
}

function blockOf(links: readonly ChainLink[], ending: string): string {
  const statements = links.flatMap((link, index) => {
    const begin = links[index - 1]?.type === "rows" ? [] : ["START TRANSACTION"];
    if (link.type === "commit") {
      const signal = `SIGNAL SQLSTATE '45000' SET MESSAGE_TEXT = '${UNMET_CONDITION}'`;
      const check = link.onlyIf ? [`IF NOT (${link.onlyIf}) THEN ${signal}; END IF`] : [];
      return [...begin, ...check, ...link.writes, `COMMIT${ending}`];
    }
    const record = link.type === "ddl" ? [recordingFailure(link.afterFailure, ending)] : [];
    const handler = `BEGIN ${[tellClient(`SELECT 1 AS ${FAILED}`), ...record, "RESIGNAL"].join("; ")}; END`;
    const handled = `BEGIN DECLARE EXIT HANDLER FOR SQLEXCEPTION ${handler};\n${link.text}\n; END`;
    // Each list of warnings also tells the client that one more statement has run.
    return [...(link.type === "rows" ? begin : []), handled, tellClient("SHOW WARNINGS")];
  });
  return `BEGIN NOT ATOMIC\n${statements.join(";\n")};\nEND`;
}

/** If the client has gone, a result cannot be sent (errors 1160 and 1161). The block must still record its progress. */
function tellClient(query: string): string {
  return `BEGIN DECLARE CONTINUE HANDLER FOR 1160, 1161 BEGIN END; ${query}; END`;
}
