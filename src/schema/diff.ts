import { oneOf } from "../config/url.js";
import { MigrateError, messageOf } from "../errors.js";
import { redact } from "../text/redact.js";
import { byKindAndName, KINDS, type Kind, type SchemaObject } from "./snapshot.js";

export interface Difference {
  kind: Kind | "rows";
  name: string;
  /** Its definition on each side. Null where it does not exist. */
  left: string | null;
  right: string | null;
}

export interface Exclusions {
  /** Kinds of object, such as "views". Ignoring views also ignores their columns. */
  ignore?: readonly string[];
  excludeSchemas?: readonly string[];
  /** Columns whose names are LIKE one of these. */
  excludeFieldPatterns?: readonly string[];
}

export function diff(left: readonly SchemaObject[], right: readonly SchemaObject[]): Difference[] {
  const pairs = new Map<string, Difference & { kind: Kind }>();
  for (const [side, objects] of [
    ["left", left],
    ["right", right],
  ] as const) {
    for (const { kind, name, definition } of objects) {
      const pair = pairs.get(`${kind} ${name}`) ?? { kind, name, left: null, right: null };
      // Two unnamed constraints can be alike.
      pair[side] = pair[side] === null ? definition : `${pair[side]}\n${definition}`;
      pairs.set(`${kind} ${name}`, pair);
    }
  }
  return [...pairs.values()]
    .filter((pair) => pair.left !== pair.right)
    .sort(byKindAndName)
    .map((pair) => ({ ...pair, left: pair.left && redact(pair.left), right: pair.right && redact(pair.right) }));
}

/** Gives the filter that drops what is excluded. */
export function excluding({
  ignore = [],
  excludeSchemas = [],
  excludeFieldPatterns = [],
}: Exclusions): (objects: SchemaObject[]) => SchemaObject[] {
  const kinds = ignore.map(kindNamed);
  const patterns = excludeFieldPatterns.map(fromLike);
  return (objects) => {
    const place = ({ schema, table }: SchemaObject): string => JSON.stringify([schema, table]);
    const views = new Set(kinds.includes("views") ? objects.filter(({ kind }) => kind === "views").map(place) : []);
    return objects.filter((object) => {
      const { kind, schema, column } = object;
      if (kinds.includes(kind) || (schema !== undefined && excludeSchemas.includes(schema))) return false;
      return column === undefined || !(views.has(place(object)) || patterns.some((pattern) => pattern.test(column)));
    });
  };
}

/**
 * A project with a schema of its own may share its database, so it answers only for the schemas that it builds in.
 * `schema` is where the history is, and `asked` the one that the settings name.
 */
export function withinProject(
  built: readonly SchemaObject[],
  schema: string | undefined,
  asked: string | undefined,
): (objects: SchemaObject[]) => SchemaObject[] {
  const shared = schema !== undefined && (asked !== undefined || schema !== "public");
  const ours = new Set([
    schema,
    ...built.filter((it) => it.kind !== "schemas" || it.name !== "public").map((it) => it.schema),
  ]);
  return (objects) => objects.filter((it) => !shared || ours.has(it.schema));
}

function kindNamed(name: string): Kind {
  try {
    return oneOf("A kind to ignore", name, KINDS);
  } catch (error) {
    throw new MigrateError("USAGE", messageOf(error));
  }
}

function fromLike(pattern: string): RegExp {
  const literal = (character: string): string => `\\u{${character.codePointAt(0)?.toString(16)}}`;
  const source = pattern.replace(/\\(.)|%+|./gsu, (part, escaped?: string) =>
    part.startsWith("%") ? ".*" : part === "_" ? "." : literal(escaped ?? part),
  );
  return new RegExp(`^${source}$`, "su");
}
