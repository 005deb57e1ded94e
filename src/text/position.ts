import { redact } from "./redact.js";

/** A text, and the name under which messages show it. */
export interface NamedText {
  name: string;
  text: string;
}

const CONTEXT_LINES = 3;
const WIDTH = 120;

/** Turns an offset into a line and a column. Both count from 1, and columns count code points, as editors do. */
export function positionOf(text: string, offset: number): { line: number; column: number } {
  let line = 1;
  let lineStart = 0;
  for (let at = text.indexOf("\n"); at !== -1 && at < offset; at = text.indexOf("\n", at + 1)) {
    line++;
    lineStart = at + 1;
  }
  let column = 1;
  for (const _ of text.slice(lineStart, offset)) column++;
  return { line, column };
}

/** Writes an offset in a text as `file:line:column`. */
export function locate({ name, text }: NamedText, offset: number): string {
  const { line, column } = positionOf(text, offset);
  return `${name}:${line}:${column}`;
}

/** Returns the last few lines of `text` between `start` and `offset`, numbered, with a caret under `offset`. */
export function excerpt(text: string, start: number, offset: number): string {
  const from = Math.max(start === 0 ? 0 : text.lastIndexOf("\n", start - 1) + 1, offset - 4096);
  const window = redact(text.slice(from, offset + 4096));
  const lead = window.slice(0, offset - from).split("\n");
  const lines = window.split("\n").slice(0, lead.length).slice(-CONTEXT_LINES);
  const beforeCaret = lead.at(-1) ?? "";
  const cut = Math.max(0, beforeCaret.length - WIDTH / 2 - 20);
  const lastLine = positionOf(text, offset).line;
  const gutter = (label: string): string => `  ${label.padStart(String(lastLine).length)} | `;
  const shown = lines.map((line, index) => {
    const number = lastLine - (lines.length - 1 - index);
    const skip = number === lastLine ? cut : 0;
    return gutter(String(number)) + line.slice(skip, skip + WIDTH) + (line.length > skip + WIDTH ? "…" : "");
  });
  return [...shown, `${gutter("")}${beforeCaret.slice(cut).replace(/[^\t]/gu, " ")}^`].join("\n");
}
