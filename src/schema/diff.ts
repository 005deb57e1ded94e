import { KINDS, type Kind, type SchemaObject } from "../engine/schema-object.js";
import { oneOf } from "../engine/url.js";
import { MigrateError, messageOf } from "../errors.js";
import { byCodePoint } from "../text/code-point-order.js";
import { matchesLike } from "../text/like.js";
import { redact } from "../text/redact.js";
import { byKindAndName, subjectKind } from "./snapshot.js";
import { mayHide } from "./unread.js";

/** An object that is not the same in two databases, or that only one of them has. */
export interface Difference {
  /** The kind of the object, such as "tables". The kind "rows" means that the contents of a table differ. */
  kind: Kind | "rows";
  name: string;
  /** The object's definition in the left database, or null if that database lacks the object. */
  left: string | null;
  /** The object's definition in the right database, or null if that database lacks the object. */
  right: string | null;
}

/** The options that leave objects out of a comparison. */
export interface Exclusions {
  /**
   * The kinds of object to leave out, such as "views". Their comments and privileges are left out with them, and so are
   * a view's columns.
   */
  ignore?: readonly string[] | undefined;
  /** The schemas to leave out, with all that they hold. */
  excludeSchemas?: readonly string[] | undefined;
  /** A column is left out if its name matches one of these SQL LIKE patterns. */
  excludeFieldPatterns?: readonly string[] | undefined;
}

/** Says whether two objects of one kind and name, whose definitions differ, count as the same nevertheless. */
export type Likeness = (left: SchemaObject, right: SchemaObject) => boolean;

type Pair = Pick<SchemaObject, "kind" | "name"> & { left: SchemaObject[]; right: SchemaObject[] };

/**
 * Finds the differences between two snapshots that are certain. `notCompared` lists what could not be read, and so may
 * differ too.
 */
export function diff(left: readonly SchemaObject[], right: readonly SchemaObject[], alike?: Likeness): Difference[] {
  const pairs = new Map<string, Pair>();
  for (const [side, objects] of [
    ["left", left],
    ["right", right],
  ] as const) {
    for (const object of objects) {
      const { kind, name } = object;
      const pair = pairs.get(`${kind} ${name}`) ?? { kind, name, left: [], right: [] };
      pair[side].push(object);
      pairs.set(`${kind} ${name}`, pair);
    }
  }
  const [leftMayHide, rightMayHide] = [mayHide(left), mayHide(right)];
  function differs(pair: Pair): boolean {
    const [[ours], [theirs]] = [pair.left, pair.right];
    if (!ours || !theirs) return ours ? !rightMayHide(ours) : theirs !== undefined && !leftMayHide(theirs);
    if (ours.unread || theirs.unread) return false;
    if (ours.secret !== theirs.secret || pair.left.length !== pair.right.length) return true;
    if (pair.left.length > 1) return definitionOf(pair.left) !== definitionOf(pair.right);
    if (ours.definition === theirs.definition) return false;
    if ((ours.asWritten ?? ours.definition) === (theirs.asWritten ?? theirs.definition)) return false;
    return !onSameSchedule(ours, theirs) && !alike?.(ours, theirs);
  }
  return [...pairs.values()].filter(differs).sort(byKindAndName).map(toDifference);
}

/** An event that starts when it is created has another start in each database that one migration builds. */
function onSameSchedule({ timing: ours }: SchemaObject, { timing: theirs }: SchemaObject): boolean {
  return ours !== undefined && ours.relative === theirs?.relative && (ours.fromClock || theirs.fromClock);
}

function definitionOf(objects: readonly SchemaObject[]): string | null {
  const definitions = objects.map(({ definition }) => definition);
  return definitions.length === 0 ? null : definitions.sort(byCodePoint).join("\n");
}

function toDifference(pair: Pair): Difference {
  const [left = null, right = null] = [pair.left, pair.right].map(definitionOf).map((text) => text && redact(text));
  const note = left === right ? "\n(A password or another hidden value differs.)" : "";
  return { kind: pair.kind, name: pair.name, left, right: right && right + note };
}

/** Returns a function that removes the excluded objects from a snapshot. */
export function excluding({
  ignore = [],
  excludeSchemas = [],
  excludeFieldPatterns = [],
}: Exclusions): (objects: SchemaObject[]) => SchemaObject[] {
  const kinds = ignore.map(kindNamed);
  const patterns = excludeFieldPatterns.map(matchesLike);
  return (objects) => {
    const place = ({ schema, table }: SchemaObject): string => JSON.stringify([schema, table]);
    const views = new Set(kinds.includes("views") ? objects.filter(({ kind }) => kind === "views").map(place) : []);
    return objects.filter((object) => {
      const { kind, schema, column } = object;
      if (kinds.includes(kind) || kinds.includes(subjectKind(object))) return false;
      if (schema !== undefined && excludeSchemas.includes(schema)) return false;
      return column === undefined || !(views.has(place(object)) || patterns.some((matches) => matches(column)));
    });
  };
}

/**
 * Returns a function that keeps only the project's own objects of a snapshot. A project with a schema of its own may
 * share its database, so it answers only for the schemas that it builds in. Of the objects that belong to no schema,
 * such as publications, it answers for the kinds that it builds. `schema` is where the history is, and `asked` the one
 * that the settings name.
 */
export function withinProject(
  built: readonly SchemaObject[],
  schema: string | undefined,
  asked: string | undefined,
): (objects: SchemaObject[]) => SchemaObject[] {
  const shared = schema !== undefined && (asked !== undefined || schema !== "public");
  const isGiven = (it: SchemaObject): boolean => subjectKind(it) === "schemas" && it.schema === "public";
  const schemas = new Set([schema, ...built.filter((it) => !isGiven(it)).map((it) => it.schema)]);
  const kinds = new Set(built.filter((it) => it.schema === undefined).map(subjectKind));
  const isOurs = (it: SchemaObject): boolean =>
    it.schema === undefined ? kinds.has(subjectKind(it)) : schemas.has(it.schema);
  return (objects) => (shared ? objects.filter(isOurs) : objects);
}

function kindNamed(name: string): Kind {
  try {
    return oneOf("A kind to ignore", name, KINDS);
  } catch (error) {
    throw new MigrateError("USAGE", messageOf(error));
  }
}
