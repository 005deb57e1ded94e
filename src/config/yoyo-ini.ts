import { realpathSync } from "node:fs";
import { dirname, resolve } from "node:path";
import type { Environment } from "../engine/url.js";
import { MigrateError } from "../errors.js";
import { readText } from "../text/decode.js";
import { statOf } from "../text/find-file.js";
import { shortPath } from "../text/phrases.js";
import { type ConfigFile, UnsetError } from "./config-file.js";
import { parseIni, type Sections } from "./ini.js";
import { codeValue, isInPassword, pathList, plainValue } from "./ini-value.js";
import { isModuleSection, readModuleSections } from "./module-ini.js";

const MAX_INCLUDE_DEPTH = 32;
const MAX_FILES = 1000;
const MAX_REFERENCE_DEPTH = 10;
const MAX_REFERENCES = 1000;
/** Stands for a space in %(here)s until a list has been split, so that a project may live in "My Documents". */
const KEPT_SPACE = "\0";
const PATH_LISTS = [
  "sources",
  "sqlite_extensions",
  "scratch_base",
  "schema_file",
  "env_file",
  "%inherit",
  "%include",
  "files",
];
const CODE = ["editor", "post_create_command", "on_connect", "drop", "create", "uninstall"];
/** A parameter's value and a description may be any text at all. */
const TEXT = ["default", "values", "description"];

interface IniFile {
  path: string;
  sections: Sections;
}

