import type { Filling, Placeholder } from "../../migration.js";
import type { NamedText } from "../../text/position.js";
import { placeholderAt, textOf } from "./fill.js";

/** Matches `{{ index .Options "Name" }}` and `{{ .Options.Name }}`. A dash inside the braces trims the space outside. */
const OPTION =
  /(?:(?<!\s)\s*\{\{-\s|\{\{)\s*(?:index\s+\.Options\s+["`]([^"`\n]{1,200})["`]|\.Options\.(\w+))\s*(?:(?<=\s)-\}\}\s*|\}\})/g;

/** Finds the options of the connection in a file of pop's, which pop reads as a Go template. */
export function popPlaceholders({ text }: NamedText, { parameters }: Filling): Placeholder[] {
  if (!text.includes(".Options")) return [];
  return [...text.matchAll(OPTION)].map((match) => {
    const name = match[1] ?? match[2] ?? "";
    return placeholderAt(match, name, textOf(parameters, name));
  });
}
