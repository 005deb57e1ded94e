import type { StatementKind, Syntax } from "../../src/text/sql/syntax.js";
import { trackBlocks } from "./blocks.js";
import { classifySet } from "./set.js";

function classify(head: string, statement: string): StatementKind {
  if (/^(XA|(COMMIT|ROLLBACK)( WORK)? (AND CHAIN|RELEASE))\b/.test(head)) return "unsupported";
  if (/^(CALL|BEGIN NOT|IF|CASE|LOOP|WHILE|REPEAT|FOR)\b/.test(head)) return "call";
  if (/^(BEGIN|START TRANSACTION)\b/.test(head)) return "begin";
  if (/^COMMIT\b/.test(head)) return "commit";
  if (/^ROLLBACK\b(?!( WORK)? TO)/.test(head)) return "rollback";
  if (/^LOCK TABLE/.test(head)) return "lock";
  if (/^UNLOCK TABLE/.test(head)) return "unlock";
  if (/^SET\b/.test(head)) return classifySet(statement);
  if (/^(USE|PREPARE|(DEALLOCATE|DROP) PREPARE)\b/.test(head)) return "session";
  const rowsOnly = /^(\(|(SELECT|WITH|VALUES|INSERT|REPLACE|UPDATE|DELETE|DO|SHOW|EXPLAIN|SIGNAL|LOAD (DATA|XML))\b)/;
  const neverCommits = /^(SAVEPOINT|RELEASE|ROLLBACK|(CREATE( OR REPLACE)?|DROP) TEMPORARY TABLE)\b/;
  return rowsOnly.test(head) || neverCommits.test(head) ? "atomic" : "other";
}

function backslashEscapesAfter(statement: string): boolean | "default" | undefined {
  const value = /(?<![\w@]|[^@]@)(?:@@)?sql_mode\s*:?=\s*(.{0,1024})/is.exec(statement)?.[1];
  if (value === undefined) return undefined;
  if (/NO_BACKSLASH_ESCAPES/i.test(value)) return /^REPLACE\b/i.test(value);
  return /^CONCAT/i.test(value) ? undefined : /^['"]/.test(value) || "default";
}

export const syntax: Syntax = {
  quotes: { "`": "`" },
  backslashEscapes: true,
  backslashEscapesAfter,
  mysqlComments: true,
  trackBlocks,
  clientCommand: /^(DELIMITER|SOURCE|\\)$/i,
  readClientCommand(line) {
    const [, , quoted, bare] = /^DELIMITER[ \t]+(?:(['"`])(\S{1,15})\1|(\S{1,15}))/i.exec(line) ?? [];
    const delimiter = quoted ?? bare;
    return delimiter === undefined ? undefined : { delimiter };
  },
  classify,
};
