import type { Context } from "../config/context.js";
import type { Likeness } from "./diff.js";

/**
 * What PUM leaves of a text. Without regard to quotes, it removes block comments, and line comments that begin a line
 * or follow a semicolon, together with the white space before them and their line break.
 */
function withoutPumComments(text: string): string {
  return text.replace(/\/\*.*?\*\//gs, "").replace(/(^|;)\s*--[^\r\n]*(?:\r\n|\r|\n)/gm, "$1");
}

/**
 * Returns the `Likeness` that disregards comments, if this is a PUM project. PUM strips comments from a file before it
 * runs it, even inside a function's body. So in a PUM project one file may have built a definition with its comments or
 * without them, depending on the tool that ran it.
 */
export function likenessIn({ settings }: Context): Likeness | undefined {
  if (!settings.pum) return undefined;
  // Python also reads every kind of line break in a file as a plain one.
  const asPumReads = (text: string): string => withoutPumComments(text.replace(/\r\n?/g, "\n"));
  return ({ kind, definition: left }, { definition: right }) =>
    left === asPumReads(right) ||
    right === asPumReads(left) ||
    // This tool strips a body's comments too, but leaves its strings alone, which makes a third wording.
    (kind === "functions" && asPumReads(left) === asPumReads(right));
}
