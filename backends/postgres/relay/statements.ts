import { type Statement, split } from "../../../src/text/sql/split.js";
import type { Syntax } from "../../../src/text/sql/syntax.js";
import { outline, tokensOf } from "../../../src/text/sql/tokens.js";
import { dialectWith } from "../dialect.js";

/** What a statement does to the program's transaction and settings, or to the statements and cursors that it has named. */
export type Effect =
  | { type: "begin"; readOnly: boolean; tag: string }
  | { type: "commit" | "rollback"; chain: boolean }
  /** SET TRANSACTION with an isolation level or the like. */
  | { type: "set-modes"; readOnly: boolean }
  | { type: "savepoint" | "rollback-to" | "prepare-transaction" }
  /** Each of these would undo what the run itself has done to its session. */
  | { type: "reset-all" | "unlock-all" | "discard-all" }
  /** Without a name, the statement is DEALLOCATE ALL or CLOSE ALL. */
  | { type: "deallocate" | "close"; name: string | undefined }
  | { type: "prepare"; name: string }
  | { type: "declare"; name: string; withHold: boolean }
  | { type: "set"; name: string; local: boolean };

/** One statement of the program's. */
export interface Sent {
  statement: Statement;
  /** The statement's text as the program wrote it. */
  written: string;
  effect: Effect | undefined;
}

const OUTLINE_TOKENS = 16;
const MODE = "ISOLATION LEVEL (SERIALIZABLE|REPEATABLE READ|READ (UN)?COMMITTED)|READ (WRITE|ONLY)|(NOT )?DEFERRABLE";
const BEGINS = new RegExp(`^(BEGIN( WORK| TRANSACTION)?|START TRANSACTION)(( ,)? (${MODE}))*$`);
const SETS_MODES = new RegExp(`^SET TRANSACTION(( ,)? (${MODE}))+$`);
const UNLOCKS_ALL = /^SELECT (PG_CATALOG \. )?PG_ADVISORY_UNLOCK_ALL \( \)$/;
const ENDS = /^(?:(COMMIT|END)|ROLLBACK|ABORT)(?: WORK| TRANSACTION)?( AND CHAIN| AND NO CHAIN)?$/;
const SETS = /^(?:RE)?SET\s+(LOCAL\s+|SESSION\s+(?!AUTH))?(TIME\s+ZONE|SESSION\s+AUTHORIZATION|[\w.]+)/i;
const SETS_BY_FUNCTION = /^SELECT\s+(?:pg_catalog\.)?set_config\s*\(\s*'([\w.]+)'.*,\s*(true|false)\s*\)$/is;
/** The settings that SET knows by another name. The other forms here make no setting. */
const SETTING_NAMES: Record<string, string | null> = {
  ...{ "time zone": "timezone", schema: "search_path", "session authorization": "session_authorization" },
  ...{ names: "client_encoding", xml: "xmloption", transaction: null, constraints: null, characteristics: null },
};

/** Splits the text of a query as the server would. A text that cannot be split is left whole, for the server to refuse. */
export function statementsIn(written: string, backslashEscapes: boolean): Sent[] {
  const syntax: Syntax = { ...dialectWith(backslashEscapes), takesInput: undefined, clientCommand: undefined };
  // To the server, a carriage return ends a comment too.
  const source = { name: "SQL", text: written.replace(/\r(?!\n)/g, "\n") };
  let statements: Statement[];
  try {
    statements = split(source, syntax);
  } catch {
    statements = [{ text: source.text, kind: "other", source, offset: 0, section: undefined, origin: undefined }];
  }
  return statements.map((statement) => ({
    statement,
    written: written.slice(statement.offset, statement.offset + statement.text.length),
    effect: effectOf(statement.text, syntax),
  }));
}

function effectOf(text: string, syntax: Syntax): Effect | undefined {
  const shape = outline(text, syntax, OUTLINE_TOKENS);
  if (BEGINS.test(shape)) {
    const tag = shape.startsWith("START") ? "START TRANSACTION" : "BEGIN";
    return { type: "begin", readOnly: shape.includes("READ ONLY"), tag };
  }
  if (SETS_MODES.test(shape)) return { type: "set-modes", readOnly: shape.includes("READ ONLY") };
  if (UNLOCKS_ALL.test(shape)) return { type: "unlock-all" };
  if (shape === "RESET ALL") return { type: "reset-all" };
  if (shape === "DISCARD ALL") return { type: "discard-all" };
  const ending = ENDS.exec(shape);
  if (ending) return { type: ending[1] ? "commit" : "rollback", chain: ending[2] === " AND CHAIN" };
  if (/^ROLLBACK( WORK| TRANSACTION)? TO /.test(shape)) return { type: "rollback-to" };
  if (/^(SAVEPOINT|RELEASE) /.test(shape)) return { type: "savepoint" };
  if (/^PREPARE TRANSACTION (?!AS |\()/.test(shape)) return { type: "prepare-transaction" };
  const [, verb, filler, operand] = /^(DEALLOCATE|CLOSE)( PREPARE)? (\S+)$/.exec(shape) ?? [];
  if (verb) {
    const name = operand === "ALL" ? undefined : nameAt(text, syntax, filler ? 2 : 1);
    return { type: verb === "CLOSE" ? "close" : "deallocate", name };
  }
  if (shape.startsWith("PREPARE ")) return { type: "prepare", name: nameAt(text, syntax, 1) };
  if (shape.startsWith("DECLARE "))
    return { type: "declare", name: nameAt(text, syntax, 1), withHold: shape.includes(" WITH HOLD FOR ") };
  return settingOf(text);
}

function settingOf(text: string): Effect | undefined {
  const [, called, isLocal] = SETS_BY_FUNCTION.exec(text) ?? [];
  if (called) return { type: "set", name: called.toLowerCase(), local: isLocal?.toLowerCase() === "true" };
  const [, scope = "", written] = SETS.exec(text) ?? [];
  const spelled = written?.toLowerCase().replace(/\s+/g, " ");
  const name = spelled && (Object.hasOwn(SETTING_NAMES, spelled) ? SETTING_NAMES[spelled] : spelled);
  return name ? { type: "set", name, local: /^local/i.test(scope) } : undefined;
}

/** Returns the name that a token of the statement stands for. A quoted name keeps its case. */
function nameAt(text: string, syntax: Syntax, index: number): string {
  const [...tokens] = tokensOf(text, syntax);
  const name = tokens[index]?.text ?? "";
  return name.startsWith('"') ? name.slice(1, -1).replaceAll('""', '"') : name.toLowerCase();
}
