import { printable } from "../text/phrases.js";
import type { Node } from "./order.js";
import type { Status } from "./status.js";

/** A migration in a drawing of the graph. */
export interface DrawnNode extends Node {
  /** The migration's status, or null if no database is given. */
  status: Status | null;
}

const LOOKS = {
  applied: { glyph: "●", fill: "#c8e6c9" },
  unapplied: { glyph: "○", fill: "#ffffff" },
  partial: { glyph: "◐", fill: "#ffe082" },
  missing: { glyph: "✕", fill: "#e0e0e0" },
};

export const DRAWINGS = { text: lanes, mermaid, dot };

/** Each migration has a lane, from its own row down to that of its last dependant. */
function lanes(nodes: readonly DrawnNode[]): string {
  const lastUse = new Map(nodes.flatMap(({ depends }, row) => depends.map((id) => [id, row] as const)));
  const open: (string | undefined)[] = [];
  const rows = nodes.map(({ id, depends, status }, row) => {
    const joined = depends.map((dependency) => open.indexOf(dependency));
    const ending = joined.filter((lane) => lastUse.get(open[lane] ?? "") === row);
    const free = open.findIndex(
      (holder, lane) => holder === undefined && (joined.length === 0 || lane > Math.min(...joined)),
    );
    const own = ending.length > 0 ? Math.min(...ending) : free === -1 ? open.length : free;
    const [left, right] = [Math.min(own, ...joined), Math.max(own, ...joined)];
    const cells = Array.from({ length: Math.max(open.length, own + 1) }, (_, lane) => {
      const side = lane === left ? 0 : lane === right ? 2 : 1;
      const idle = open[lane] !== undefined ? "│" : lane > left && lane < right ? "─" : " ";
      const junction = ending.includes(lane) ? "╰┴╯"[side] : joined.includes(lane) ? "├┼┤"[side] : idle;
      return (lane === own ? LOOKS[status ?? "applied"].glyph : junction) + (lane >= left && lane < right ? "─" : " ");
    });
    for (const lane of ending) open[lane] = undefined;
    open[own] = lastUse.has(id) ? id : undefined;
    return {
      picture: cells.join("").trimEnd(),
      label: printable(id) + (status ? ` (${status})` : ""),
      root: row > 0 && joined.length === 0,
    };
  });
  const width = rows.reduce((most, { picture }) => Math.max(most, picture.length), 0);
  return rows
    .map(({ picture, label, root }) => `${picture.padEnd(width)}  ${label}${root ? " [root]" : ""}`)
    .join("\n");
}

function edges(nodes: readonly DrawnNode[], arrow: string): string[] {
  const numbers = new Map(nodes.map(({ id }, index) => [id, index]));
  return nodes.flatMap(({ depends }, index) => depends.map((id) => `  m${numbers.get(id)} ${arrow} m${index}`));
}

function mermaid(nodes: readonly DrawnNode[]): string {
  const escaped = (text: string): string =>
    printable(text).replace(/[^\p{L}\p{N} ._-]/gu, (it) => `#${it.codePointAt(0)};`);
  return [
    "flowchart TD",
    ...nodes.map(
      ({ id, status }, index) => `  m${index}["${escaped(id)}${status ? `<br>${status}"]:::${status}` : '"]'}`,
    ),
    ...edges(nodes, "-->"),
    ...Object.entries(LOOKS).map(([status, { fill }]) => `  classDef ${status} fill:${fill},color:#000`),
  ].join("\n");
}

function dot(nodes: readonly DrawnNode[]): string {
  const escaped = (text: string): string => printable(text).replace(/["\\]/g, "\\$&").replaceAll("&", "&amp;");
  return [
    "digraph migrations {",
    '  node [shape=box, style="rounded,filled"]',
    ...nodes.map(
      ({ id, status }, index) =>
        `  m${index} [label="${escaped(id)}${status ? `\\n${status}` : ""}", fillcolor="${LOOKS[status ?? "unapplied"].fill}"]`,
    ),
    ...edges(nodes, "->"),
    "}",
  ].join("\n");
}
