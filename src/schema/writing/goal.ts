import type { SchemaObject } from "../../engine/schema-object.js";
import type { Rename } from "../../engine/schema-writer.js";
import type { HistoryTables } from "../../history/tables.js";
import { type Difference, diff } from "../diff.js";
import { type TargetPart, withinPart } from "./partial-target.js";
import { type Schema, type Scope, withoutPrivileges } from "./read.js";
import { tableAfter } from "./rename-steps.js";
import type { Workshop } from "./workshop.js";

/** The schema that a new migration has to lead to. */
export interface Goal extends Schema {
  /** The name of the schema's origin in a message. */
  name: string;
  scope: Scope;
  /** Set if the goal is only a part of the database. `rows` is what its `describeRows` says of the goal. */
  part?: TargetPart & { rows: string[] };
}

/** Finds how a database, on the left, differs from the goal. `objects` are that database's. */
export async function distanceTo(
  goal: Goal,
  objects: readonly SchemaObject[],
  tables: HistoryTables,
): Promise<Difference[]> {
  const { part, scope } = goal;
  if (!part) return diff(scope.privileges ? objects : withoutPrivileges(objects), goal.objects);
  const differences = diff(withinPart(objects, part, goal.objects), withinPart(goal.objects, part, goal.objects));
  return [...differences, ...rowDifferences(await rowsOfPart(goal, tables), part.rows)];
}

export async function rowsOfPart({ part }: Pick<Goal, "part">, tables: HistoryTables): Promise<string[]> {
  return (await part?.describeRows((sql) => tables.select(sql))) ?? [];
}

export function rowDifferences(left: readonly string[], right: readonly string[]): Difference[] {
  const [ours, theirs] = [left.toSorted(), right.toSorted()];
  const at = Array.from({ length: Math.max(ours.length, theirs.length) }).findIndex((_, it) => ours[it] !== theirs[it]);
  const shown = (lines: string[]): string | null => lines[at]?.slice(0, 300) ?? null;
  return at === -1 ? [] : [{ kind: "rows", name: "the first that differs", left: shown(ours), right: shown(theirs) }];
}

/** Returns the model of the whole database that is wanted. `current` is the model of what there is, after the renames in `steps`. */
export function wantedModel(
  { writer }: Workshop,
  { model, part }: Goal,
  current: unknown,
  steps: readonly Rename[],
): unknown {
  const replaced = part?.replaces.map((table) => tableAfter(steps, table));
  return (replaced && writer.graft?.(current, model, replaced)) ?? model;
}
