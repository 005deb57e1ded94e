import { type ErrorCode, MigrateError } from "../src/index.js";
import { didYouMean } from "../src/text/phrases.js";

/** Checks one value of a user's options or YAML, and returns it with its precise type. `place` names it in an error. */
export type Reader<T> = (value: unknown, place: Place) => T;

export interface Place {
  code: ErrorCode;
  /** The file or the function that was given the value. */
  origin: string;
  path: string[];
}

type Read<Shape> = { [Key in keyof Shape]?: Shape[Key] extends Reader<infer T> ? T : never };

export function refusal({ code, origin, path }: Place, problem: string): MigrateError {
  return new MigrateError(code, `${origin}${path.length > 0 ? `: ${path.join(".")}` : ""} ${problem}`);
}

export function argumentOf(functionName: string): Place {
  return { code: "USAGE", origin: `${functionName}()`, path: [] };
}

export function isMapping(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

const inside = (place: Place, key: string): Place => ({ ...place, path: [...place.path, key] });

export const text: Reader<string> = (value, place) => {
  if (typeof value === "string" && !value.includes("\0")) return value;
  throw refusal(place, "must be text.");
};

export const flag: Reader<boolean> = (value, place) => {
  if (typeof value === "boolean") return value;
  throw refusal(place, "must be true or false.");
};

export function listOf<T>(item: Reader<T>): Reader<T[]> {
  return (value, place) => {
    if (!Array.isArray(value)) throw refusal(place, "must be a list.");
    return value.map((it, index) => item(it, inside(place, String(index))));
  };
}

/** Reads a mapping with any keys. A key whose value is null or undefined counts as absent. */
export function mapOf<T>(item: Reader<T>): Reader<Map<string, T>> {
  return (value, place) => {
    if (!isMapping(value)) throw refusal(place, "must be a mapping of keys to values.");
    const given = Object.entries(value).filter(([, it]) => it !== null && it !== undefined);
    return new Map(given.map(([key, it]) => [key, item(it, inside(place, key))]));
  };
}

/** Reads a mapping with these keys and no others. */
export function record<Shape extends Record<string, Reader<unknown>>, Needed extends keyof Shape & string = never>(
  shape: Shape,
  needed: readonly Needed[] = [],
): Reader<Read<Shape> & Required<Pick<Read<Shape>, Needed>>> {
  return (value, place) => {
    const read: Record<string, unknown> = {};
    for (const [key, given] of mapOf((it) => it)(value, place)) {
      const reader = Object.hasOwn(shape, key) ? shape[key] : undefined;
      if (!reader) throw refusal(place, `has the unknown key "${key}".${didYouMean(key, Object.keys(shape))}`);
      read[key] = reader(given, inside(place, key));
    }
    const missing = needed.find((key) => !(key in read));
    if (missing) throw refusal(place, `needs the key "${missing}".`);
    return read as Read<Shape> & Required<Pick<Read<Shape>, Needed>>;
  };
}
