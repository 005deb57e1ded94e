import type { Content, Migration } from "../../migration.js";
import { printable } from "../../text/phrases.js";
import { locate, type NamedText } from "../../text/position.js";
import { isVouchedFor, NOT_A_ROLLBACK } from "../../text/rewritten.js";
import { findRollbackHeading } from "../../text/sql/headings.js";
import { MARKERS } from "../../text/sql/markers.js";
import type { Statement } from "../../text/sql/split.js";
import { rollbackMarkerFor } from "../formats/lookup.js";

const OUR_ROLLBACK_MARKER = /^--[ \t]*migrate[ \t]*:[ \t]*rollback\b/im;

/**
 * Says why applying a migration might not do what its author meant, and how to settle that.
 * `statements` are all of those in its SQL file.
 */
export function doubtAbout(
  migration: Migration,
  { body, squashes }: Content,
  statements: readonly Statement[],
): string | undefined {
  // A squash is generated, from migrations about which there was no doubt.
  if (squashes || (body.type === "sql" && body.member)) return undefined;
  const misnamed = migration.misnamed?.();
  const problem = misnamed
    ? `${migration.name} would run as a migration, but ${misnamed}`
    : body.type === "sql" && doubtAboutText(body.file, statements);
  if (!problem || isVouchedFor(migration.text() ?? "")) return undefined;
  const line = `${migration.format === "sql" ? "--" : "//"} ${NOT_A_ROLLBACK}`;
  return `${problem}\nIf the file is a migration that should run as it is, add this line to the file: ${line}`;
}

function doubtAboutText(file: NamedText, statements: readonly Statement[]): string | undefined {
  const heading = findRollbackHeading(file, statements);
  if (heading) {
    const marker = rollbackMarkerFor(file.text);
    const problem = `the statements under "${printable(heading.text.trim())}" would run when the migration is applied.`;
    return `${locate(file, heading.offset)}: ${problem} The line that begins a rollback has to be "${marker}".`;
  }
  // `new` ends a file with the marker, so this is what comes of typing at the end of that file.
  const [first] = statements;
  if (!first || statements.some(({ section }) => section !== "rollback") || !OUR_ROLLBACK_MARKER.test(file.text))
    return undefined;
  const problem = `every statement is under "${MARKERS.ours.rollback}", so applying this migration would do nothing.`;
  return `${locate(file, first.offset)}: ${problem} Move the statements that apply the migration above that line.`;
}
