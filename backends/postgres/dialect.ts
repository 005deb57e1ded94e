import type { Dialect } from "../../src/engine/backend.js";
import type { BlockTracker, StatementKind } from "../../src/text/sql/syntax.js";
import { mayRefuseTransaction, refusesTransaction } from "./transactions.js";

const SETS_STANDARD_STRINGS =
  /^(?:SET\s+(?:\w+\s+)?"?standard_conforming_strings"?\s*(?:=|TO)|SELECT\s+(?:pg_catalog\.)?set_config\s*\(\s*'standard_conforming_strings'\s*,)\s*['"]?(\w+)/i;

/** Follows the body of `CREATE FUNCTION … BEGIN ATOMIC`, where only the closing END can begin a statement. */
function trackAtomicBody(): BlockTracker {
  let previous = "";
  let parentheses = 0;
  let routine = false;
  let inBody = false;
  let atStart = false;
  return (token) => {
    if (token === "(") parentheses++;
    else if (token === ")") parentheses--;
    routine ||= (token === "FUNCTION" || token === "PROCEDURE") && (previous === "CREATE" || previous === "REPLACE");
    const opens = routine && !inBody && parentheses === 0 && previous === "BEGIN" && token === "ATOMIC";
    inBody = opens || (inBody && !(atStart && token === "END"));
    atStart = opens || token === ";";
    previous = token;
    return inBody;
  };
}

function classify(head: string, statement: string): StatementKind {
  if (/^(PREPARE TRANSACTION '|(COMMIT|END|ROLLBACK|ABORT)( WORK| TRANSACTION)? AND CHAIN)/.test(head))
    return "unsupported";
  if (/^(BEGIN|START TRANSACTION)\b/.test(head)) return "begin";
  if (/^(COMMIT|END)\b(?! PREPARED)/.test(head)) return "commit";
  if (/^(ROLLBACK|ABORT)\b(?! PREPARED|( WORK| TRANSACTION)? TO)/.test(head)) return "rollback";
  if (/^(SET|RESET|SELECT (PG_CATALOG \. )?SET_CONFIG)\b/.test(head)) return "session";
  if (/^CALL\b/.test(head) || (/^DO\b/.test(head) && /\b(COMMIT|ROLLBACK|CALL)\b/i.test(statement))) return "call";
  if (/^(INSERT|UPDATE|DELETE|MERGE|COPY|(CREATE|DROP) TABLE)\b/.test(head)) return "atomic";
  // The rest may be of the few that refuse a transaction, to which extensions add: even a SELECT can be.
  return /^ALTER TABLE\b/.test(head) && !/\bCONCURRENTLY\b/i.test(statement) ? "atomic" : "other";
}

function backslashEscapesAfter(statement: string): boolean | "default" | undefined {
  if (/^RESET\s+(ALL|standard_conforming_strings)\b/i.test(statement)) return "default";
  const value = SETS_STANDARD_STRINGS.exec(statement)?.[1];
  if (value === undefined) return undefined;
  return /^(default|null)$/i.test(value) ? "default" : /^(off?|f(alse)?|no?|0)$/i.test(value);
}

export const dialect: Dialect = {
  transactionalDdl: true,
  hasRelays: true,
  postgresLiterals: true,
  backslashEscapesAfter,
  trackBlocks: (firstWord) => (firstWord === "CREATE" ? trackAtomicBody() : undefined),
  clientCommand: /^\\$/,
  // pg_dump fences its output with these two, which only tell psql to refuse other commands.
  readClientCommand: (line) => (/^\\(un)?restrict(\s+\w+)?\s*$/.test(line) ? "skip" : undefined),
  takesInput: (statement) => /^COPY\b/i.test(statement) && /\bFROM\s+STDIN\b/i.test(statement),
  classify,
  refusesTransaction: (statement, earlier = []) => refusesTransaction(statement, earlier, dialect),
  mayRefuseTransaction: (statement) => mayRefuseTransaction(statement, dialect),
  quoteName: (name) => `"${name.replaceAll('"', '""')}"`,
  // An E string reads the same whatever standard_conforming_strings is.
  quoteText: (text) => `E'${text.replaceAll("\\", "\\\\").replaceAll("'", "''")}'`,
  placeholder: (position) => `$${position}`,
  hasGrants: true,
  identity: "SELECT current_user AS login, current_database() AS db, current_schema() AS home",
  now: "floor(extract(epoch FROM pg_catalog.clock_timestamp()))::bigint",
  timestampText: (column) => `pg_catalog.to_char(${column}, 'YYYY-MM-DD HH24:MI:SS.US')`,
};

const withBackslashEscapes: Dialect = { ...dialect, backslashEscapes: true };

/**
 * Returns the dialect for a session. A backslash escapes in every string of a session whose standard_conforming_strings
 * is off.
 */
export function dialectWith(backslashEscapes: boolean): Dialect {
  return backslashEscapes ? withBackslashEscapes : dialect;
}
