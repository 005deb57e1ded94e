import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { MigrateError, messageOf } from "../../errors.js";
import { readText } from "../../text/decode.js";
import { shortPath } from "../../text/phrases.js";
import { evaluate } from "../code/loader.js";
import { withoutComments } from "./code-texts.js";

const EXTENSIONS = [".js", ".ts", ".cjs", ".mjs", ".cts", ".mts"];

/** A library's own config, which is code. */
export interface ConfigFile {
  /** The file's text without its comments. */
  code: string;
  /** Runs the file, and resolves to its default export or else to its exports. A function there is called. */
  load(): Promise<Record<string, unknown>>;
}

/** Finds the config that is nearest to a migration's folder. `stems` are its names without the extension. */
export function findConfigFile(stems: readonly string[], folder: string): ConfigFile | undefined {
  const path = findNearest(
    stems.flatMap((stem) => EXTENSIONS.map((it) => stem + it)),
    folder,
  );
  return path === undefined ? undefined : configFileAt(path);
}

/** Looks for one of these files in `folder` and above it, up to the root of its repository or its installed project. */
export function findNearest(names: readonly string[], folder: string): string | undefined {
  const path = names.map((name) => join(folder, name)).find(existsSync);
  if (path) return path;
  const isTop = dirname(folder) === folder || [".git", "node_modules"].some((name) => existsSync(join(folder, name)));
  return isTop ? undefined : findNearest(names, dirname(folder));
}

const known = new Map<string, ConfigFile & { text: string }>();

/** Reads the config at `path`, which is code or JSON. */
export function configFileAt(path: string): ConfigFile {
  const text = readText(path, "config");
  const before = known.get(path);
  if (before?.text === text) return before;
  let loading: ReturnType<ConfigFile["load"]> | undefined;
  const file = { text, code: withoutComments(text), load: () => (loading ??= run(path, text)) };
  known.set(path, file);
  return file;
}

async function run(path: string, text: string): Promise<Record<string, unknown>> {
  try {
    const exported: object = path.endsWith(".json") ? Object(JSON.parse(text)) : await evaluate(path, text);
    const config: unknown = Reflect.get(exported, "default") ?? exported;
    return Object(await (typeof config === "function" ? config() : config));
  } catch (cause) {
    known.delete(path);
    const problem = `${shortPath(path)} has settings that the migrations need, but the file cannot be loaded`;
    throw new MigrateError("BAD_CONFIG", `${problem}: ${messageOf(cause)}`, { cause });
  }
}
