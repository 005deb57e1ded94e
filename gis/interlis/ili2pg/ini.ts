import { MigrateError } from "../../../src/errors.js";
import type { NamedText } from "../../../src/text/position.js";

export type Sections = Map<string, Map<string, string>>;

const QUOTED = String.raw`"(?:[^"\\]|\\["\\])*"`;
const SECTION = new RegExp(String.raw`^\[\s*(${QUOTED}|[^\]\s"]+)\s*\]\s*(#.*)?$`);
const SETTING = new RegExp(String.raw`^(${QUOTED}\s*|[^="]+)=\s*(${QUOTED}\s*|(?!["\s])[^#]*)(#.*)?$`);

/**
 * Reads the dialect of ili2pg's metaconfigurations and files of meta-attributes, which lies between INI and TOML. Case
 * matters, names and values may be in double quotes, and `#` begins a comment anywhere else. The last value of a key wins.
 */
export function parseSections({ name, text }: NamedText): Sections {
  const sections: Sections = new Map();
  let section: Map<string, string> | undefined;
  for (const [index, raw] of text.split("\n").entries()) {
    const line = raw.trim();
    if (line === "" || line.startsWith("#") || line.startsWith(";")) continue;
    const [, title] = SECTION.exec(line) ?? [];
    const [, key, value] = SETTING.exec(line) ?? [];
    if (title !== undefined) {
      section = sections.get(unquote(title)) ?? new Map();
      sections.set(unquote(title), section);
    } else if (section && key !== undefined && value !== undefined) {
      section.set(unquote(key), unquote(value));
    } else {
      const expected = section ? "`key = value` or `[section]`" : "a `[section]` first";
      throw new MigrateError("BAD_CONFIG", `${name}:${index + 1}: expected ${expected}.`);
    }
  }
  return sections;
}

function unquote(written: string): string {
  const text = written.trimEnd();
  return text.startsWith('"') ? text.slice(1, -1).replace(/\\(.)/g, "$1") : text;
}
