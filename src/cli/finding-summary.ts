import type { Finding } from "../index.js";
import { plural, printable } from "../text/phrases.js";

/** The most lines that warnings and notes take, as long as a rule is left that can be summed up. */
const MAX_LINES = 12;
/** One line says all that these rules have to say, so they are summed up from this many findings on. */
const ALWAYS_FROM: Record<string, number> = { locks: 1, "missing-rollback": 2 };

/**
 * Divides the findings into those to print singly, and one summary for each other rule. The rules with the most
 * findings are summed up first, and errors never are.
 */
export function summarise(findings: readonly Finding[]): { single: Finding[]; summaries: Finding[] } {
  const minor = findings.filter(({ severity }) => severity !== "error");
  const groups = [...new Set(minor.map(({ rule }) => rule))]
    .map((rule) => ({ rule, group: minor.filter((it) => it.rule === rule) }))
    .map((it) => ({ ...it, isAlways: it.group.length >= (ALWAYS_FROM[it.rule] ?? Number.POSITIVE_INFINITY) }))
    .sort((a, b) => Number(b.isAlways) - Number(a.isAlways) || b.group.length - a.group.length);
  const summed: Finding[][] = [];
  let lines = linesOf(minor);
  for (const { group, isAlways } of groups) {
    if (!isAlways && (lines <= MAX_LINES || group.length === 1)) break;
    summed.push(group);
    lines -= linesOf(group) - 1;
  }
  const hidden = new Set(summed.flat());
  return { single: findings.filter((it) => !hidden.has(it)), summaries: summed.flatMap(summaryOf) };
}

function linesOf(findings: readonly Finding[]): number {
  return findings.reduce((sum, { message }) => sum + message.split("\n").length, 0);
}

function summaryOf(group: readonly Finding[]): Finding[] {
  const last = group.at(-1);
  if (!last) return [];
  const migrations = plural(new Set(group.map(({ migration }) => migration)).size, "migration");
  const phrases: Record<string, string> = {
    "missing-rollback": `No rollback in ${migrations}`,
    destructive: `Data is dropped or deleted in ${migrations}`,
    "mixed-ddl": `Schema changes are mixed with data changes in ${migrations}`,
    locks: `Existing tables are locked or rewritten in ${migrations}`,
  };
  const phrase = phrases[last.rule] ?? `${plural(group.length, "finding")} in ${migrations}`;
  const place = last.file === null ? "" : `, last at ${printable(last.file)}:${last.line}:${last.column}`;
  return [{ ...last, file: null, message: phrase + place }];
}
