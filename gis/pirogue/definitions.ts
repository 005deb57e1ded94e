import { fileURLToPath } from "node:url";
import { messageOf } from "../../src/errors.js";
import { type Db, MigrateError } from "../../src/index.js";
import { readText } from "../../src/text/decode.js";
import { didYouMean, shortPath } from "../../src/text/phrases.js";
import { argumentOf, flag, isMapping, listOf, mapOf, type Place, type Reader, refusal, text } from "../options.js";
import { unquoted } from "../relations.js";
import { quoteText } from "../sql-text.js";

type Source = string | URL | Readonly<Record<string, unknown>>;

/**
 * A view in Pirogue's YAML format: a file's path or URL, or the same keys as an object. In a list, each definition
 * extends those before it.
 */
export type ViewDefinition = Source | readonly Source[];

/** The keys whose SQL a later definition adds to. Any other text is replaced. */
const APPENDED = /^(additional_joins|(insert|update)_trigger\.(pre|post))$/;

/** Reads the files of a definition, merges them, and checks the result with `reader`. */
export async function loadDefinition<T>(definition: ViewDefinition, caller: string, reader: Reader<T>): Promise<T> {
  const files: string[] = [];
  let merged: unknown = {};
  for (const source of [definition].flat()) {
    const isFile = typeof source === "string" || source instanceof URL;
    if (!isFile && !isMapping(source)) throw refusal(argumentOf(caller), "takes a path, a file URL or an object.");
    const path =
      isFile && (String(source).startsWith("file:") ? fileURLToPath(source as string | URL) : String(source));
    if (path) files.push(shortPath(path));
    merged = extend(merged, path === false ? source : await readYaml(path), []);
  }
  const place: Place = { code: "BAD_CONFIG", origin: files.join(" + ") || `${caller}()`, path: [] };
  return reader(merged, place);
}

async function readYaml(path: string): Promise<unknown> {
  const source = readText(path, "config");
  const { parse } = await import("yaml");
  let parsed: unknown;
  try {
    // PyYAML, which Pirogue's files are written for, has merge keys and lets the last of two equal keys win.
    parsed = parse(source, { merge: true, uniqueKeys: false, logLevel: "error" }) ?? {};
  } catch (cause) {
    throw new MigrateError("BAD_CONFIG", `${shortPath(path)} is not valid YAML: ${messageOf(cause)}`, { cause });
  }
  if (isMapping(parsed)) return parsed;
  throw new MigrateError("BAD_CONFIG", `${shortPath(path)} must be a mapping of keys to values.`);
}

/** Mappings are merged key by key, and lists are joined. A null stays, and the readers take it for an absent key. */
function extend(earlier: unknown, later: unknown, path: readonly string[]): unknown {
  if (later === undefined) return earlier;
  if (Array.isArray(earlier) && Array.isArray(later)) return [...new Set([...earlier, ...later])];
  if (typeof earlier === "string" && typeof later === "string" && APPENDED.test(path.join(".")))
    return repeats(later, earlier) ? later : `${earlier}\n${later}`;
  if (!isMapping(earlier) || !isMapping(later)) return later;
  const merged = new Map(Object.entries(earlier));
  for (const [key, value] of Object.entries(later)) merged.set(key, extend(merged.get(key), value, [...path, key]));
  return Object.fromEntries(merged);
}

/** Says whether SQL has a copy of earlier SQL, at its start or as whole lines. That copy must not run twice. */
function repeats(later: string, earlier: string): boolean {
  const [text, copy] = [`\n${later.trim()}\n`, `\n${earlier.trim()}`];
  return text.startsWith(`${copy} `) || text.includes(`${copy}\n`);
}

/** Reads a name. One that Pirogue needed in double quotes may keep them. */
export const name: Reader<string> = (value, place) => unquoted(text(value, place));
export const names: Reader<string[]> = listOf(name);

/** Reads a mapping whose keys are names. */
export function byName<T>(item: Reader<T>): Reader<Map<string, T>> {
  return (value, place) => new Map([...mapOf(item)(value, place)].map(([key, it]) => [unquoted(key), it]));
}

/** Reads a boolean, also in the words that YAML 1.1 has for one. */
export const yamlFlag: Reader<boolean> = (value, place) =>
  /^(yes|on|no|off)$/i.test(String(value)) ? /^(yes|on)$/i.test(String(value)) : flag(value, place);

/** Makes a reader of SQL, in which `{name}` stands for a variable, and `{{` and `}}` for one brace. */
export function sqlWith(variables: Db["parameters"]): Reader<string> {
  return (value, place) => {
    const sql = typeof value === "number" || typeof value === "boolean" ? String(value) : text(value, place);
    return sql.replace(/\{\{|\}\}|\{([^{}]*)\}/g, (slot, variable: string | undefined) => {
      if (variable === undefined) return slot.charAt(0);
      const given = Object.hasOwn(variables, variable) ? variables[variable] : undefined;
      if (typeof given === "string") return quoteText(given);
      // Two minus signs would begin a comment.
      if (typeof given === "number" && Number.isFinite(given)) return given < 0 ? `(${given})` : String(given);
      if (typeof given === "boolean" || given === null) return String(given);
      if (given !== undefined) throw refusal(place, `has ${slot}, whose value must be text, a number or a boolean.`);
      const hint = didYouMean(variable, Object.keys(variables));
      throw refusal(place, `has ${slot}, which is not a variable.${hint} Write a literal brace twice: {{ or }}.`);
    });
  };
}
