import { MigrateError } from "../../errors.js";
import { didYouMean } from "../../text/phrases.js";
import { MARKERS } from "../../text/sql/markers.js";
import type { ToolFormat } from "./format.js";
import { FORMATS } from "./index.js";

type NameOf<Format> = Format extends ToolFormat<infer Name> ? Name : never;

/** The other tools whose files are read as they are. */
export type Tool = NameOf<(typeof FORMATS)[number]>;

const TOOLS: Tool[] = FORMATS.map(({ name }) => name);

/** The tools that `import` can take a history from. */
export const importableTools: readonly ("yoyo" | "pogo" | Tool)[] = ["yoyo", "pogo", ...TOOLS];

export function formatNamed(name: string | undefined): ToolFormat | undefined {
  return FORMATS.find((format) => format.name === name);
}

/** Returns the format whose section markers a text has, if they are not ours. */
export function formatMarkedIn(text: string): ToolFormat | undefined {
  return FORMATS.find(({ markers }) => markers?.areIn(text));
}

/** Returns the line that would begin the rollback in this text. */
export function rollbackMarkerFor(text: string): string {
  return (formatMarkedIn(text)?.markers ?? MARKERS.ours).rollback;
}

/** Reads the `layout` setting. pogo's and PUM's files are named as yoyo's are. */
export function parseLayout(setting: string | undefined): ToolFormat | "yoyo" | undefined {
  if (setting === undefined) return undefined;
  const name = setting.toLowerCase();
  const ours = ["yoyo", "pogo", "pum"];
  const layout = ours.includes(name) ? "yoyo" : formatNamed(name);
  if (layout) return layout;
  const known = [...ours, ...TOOLS];
  const hint = didYouMean(name, known) || ` The known ones are ${known.join(", ")}.`;
  throw new MigrateError("BAD_CONFIG", `There is no layout "${setting}".${hint}`);
}
