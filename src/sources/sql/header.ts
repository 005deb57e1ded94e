import { parseDuration } from "../../config/duration.js";
import { MigrateError } from "../../errors.js";
import type { Dependency, Directives } from "../../migration.js";
import { parseBoolean } from "../../text/boolean.js";
import { idsIn } from "../../text/ids.js";
import { didYouMean } from "../../text/phrases.js";
import { type NamedText, positionOf } from "../../text/position.js";
import { isVouchedFor } from "../../text/rewritten.js";
import { FORMATS } from "../formats/index.js";
import { readSquashLine, SQUASH_LABELS, type SquashHeader } from "./squash-header.js";

export interface Header extends SquashHeader {
  depends: Dependency[];
  directives: Directives;
  /** Where the comments above the first statement end. */
  end: number;
  warnings: string[];
}

const DIRECTIVES = ["depends", "transactional", "repeatable", "foreign-keys", "ddl-lock-timeout", "statement-timeout"];
/** With pogo's word, which is also an ordinary way to begin a sentence. */
const NAMES = [...DIRECTIVES, "transaction"];
/** What a squash or a rewrite writes, and the markers of sections. */
const STRUCTURE = [...SQUASH_LABELS, "source", "rewritten", "migrate"];
const RESERVED = new RegExp(`^--+\\s*(${[...NAMES, ...STRUCTURE].join("|")})\\s*:`, "i");
const LABELLED = /^--+[ \t]*([\w-]{1,40})[ \t]*:(.*)$/s;
const LATE_DIRECTIVE = new RegExp(`^[ \\t]*--[ \\t]*(${DIRECTIVES.join("|")})[ \\t]*:[ \\t]*\\S`, "gim");
const NEAR_MISSES: [RegExp, string][] = [
  [/^--[ \t]*depends(?:[_-]on:| *=| +\S+$)/i, "depends:"],
  [/^--[ \t]*repeatable$/i, "repeatable: true"],
];
const ROLLBACK_HEADING = /^--[ \t]*(rollback|down):?[ \t]*\n\s{0,80}[a-z]/im;

/** Says whether a comment has one of the labels that mean something to us. */
export function isReserved(comment: string): boolean {
  return RESERVED.test(comment);
}

/** Says whether a comment would have no effect in a header, and draw no warning. */
export function isPlainComment(text: string): boolean {
  if (isReserved(text)) return false;
  try {
    const { directives, warnings } = readHeader({ name: "", text });
    return Object.keys(directives).length + warnings.length === 0;
  } catch {
    // It reads as a directive with a bad value.
    return false;
  }
}

/** Reads the directives among the comments above a SQL file's first statement. */
export function readHeader({ name, text }: NamedText): Header {
  const header: Header = { depends: [], directives: {}, warnings: [], end: 0 };
  let start = 0;
  let inBlockComment = false;
  for (let number = 1; start < text.length; number++) {
    const newline = text.indexOf("\n", start);
    const end = newline === -1 ? text.length : newline;
    const line = text.slice(start, end).trim();
    if (inBlockComment || line.startsWith("/*")) {
      const closing = line.indexOf("*/");
      inBlockComment = closing === -1;
      if (!inBlockComment && closing + 2 < line.length) break;
    } else if (line.startsWith("--")) readDirective(line, `${name}:${number}`, header);
    else if (line !== "" && !line.startsWith("#")) break;
    start = end + 1;
  }
  header.end = Math.min(start, text.length);
  LATE_DIRECTIVE.lastIndex = start;
  const late = LATE_DIRECTIVE.exec(text);
  if (late) {
    const place = `${name}:${positionOf(text, late.index).line}`;
    header.warnings.push(`${place}: "${late[1]}" has no effect here. Move the line above the first statement.`);
  }
  // Below the first statement such a heading is refused. Up here it may be the title of an honest migration.
  const heading = isVouchedFor(text) ? undefined : ROLLBACK_HEADING.exec(text.slice(0, start + 80));
  if (heading && heading.index < start) {
    const place = `${name}:${positionOf(text, heading.index).line}`;
    header.warnings.push(
      `${place}: the statements after this comment run when the migration is applied. Did you mean "-- migrate: rollback"?`,
    );
  }
  return header;
}

function readDirective(line: string, place: string, header: Header): void {
  const { depends, directives, warnings } = header;
  const [, label = "", rest = ""] = LABELLED.exec(line) ?? [];
  const name = label.toLowerCase().replaceAll("_", "-");
  const value = rest.split(/\s--(?:\s|$)/, 1)[0]?.trim() ?? "";
  const subject = `${place}: ${label}`;
  const flag = (): boolean => {
    const parsed = parseBoolean(value.replace(/;$/, ""));
    if (parsed !== undefined) return parsed;
    throw new MigrateError("BAD_MIGRATION", `${subject} must be true or false, not "${value}".`);
  };
  if (SQUASH_LABELS.includes(name)) {
    readSquashLine(header, name, value, rest.slice(rest.indexOf(value) + value.length));
    return;
  }
  switch (name) {
    case "depends":
      for (const id of idsIn(value)) depends.push({ id, declaredAt: place });
      break;
    case "transaction":
      if (/^\S+$/.test(value)) directives.transactional = flag();
      break;
    case "transactional":
      directives.transactional = flag();
      break;
    case "repeatable":
      if (/^\S+$/.test(value)) directives.repeatable = flag();
      break;
    case "foreign-keys":
      if (/^\S+$/.test(value)) directives.foreignKeys = flag();
      break;
    case "ddl-lock-timeout":
      directives.ddlLockTimeoutMs = parseDuration(value, subject, "BAD_MIGRATION");
      break;
    case "statement-timeout":
      directives.statementTimeoutMs = parseDuration(value, subject, "BAD_MIGRATION");
      break;
    default: {
      for (const format of FORMATS) Object.assign(directives, format.directivesIn?.(line));
      const meant = NEAR_MISSES.find(([pattern]) => pattern.test(line))?.[1];
      const hint = meant ? ` Did you mean "${meant}"?` : name && didYouMean(name, NAMES);
      if (hint) warnings.push(`${place}: this line is read as a plain comment, and has no effect.${hint}`);
    }
  }
}
