import { fillTemplate } from "../authoring/template.js";
import { plural, printable } from "../text/phrases.js";
import type { Difference } from "./diff.js";

export interface Comparison {
  /** What the two sides are. */
  left: string;
  right: string;
  differences: Difference[];
}

export const REPORTS = {
  text: (comparison: Comparison): string =>
    comparison.differences.length === 0
      ? summary(comparison)
      : `${describeDifferences(comparison)}\n${summary(comparison)}`,
  json: (comparison: Comparison): string => JSON.stringify(comparison, undefined, 2),
  html,
};

function summary({ differences: { length } }: Comparison): string {
  return length === 0 ? "No differences." : `${plural(length, "difference")}.`;
}

/** In the manner of a diff: `-` is the left side, and `+` the right. */
export function describeDifferences(
  { left, right, differences }: Comparison,
  limit = Number.POSITIVE_INFINITY,
): string {
  const side = (sign: string, definition: string | null): string[] =>
    definition === null
      ? []
      : definition
          .trim()
          .split("\n")
          .map((line) => `  ${sign} ${line || "(exists)"}`);
  const entries = differences
    .slice(0, limit)
    .flatMap((it) => [`${it.kind}: ${printable(it.name)}`, ...side("-", it.left), ...side("+", it.right)]);
  const more = differences.length > limit ? [`… and ${differences.length - limit} more`] : [];
  return [`--- ${printable(left)}`, `+++ ${printable(right)}`, ...entries, ...more].join("\n");
}

function escaped(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

function html(comparison: Comparison): string {
  const { differences } = comparison;
  const cell = (side: string, definition: string | null): string =>
    definition === null
      ? '<td class="absent">absent</td>'
      : `<td class="${side}"><pre>${escaped(definition.trim() || "exists")}</pre></td>`;
  const sections = [...new Set(differences.map(({ kind }) => kind))].map((kind) => {
    const rows = differences
      .filter((it) => it.kind === kind)
      .map(
        ({ name, left, right }) =>
          `<tr><th scope="row">${escaped(name)}</th>${cell("left", left)}${cell("right", right)}</tr>`,
      );
    const head = '<thead><tr><th scope="col">Name</th><th scope="col">Left</th><th scope="col">Right</th></tr></thead>';
    return `<h2>${kind} (${rows.length})</h2>\n<table>${head}<tbody>\n${rows.join("\n")}\n</tbody></table>`;
  });
  const [left, right] = [escaped(comparison.left), escaped(comparison.right)];
  return fillTemplate("report.html.txt", { summary: summary(comparison), left, right, sections: sections.join("\n") });
}
