import type { Dialect } from "../backend.js";
import type { ParameterDefinition } from "../config/module.js";
import { MigrateError } from "../errors.js";
import type { Db, SlotStyle } from "../migration.js";
import { didYouMean, shellWord } from "../text/phrases.js";
import { locate } from "../text/position.js";
import { Scanner } from "./scanner.js";
import type { Statement } from "./split.js";

/** What the slots of a project's SQL are filled from. */
export interface Bindings {
  style: SlotStyle;
  declared: readonly ParameterDefinition[];
  values: Db["parameters"];
  /** The SQL is an application hook's, and so may use any parameter. */
  forApplication?: boolean;
}

/** Each matches a slot, with its name, and whatever else is special in that style. */
const PATTERNS: Record<SlotStyle, RegExp> = {
  declared: /\{([\p{L}\d_-]{1,100})\}/gu,
  braces: /\{\{|\}\}|\{([^{}]{0,100})\}|[{}]/g,
  percent: /%%|%\(([^)]{1,100})\)s/g,
};
const MAX_NESTING = 20;

interface Span {
  start: number;
  end: number;
  /** "body" is code inside dollar quotes. */
  kind: "comment" | "quoted" | "body";
}

/** Puts a literal in the place of each parameter. It comes after splitting, so no value can end a statement. */
export function fillSlots(statement: Statement, bindings: Bindings, dialect: Dialect): Statement {
  const { style, declared, values, forApplication } = bindings;
  const { text, source, offset } = statement;
  if (!text.includes(style === "percent" ? "%" : "{") && !(style === "braces" && text.includes("}"))) return statement;
  let spans: Span[] | undefined;
  let next = 0;

  function replacement(slot: string, name: string | undefined, at: number): string {
    const definition = declared.find((it) => it.name === name);
    if (style === "declared" && !definition) return slot;
    spans ??= [...spansOf(text, 0, dialect, 0)];
    while ((spans[next]?.end ?? Number.POSITIVE_INFINITY) <= at) next++;
    const span = spans[next];
    const place = span && span.start <= at ? span.kind : "code";
    const fail = (problem: string): MigrateError =>
      new MigrateError("BAD_PARAMETER", `${locate(source, offset + at)}: ${problem}`);

    if (place === "comment") return slot;
    // Without variables, PUM passed a delta on as it was.
    if (slot === "%%") return Object.keys(values).length > 0 ? "%" : slot;
    if (slot === "{{" || slot === "}}") return slot.charAt(0);
    if (name === undefined || (style === "braces" && !definition)) {
      const hint = didYouMean(name ?? "", name ? declared.map((it) => it.name) : []);
      throw fail(
        `${slot} is not a parameter.${hint} In a PUM module, a brace that stands for itself is written twice.`,
      );
    }
    if (definition?.appOnly && !forApplication)
      throw fail(`${name} is app_only, so only an application hook may use it.`);
    const value = Object.hasOwn(values, name) ? values[name] : undefined;
    const flag = definition ? "--parameter" : "--var string|int|float";
    if (value === undefined) throw fail(`${name} has no value. Give it one: ${flag} ${shellWord(name)} VALUE`);
    if (typeof value === "number") return numberLiteral(value, definition?.type === "decimal", text[at - 1]);
    if (typeof value === "boolean" || value === null) return String(value ?? "NULL");
    if (typeof value !== "string") throw fail(`${name} must be text, a number or a boolean.`);
    if (place === "quoted") throw fail(`${slot} is text, and brings its own quotes. Write it outside of these.`);
    return textLiteral(value, dialect, place === "body");
  }

  /** Each is where a replacement ends: in the filled text, and as written. */
  const ends: [number, number][] = [[0, 0]];
  let growth = 0;
  const filled = text.replace(PATTERNS[style], (slot: string, name: string | undefined, at: number) => {
    const literal = replacement(slot, name, at);
    growth += literal.length - slot.length;
    ends.push([at + slot.length + growth, at + slot.length]);
    return literal;
  });
  function sourceOffset(within: number): number {
    const index = ends.findLastIndex(([end]) => end <= within);
    const [filledEnd = 0, writtenEnd = 0] = ends[index] ?? [];
    // A place inside a long literal belongs to its slot.
    return offset + Math.min(writtenEnd + within - filledEnd, (ends[index + 1]?.[1] ?? text.length + 1) - 1);
  }
  return filled === text ? statement : { ...statement, text: filled, sourceOffset };
}

function numberLiteral(value: number, decimal: boolean, before: string | undefined): string {
  const digits = decimal && /^-?\d+$/.test(String(value)) ? `${value}.0` : String(value);
  // Two minus signs would begin a comment.
  return value < 0 && /[-+*/<>=~!@#%^&|?]/.test(before ?? "") ? ` ${digits}` : digits;
}

/** Plain quotes where every mode reads them alike, since MySQL takes nothing else after COMMENT or in an ENUM. */
function textLiteral(value: string, dialect: Dialect, inBody: boolean): string {
  if (inBody && value.includes("$")) return ` ${dialect.quoteText(value).replaceAll("$", "\\044")}`;
  return value.includes("\\") ? ` ${dialect.quoteText(value)}` : `'${value.replaceAll("'", "''")}'`;
}

/** In order, and without overlap. What they leave out is plain code. */
function* spansOf(text: string, base: number, dialect: Dialect, depth: number): Generator<Span> {
  const scanner = new Scanner({ name: "SQL", text }, dialect);
  let covered = 0;
  const code = (end: number): Span[] => (depth > 0 ? [{ start: base + covered, end: base + end, kind: "body" }] : []);
  for (;;) {
    let type: ReturnType<Scanner["next"]>;
    try {
      type = scanner.next(false);
    } catch {
      // A body in another language may have a quote that SQL never sees closed.
      yield* code(scanner.start);
      yield { start: base + scanner.start, end: base + text.length, kind: "quoted" };
      return;
    }
    const { start, end } = scanner;
    if (type === "end") return yield* code(text.length);
    if (type !== "comment" && type !== "quoted") continue;
    yield* code(start);
    covered = end;
    const tag = text[start] === "$" && depth < MAX_NESTING ? text.indexOf("$", start + 1) + 1 - start : 0;
    if (tag) yield* spansOf(text.slice(start + tag, end - tag), base + start + tag, dialect, depth + 1);
    else yield { start: base + start, end: base + end, kind: type };
  }
}
