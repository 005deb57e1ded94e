import { homedir } from "node:os";
import { join } from "node:path";
import ini from "ini";
import type { Environment } from "../../src/engine/url.js";
import { MigrateError } from "../../src/errors.js";
import { readText } from "../../src/text/decode.js";
import { statOf } from "../../src/text/find-file.js";
import { didYouMean } from "../../src/text/phrases.js";
import { KEYWORDS } from "./parameters.js";

/** A section as `ini` reads it. A repeated keyword has a list of values, and a line without `=` has the value true. */
type Section = Record<string, string | true | (string | true)[]>;

/** To libpq all of this is plain text. The ini package would cut, unquote, unescape, nest, convert or drop it. */
const SPECIAL_TO_INI = /[%#;"'\\.]|[^\S \t\r\n]|t(?=rue)|f(?=alse)|n(?=ull)/g;

/** Reads a service from the user's pg_service.conf or, if it is not there, from the system's. */
export function readService(
  name: string,
  { PGSERVICEFILE, PGSYSCONFDIR, APPDATA }: Environment,
): Record<string, string> {
  const home = process.platform === "win32" ? join(APPDATA ?? "", "postgresql") : homedir();
  const own = PGSERVICEFILE || join(home, ".pg_service.conf");
  // libpq has its default built in. This is Debian's.
  const paths = [own, join(PGSYSCONFDIR || "/etc/postgresql-common", "pg_service.conf")];
  const known: string[] = [];
  for (const path of paths.filter((it) => it === PGSERVICEFILE || statOf(it))) {
    const lines = readText(path, "config")
      .split("\n")
      .map((line) => line.trim());
    const services = servicesIn(lines);
    // Of two services with one name, libpq reads only the first.
    const service = services.find((it) => it.name === name);
    if (service) return keywordsOf(service, path, lines);
    known.push(...services.map((it) => it.name));
  }
  const hint = didYouMean(name, known) || " A database can also be a URL, such as postgresql://user@host/name.";
  throw new MigrateError("BAD_CONFIG", `There is no service "${name}" in ${paths.join(" or ")}.${hint}`);
}

interface Service {
  name: string;
  /** The index of the line with the name. */
  start: number;
  section: Section;
}

/** Each section is titled by its line, since `ini` would merge two of one name, and takes no text after a title. */
function servicesIn(lines: readonly string[]): Service[] {
  const shielded = lines.map((line, index) => {
    if (line.startsWith("[")) return `[${index}]`;
    return line.startsWith("#") ? "" : line.replace(SPECIAL_TO_INI, percentEncoded);
  });
  const sections: Record<string, Section> = ini.parse(shielded.join("\n"), { bracketedArray: false });
  return Object.entries(sections).flatMap(([title, section]) => {
    const name = /^\[(.+?)\]/.exec(lines[Number(title)] ?? "")?.[1];
    return name === undefined ? [] : [{ name, start: Number(title), section }];
  });
}

/** As in libpq, a fault in another service does no harm, and of two values for a keyword the first holds. */
function keywordsOf({ section, start }: Service, path: string, lines: readonly string[]): Record<string, string> {
  const entries = Object.entries(section).map(([key, values]) => {
    const [keyword, [value]] = [decodeURIComponent(key), [values].flat()];
    if (typeof value === "string" && KEYWORDS.includes(keyword)) return [keyword, decodeURIComponent(value)];
    // A line that is no pair may be a part of a password, so it is not quoted.
    const isPair = value !== true && /^\w+$/.test(keyword);
    const problem = isPair
      ? `the keyword ${keyword} is not supported.${didYouMean(keyword, KEYWORDS)}`
      : "expected keyword=value.";
    const index = lines.findIndex((line, at) => at > start && line.split("=")[0]?.trim() === keyword);
    throw new MigrateError("BAD_CONFIG", `${path}:${index + 1}: ${problem}`);
  });
  return Object.fromEntries(entries);
}

function percentEncoded(character: string): string {
  return Buffer.from(character).toString("hex").replace(/../g, "%$&");
}
