import { MigrateError } from "../../errors.js";
import type { Migration } from "../../migration.js";
import { positionOf } from "../../text/position.js";
import { redact, redactEcho } from "../../text/redact.js";
import { offsetInSource, type Statement } from "../../text/sql/split.js";

/** Something that `validate` has found, and where it is. */
export interface Finding {
  /**
   * How serious the finding is. An error fails the validation, a warning does so only with `strict`, and a note never
   * does.
   */
  severity: "error" | "warning" | "note";
  /** The name of the rule that was broken, such as "syntax" or "destructive". */
  rule: string;
  /** The id of the migration, or null if the finding is about the sources as a whole. */
  migration: string | null;
  file: string | null;
  line: number;
  column: number;
  message: string;
}

export type Verdict = Pick<Finding, "severity" | "rule" | "message">;

const PLACE = /^(.+?):(\d+)(?::(\d+))?: /m;
const SILENCER = /(?:--|\/\/|#)[ \t]*validate[ \t]*:[ \t]*ignore[ \t]+([\w, \t-]+)/gi;

export function aboutFile({ id, name }: Migration, verdict: Verdict): Finding {
  return { ...verdict, message: redact(verdict.message), migration: id, file: name, line: 1, column: 1 };
}

/** Makes a finding about a statement, at `offset` in the statement's text. */
export function aboutStatement(migration: Migration, statement: Statement, offset: number, found: Verdict): Finding {
  const { source } = statement;
  const verdict = { ...found, message: redactEcho(found.message, statement.text) };
  if (migration.format === "sql") {
    return {
      ...aboutFile(migration, verdict),
      file: source.name,
      ...positionOf(source.text, offsetInSource(statement, offset)),
    };
  }
  // SQL in a step can be found in its file, unless it was computed or has escapes.
  const text = migration.text() ?? "";
  const at = text.indexOf(statement.text);
  return { ...aboutFile(migration, verdict), ...(at !== -1 && positionOf(text, at + offset)) };
}

/** Makes a finding from a message of the runner, taking the file, line and column out of the message. */
export function fromMessage(migration: Migration | undefined, verdict: Verdict): Finding {
  const base = migration
    ? aboutFile(migration, verdict)
    : { ...verdict, migration: null, file: null, line: 1, column: 1 };
  const [place, file = "", line, column = "1"] = PLACE.exec(verdict.message) ?? [];
  if (!place || !/\.(sql|py|[cm]?[jt]s)$/.test(file))
    return { ...base, message: base.message.replace(`${base.file}: `, "") };
  return { ...base, file, line: Number(line), column: Number(column), message: base.message.replace(place, "") };
}

/**
 * Makes a finding from an error that is a fault in a file. Any other error is thrown again, and stops the validation.
 */
export function fromError(migration: Migration | undefined, error: unknown): Finding {
  const rules: Partial<Record<MigrateError["code"], string>> = {
    BAD_MIGRATION: "unreadable",
    LIMIT_EXCEEDED: "unreadable",
    BAD_PARAMETER: "parameter",
    DUPLICATE_ID: "duplicate-id",
    UNKNOWN_DEPENDENCY: "unknown-dependency",
    DEPENDENCY_CYCLE: "dependency-cycle",
  };
  const rule = error instanceof MigrateError && rules[error.code];
  if (!rule) throw error;
  return fromMessage(migration, { severity: "error", rule, message: error.message });
}

export function silences(comments: string, rule: string): boolean {
  return [...comments.matchAll(SILENCER)].some(([, rules = ""]) => rules.split(/[\s,]+/).includes(rule));
}

/** Returns the comment lines directly above a statement, and the comment that follows it on its last line. */
export function commentsAround(statement: Statement): string {
  const [{ text }, { offset }] = [statement.source, statement];
  const end = offsetInSource(statement, statement.text.length);
  const lineStart = (at: number): number => (at <= 0 ? 0 : text.lastIndexOf("\n", at - 1) + 1);
  let start = lineStart(offset);
  const firstOnLine = text.slice(start, offset).trim() === "";
  while (firstOnLine && start > 0 && /^\s*(--|#)/.test(text.slice(lineStart(start - 1), start)))
    start = lineStart(start - 1);
  const after = /^[ \t;]*((?:--|#).*)/.exec(text.slice(end, end + 500))?.[1] ?? "";
  return `${firstOnLine ? text.slice(start, offset) : ""}\n${after}`;
}
