import { MigrateError } from "../errors.js";
import type { NamedText } from "../text/position.js";

export type Sections = Map<string, Map<string, string>>;

/** These two may be repeated, and then add up. */
const LISTS = ["%inherit", "%include"];

/** Reads the dialect of Python's configparser, which has continuation lines and `key: value`, and leaves values as written. */
export function parseIni({ name, text }: NamedText): Sections {
  const sections: Sections = new Map();
  let section: Map<string, string> | undefined;
  let open: { key: string; indent: number } | undefined;
  for (const [index, raw] of text.split("\n").entries()) {
    const fail = (problem: string): MigrateError => new MigrateError("BAD_CONFIG", `${name}:${index + 1}: ${problem}`);
    const line = raw.trim();
    if (line === "" || line.startsWith("#") || line.startsWith(";")) continue;
    const indent = raw.length - raw.trimStart().length;
    const title = /^\[([^\]]+)\]/.exec(line)?.[1];
    if (section && open && indent > open.indent) {
      section.set(open.key, `${section.get(open.key)}\n${line}`.trim());
    } else if (title) {
      section = sections.get(title) ?? new Map();
      sections.set(title, section);
      open = undefined;
    } else {
      const separator = line.search(/[=:]/);
      if (separator < 1) throw fail("expected `key = value` or `[section]`.");
      if (!section) throw fail("settings must come after a line that says [DEFAULT].");
      const key = line.slice(0, separator).trim().toLowerCase();
      if (section.has(key) && !LISTS.includes(key)) throw fail(`${key} is set twice.`);
      section.set(key, `${section.get(key) ?? ""} ${line.slice(separator + 1).trim()}`.trim());
      open = { key, indent };
    }
  }
  return sections;
}
