import { readdirSync } from "node:fs";
import { join } from "node:path";
import { CHECKOUT } from "../installed.js";

/** The paths of the README and of every page under docs/, from the checkout's root. */
export const PAGES = [
  "README.md",
  ...readdirSync(join(CHECKOUT, "docs"), { recursive: true, encoding: "utf8" })
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`)
    .sort(),
];

/** The output that a page shows under a command, and the range of the page's lines that it takes. */
export interface ShownOutput {
  lines: string[];
  start: number;
  end: number;
  indent: string;
}

/** `line` counts from 1. A command in a `<!-- run: … -->` comment shows no output. */
export type Step =
  | { kind: "file"; line: number; path: string; text: string }
  | { kind: "command"; line: number; text: string; exitCode: number; shown?: ShownOutput };

/** The words of the page's `<!-- examples: … -->` comment: an engine, and then whatever else the examples need. */
export function needsOf(page: string) {
  return /^<!-- examples: (.+?) -->$/m.exec(page)?.[1].split(/[ ,]+/);
}

const FENCE_OR_SET_UP = /^( *)(`{3,})(.*)\n([\s\S]*?)^\1\2$|^ *<!-- run:\s([\s\S]*?)\s-->$/gm;

/** The files that a page writes and the commands that it runs, in the page's order. */
export function stepsOf(page: string): Step[] {
  return [...page.matchAll(FENCE_OR_SET_UP)].flatMap((match): Step[] => {
    const [, indent, , info, body, setUp] = match;
    const line = page.slice(0, match.index).split("\n").length;
    if (setUp !== undefined) return [command(setUp, line)];
    const text = body.replace(new RegExp(`^${indent}`, "gm"), "");
    const path = /\bfile=(\S+)/.exec(info)?.[1];
    if (path) return [{ kind: "file", line, path, text }];
    return info === "console" ? transcript(text.split("\n").slice(0, -1), line, indent) : [];
  });
}

function command(text: string, line: number, shown?: ShownOutput): Step {
  return { kind: "command", line, text, exitCode: Number(/# exits (\d+)$/.exec(text)?.[1] ?? 0), shown };
}

/** `offset` is the number of the page's lines above `lines`. */
function transcript(lines: string[], offset: number, indent: string) {
  const prompts = lines.flatMap((line, index) => (line.startsWith("$ ") ? [index] : []));
  if (prompts[0] !== 0) throw new Error(`Line ${offset + 1}: a console block must start with "$ ".`);
  return prompts.map((first, index) => {
    let start = first + 1;
    while (lines[start - 1].endsWith("\\")) start++;
    let end = prompts[index + 1] ?? lines.length;
    // Blank lines may set one command apart from the next.
    while (end > start && lines[end - 1] === "") end--;
    const shown = { lines: lines.slice(start, end), start: offset + start, end: offset + end, indent };
    return command(lines.slice(first, start).join("\n").slice(2), offset + first + 1, shown);
  });
}

/** The page with new lines in place of the outputs that it shows. `outputs` must be in the page's order. */
export function withOutputs(page: string, outputs: ShownOutput[]) {
  const all = page.split("\n");
  for (const { lines, start, end, indent } of outputs.toReversed()) {
    all.splice(start, end - start, ...lines.map((line) => line && indent + line));
  }
  return all.join("\n");
}
