import { plural, printable } from "../text/phrases.js";
import { fillTemplate } from "../text/template.js";
import { changedLines } from "./changed-lines.js";
import type { Difference } from "./diff.js";
import { describeNotCompared, type NotCompared } from "./unread.js";

/** The result of comparing two databases. */
export interface Comparison {
  /** The name of the left database, as a report shows it. */
  left: string;
  /** The name of the right database, as a report shows it. */
  right: string;
  differences: Difference[];
  /** The objects that could not be read, and so may differ too. The member is absent if every object was read. */
  notCompared?: NotCompared[];
}

/** The most differences that a message shows. A report shows them all. */
export const DIFFERENCES_SHOWN = 20;

/** Two definitions that have more lines than this together are shown only where they differ. */
const MAX_WHOLE_LINES = 4;

export const REPORTS = {
  text,
  json: (comparison: Comparison): string => JSON.stringify(comparison, undefined, 2),
  html,
};

function text(comparison: Comparison): string {
  const { differences, notCompared = [] } = comparison;
  return [
    ...(differences.length > 0 ? [describeDifferences(comparison)] : []),
    ...notCompared.map((it) => `Not compared: ${describeNotCompared(it, comparison[it.side])}`),
    summary(comparison),
  ].join("\n");
}

function summary({ differences: { length }, notCompared = [] }: Comparison): string {
  if (notCompared.length === 0) return length === 0 ? "No differences." : `${plural(length, "difference")}.`;
  const kinds = [...new Set(notCompared.map(({ kind }) => kind))].join(",");
  const found = length === 0 ? "is the same" : `has ${plural(length, "difference")}`;
  return `The comparison is incomplete. What could be read ${found}. To leave out what could not be read, pass --ignore ${kinds}`;
}

/** Writes the differences in the manner of a diff, where `-` marks the left side and `+` the right. */
export function describeDifferences(
  { left, right, differences }: Comparison,
  limit = Number.POSITIVE_INFINITY,
): string {
  const entries = differences
    .slice(0, limit)
    .flatMap((it) => [`${it.kind}: ${printable(it.name)}`, ...linesOf(it).map((line) => `  ${line}`)]);
  const more = differences.length > limit ? [`… and ${differences.length - limit} more`] : [];
  return [`--- ${printable(left)}`, `+++ ${printable(right)}`, ...entries, ...more].join("\n");
}

function linesOf({ left, right }: Difference): string[] {
  // Some snapshots put a whole routine on one line, so each of its statements counts as a line.
  const [ours, theirs] = [left, right].map((text) => text?.trim().split(text.includes("\n") ? "\n" : /(?<=;) /));
  if (ours && theirs && ours.length + theirs.length > MAX_WHOLE_LINES) return changedLines(ours, theirs);
  const side = (sign: string, definition: string | null): string[] =>
    (definition?.trim().split("\n") ?? []).map((line) => `${sign} ${line || "(exists)"}`);
  return [...side("-", left), ...side("+", right)];
}

function escaped(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

function html(comparison: Comparison): string {
  const { differences, notCompared = [] } = comparison;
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
  const unread = notCompared.map((it) => `<li>${escaped(describeNotCompared(it, comparison[it.side]))}</li>`);
  if (unread.length > 0) sections.push(`<h2>Not compared (${unread.length})</h2>\n<ul>\n${unread.join("\n")}\n</ul>`);
  const [left, right] = [escaped(comparison.left), escaped(comparison.right)];
  return fillTemplate("report.html.txt", { summary: summary(comparison), left, right, sections: sections.join("\n") });
}
