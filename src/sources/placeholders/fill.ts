import { MigrateError } from "../../errors.js";
import type { Placeholder } from "../../migration.js";
import { shellWord } from "../../text/phrases.js";
import { locate, type NamedText } from "../../text/position.js";
import { type Statement, split } from "../../text/sql/split.js";
import type { Syntax } from "../../text/sql/syntax.js";

/** Returns a parameter's value as the text that takes a placeholder's place, or nothing if it has no such value. */
export function textOf(parameters: Readonly<Record<string, unknown>>, name: string): string | undefined {
  const value = Object.hasOwn(parameters, name) ? parameters[name] : undefined;
  return ["string", "number", "boolean", "bigint"].includes(typeof value) ? String(value) : undefined;
}

/** Describes the placeholder that `match` has found. Without `value`, its problem names the flag that gives one. */
export function placeholderAt(match: RegExpExecArray, name: string, value: string | undefined): Placeholder {
  const [start, end] = [match.index, match.index + match[0].length];
  if (value !== undefined) return { start, end, text: value };
  const problem = `the placeholder ${match[0]} has no value. To give it a value, pass --parameter ${shellWord(name)} VALUE`;
  return { start, end, text: match[0], problem };
}

/** Puts each placeholder's text in its place. */
export function filledText(written: string, placeholders: readonly Placeholder[]): string {
  const parts = placeholders.map(({ start, text }, at) => written.slice(placeholders[at - 1]?.end ?? 0, start) + text);
  return parts.join("") + written.slice(placeholders.at(-1)?.end ?? 0);
}

/**
 * Fills a file and then splits it, as the tools that have placeholders do, so a value may be any piece of SQL. The
 * statements point into the file as it was written, which keeps lines true and values out of excerpts.
 */
export function splitFilled(file: NamedText, placeholders: readonly Placeholder[], syntax: Syntax): Statement[] {
  let growth = 0;
  const spans = placeholders.map(({ start, end, text }) => {
    const filledStart = start + growth;
    growth += text.length - (end - start);
    return { start, end, filledStart, filledEnd: end + growth };
  });
  function writtenOffset(offset: number): number {
    const span = spans.findLast(({ filledStart }) => filledStart <= offset);
    if (!span) return offset;
    return offset < span.filledEnd ? span.start : span.end + offset - span.filledEnd;
  }
  return split({ name: file.name, text: filledText(file.text, placeholders) }, syntax).map((statement) => ({
    ...statement,
    source: file,
    offset: writtenOffset(statement.offset),
    sourceOffset: (within) => writtenOffset(statement.offset + within),
  }));
}

/** Throws if a result of `splitFilled` has a placeholder without a value, which would reach the database as text. */
export function refuseUnfilled(statement: Statement, placeholders: readonly Placeholder[]): void {
  const { source, offset, text, input = "", sourceOffset } = statement;
  const last = sourceOffset?.(text.length) ?? offset + text.length;
  const unfilled = placeholders.find(
    (it) => it.problem && it.end > offset && (it.start < last || input.includes(it.text)),
  );
  if (unfilled) throw new MigrateError("BAD_PARAMETER", `${locate(source, unfilled.start)}: ${unfilled.problem}`);
}