export function readYoyoIni(path: string, environment: Environment, cwd: string): ConfigFile {
  const variables = new Map(Object.entries(environment).map(([name, value]) => [name.toLowerCase(), value]));
  const files = [readIni(path)];
  const own = (file: IniFile, key: string): string | undefined => file.sections.get("DEFAULT")?.get(key);
  const definer = (key: string): IniFile | undefined => files.findLast((file) => own(file, key) !== undefined);

  function interpolate(
    file: IniFile,
    key: string,
    value: string,
    verbatim = false,
    depth = 0,
    budget = { left: MAX_REFERENCES },
  ): string {
    const fail = (problem: string): MigrateError =>
      new MigrateError("BAD_CONFIG", `${shortPath(file.path)}: ${key} ${problem}`);
    // A lone % is an error to yoyo. Here it stays as it is, which is what a percent-encoded password wants.
    return value.replace(/%%|%\(([^)]{1,256})\)s/g, (slot, reference: string | undefined, at: number) => {
      if (reference === undefined) return "%";
      if (depth >= MAX_REFERENCE_DEPTH || budget.left-- === 0) throw fail("refers to itself, or to too many values.");
      const name = reference.toLowerCase();
      // As in yoyo, only the file at the bottom of the pile sees its own values overridden by the others.
      const near = file === files[0] ? definer(name) : own(file, name) === undefined ? undefined : file;
      const outside = name === "here" ? dirname(file.path).replaceAll(" ", KEPT_SPACE) : variables.get(name);
      if (!near && outside !== undefined) return outside;
      const holder = near ?? definer(name);
      if (!holder)
        throw new UnsetError(
          "BAD_CONFIG",
          fail(`needs ${reference}, which is neither in the environment nor in the config.`).message,
        );
      const written = own(holder, name) ?? "";
      const asWritten =
        verbatim || CODE.includes(key) || isInPassword(value.slice(0, at), value.slice(at + slot.length));
      return interpolate(holder, key, asWritten ? written : meant(key, written), asWritten, depth + 1, budget);
    });
  }

  function expand(key: string, file: IniFile | undefined = definer(key)): string | undefined {
    const value = file && own(file, key);
    return file && value !== undefined ? interpolate(file, key, meant(key, value)) : undefined;
  }

  function verbatim(key: string): string | undefined {
    const file = definer(key);
    try {
      return file && interpolate(file, key, own(file, key) ?? "", true);
    } catch (error) {
      // A comment may mention a variable that is not set.
      if (error instanceof UnsetError) return undefined;
      throw error;
    }
  }

  /** A folder that exists is meant, whatever its name looks like. Quotes may also stand around the whole list. */
  function sources(): string[] | undefined {
    const exists = (source: string): boolean => [cwd, dirname(path)].some((base) => statOf(resolve(base, source)));
    const [listed, asWritten] = [words(expand("sources")), words(verbatim("sources"))];
    if (String(listed) === String(asWritten)) return listed;
    if (asWritten?.every(exists)) return asWritten;
    return listed?.flatMap((source) =>
      !exists(source) && source.split(" ").every(exists) ? source.split(" ") : source,
    );
  }

  function referenced(file: IniFile, key: string, ancestors: string[]): IniFile[] {
    return (words(expand(key, file)) ?? []).flatMap((word) => {
      const optional = word.startsWith("?");
      const target = resolve(dirname(file.path), optional ? word.slice(1) : word);
      const subject = `${shortPath(file.path)}: ${key} ${shortPath(target)}`;
      if (!statOf(target)) {
        if (optional) return [];
        throw new MigrateError("BAD_CONFIG", `${subject} does not exist. Write ?${word} if it is optional.`);
      }
      if (ancestors.includes(realpathSync(target)))
        throw new MigrateError("BAD_CONFIG", `${subject} is circular: that file leads back to this one.`);
      if (ancestors.length > MAX_INCLUDE_DEPTH || files.length > MAX_FILES) {
        const limit = `${MAX_INCLUDE_DEPTH} files deep or ${MAX_FILES} in all`;
        throw new MigrateError("LIMIT_EXCEEDED", `${subject} is past the limit of ${limit}.`);
      }
      return [readIni(target)];
    });
  }

  // Later files win. Inherited ones go under everything read so far, and included ones over it.
  const waiting = files.map((file) => ({ file, ancestors: [file.path] }));
  for (let next = waiting.pop(); next; next = waiting.pop()) {
    const inherited = referenced(next.file, "%inherit", next.ancestors);
    const included = referenced(next.file, "%include", next.ancestors);
    for (const file of [...inherited, ...included]) waiting.push({ file, ancestors: [...next.ancestors, file.path] });
    files.unshift(...inherited.toReversed());
    files.push(...included);
  }

  function merged(wanted: (title: string) => boolean): Sections {
    const sections: Sections = new Map();
    for (const file of files) {
      for (const [title, entries] of [...file.sections].filter(([it]) => wanted(it))) {
        const filled = [...entries].map(
          ([key, value]) => [key, interpolate(file, key, meant(key, value), TEXT.includes(key))] as const,
        );
        sections.set(title, new Map([...(sections.get(title) ?? []), ...filled]));
      }
    }
    return sections;
  }

  return {
    path,
    keys: files.flatMap(({ sections }) => [...(sections.get("DEFAULT")?.keys() ?? [])]),
    get: (key) => expand(key)?.replaceAll(KEPT_SPACE, " "),
    written(key) {
      const value = definer(key)?.sections.get("DEFAULT")?.get(key);
      return value && meant(key, value);
    },
    verbatim: (key) => verbatim(key)?.replaceAll(KEPT_SPACE, " "),
    sources,
    paths: (key) => ({ paths: words(expand(key)) ?? [], folder: dirname(definer(key)?.path ?? path) }),
    backends: () =>
      new Map(
        [...(merged((title) => title === "backends").get("backends") ?? [])].map(([scheme, value]) => [
          scheme,
          withSpaces(value),
        ]),
      ),
    module: () =>
      readModuleSections(path, merged(isModuleSection), { text: withSpaces, words: (value) => words(value) ?? [] }),
  };
}

/** The value without the quotes and the comment that were not meant as a part of it. */
function meant(key: string, written: string): string {
  if (TEXT.includes(key)) return written;
  if (CODE.includes(key)) return codeValue(written);
  return PATH_LISTS.includes(key) ? pathList(written, KEPT_SPACE) : plainValue(written);
}

function withSpaces(value: string): string {
  return value.replaceAll(KEPT_SPACE, " ");
}

function readIni(path: string): IniFile {
  const sections = parseIni({ name: shortPath(path), text: readText(path, "config") });
  return { path: realpathSync(path), sections };
}

function words(value: string | undefined): string[] | undefined {
  return value?.split(/\s+/).filter(Boolean).map(withSpaces);
}
