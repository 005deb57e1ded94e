import { dirname, resolve } from "node:path";
import type { Environment } from "../engine/url.js";
import { MigrateError, messageOf } from "../errors.js";
import { readText } from "../text/decode.js";
import { headerWord } from "../text/ids.js";
import { shortPath } from "../text/phrases.js";
import { type ConfigFile, UnsetError } from "./config-file.js";
import { DEFAULT_ENGINE } from "./engines.js";

/** Reads pogo's settings from a pyproject.toml. Resolves to undefined if the file has no [tool.pogo]. */
export async function readPyproject(path: string, environment: Environment): Promise<ConfigFile | undefined> {
  const text = readText(path, "config");
  if (!text.includes("pogo")) return undefined;
  const fail = (problem: string): MigrateError => new MigrateError("BAD_CONFIG", `${shortPath(path)}: ${problem}`);
  const { parse, TomlError } = await import("smol-toml");
  let pogo: unknown;
  try {
    pogo = member(parse(text).tool, "pogo");
  } catch (error) {
    // The rest of the parser's message quotes the file, where there may be a password.
    const [problem] = messageOf(error).split("\n");
    throw fail(error instanceof TomlError ? `line ${error.line}: ${problem}` : String(problem));
  }
  if (pogo === undefined) return undefined;

  function setting(key: string): string | undefined {
    const value = member(pogo, key);
    if (value === undefined || typeof value === "string") return value;
    throw fail(`tool.pogo.${key} must be a string.`);
  }

  function database(): string | undefined {
    return setting("database_config")?.replace(/\{\{|\}\}|\{(\w+)\}/g, (brace, name: string | undefined) => {
      const value = name === undefined ? brace.charAt(0) : environment[name];
      if (value === undefined)
        throw new UnsetError(
          "BAD_CONFIG",
          `${shortPath(path)}: database_config needs the environment variable ${name}.`,
        );
      return value;
    });
  }

  function squashExclude(): string {
    const ids = member(member(pogo, "squash"), "exclude") ?? [];
    if (Array.isArray(ids)) return ids.map((id) => headerWord(String(id))).join(" ");
    throw fail("tool.pogo.squash.exclude must be a list of ids.");
  }

  // pogo writes "public" for every project, so it must not count as asking for a schema.
  const schema = (): string | undefined => (setting("schema") === "public" ? undefined : setting("schema"));
  const python = (): string | undefined => setting("python");

  return {
    path,
    keys: [],
    written: (key) => (key === "database" ? setting("database_config") : undefined),
    defaultScheme: DEFAULT_ENGINE.name,
    defaultSearchPath: "public",
    get: (key) => new Map(Object.entries({ database, schema, python, squash_exclude: squashExclude })).get(key)?.(),
    sources() {
      const folder = setting("migrations") ?? setting("migrations_location");
      return folder === undefined ? undefined : [resolve(dirname(path), folder)];
    },
    backends: () => new Map(),
  };
}

function member(table: unknown, key: string): unknown {
  return typeof table === "object" && table !== null ? Reflect.get(table, key) : undefined;
}
