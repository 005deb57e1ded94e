import { isLongDecimal } from "../../config/decimal.js";
import type { ParameterDefinition } from "../../config/module.js";
import type { Dialect } from "../../engine/backend.js";
import { MigrateError } from "../../errors.js";
import type { Db, SlotStyle } from "../../migration.js";
import { didYouMean, shellWord } from "../../text/phrases.js";
import { locate } from "../../text/position.js";
import { REMOVED, withCommentsRemoved } from "../../text/sql/pum-comments.js";
import { type Span, spansOf } from "../../text/sql/spans.js";
import type { Statement } from "../../text/sql/split.js";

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
  braces: new RegExp(String.raw`\{\{|\}\}|\{([^{}]{0,100})\}|[{}]|${REMOVED}+`, "g"),
  percent: /%%|%\(([^)]{1,100})\)s/g,
};

/** Puts a literal in the place of each parameter. The text is split first, so no value can end a statement. */
export function fillSlots(statement: Statement, bindings: Bindings, dialect: Dialect): Statement {
  const { style, declared, values, forApplication } = bindings;
  const { source, offset } = statement;
  const text = style === "braces" ? withCommentsRemoved(statement) : statement.text;
  if (text.search(PATTERNS[style]) === -1) return statement;
  let spans: Span[] | undefined;
  let next = 0;

  function replacement(slot: string, name: string | undefined, at: number): string {
    if (slot.startsWith(REMOVED)) return "";
    const definition = declared.find((it) => it.name === name);
    if (style === "declared" && !definition) return slot;
    spans ??= [...spansOf(text, dialect)];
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
      throw fail(`${slot} is not a parameter.${hint} In a PUM module, write a literal brace twice: {{ or }}.`);
    }
    if (definition?.appOnly && !forApplication)
      throw fail(`the parameter ${name} is app_only, so only an application hook may use it.`);
    const value = Object.hasOwn(values, name) ? values[name] : undefined;
    const flag = definition ? "--parameter" : "--var string|int|float";
    if (value === undefined)
      throw fail(`the parameter ${name} has no value. To give it a value, pass ${flag} ${shellWord(name)} VALUE`);
    const decimal = definition?.type === "decimal";
    if (typeof value === "number" || (decimal && isLongDecimal(value)))
      return numberLiteral(String(value), decimal, text[at - 1]);
    if (typeof value === "boolean" || value === null) return String(value ?? "NULL");
    if (typeof value !== "string") throw fail(`the parameter ${name} must be text, a number or a boolean.`);
    if (place === "quoted")
      throw fail(
        `${slot} is a text parameter, so its value is quoted automatically. Move the parameter out of the quotes around it.`,
      );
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

function numberLiteral(value: string, decimal: boolean, before: string | undefined): string {
  const digits = decimal && /^-?\d+$/.test(value) ? `${value}.0` : value;
  // Two minus signs would begin a comment.
  return value.startsWith("-") && /[-+*/<>=~!@#%^&|?]/.test(before ?? "") ? ` ${digits}` : digits;
}

/** Plain quotes where every mode reads them alike, since MySQL takes nothing else after COMMENT or in an ENUM. */
function textLiteral(value: string, dialect: Dialect, inBody: boolean): string {
  if (inBody && value.includes("$")) return ` ${dialect.quoteText(value).replaceAll("$", "\\044")}`;
  return value.includes("\\") ? ` ${dialect.quoteText(value)}` : `'${value.replaceAll("'", "''")}'`;
}
