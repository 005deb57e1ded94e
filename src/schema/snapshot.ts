import { KINDS, type Kind, type SchemaObject, type SnapshotOptions } from "../engine/schema-object.js";
import type { Toolkit } from "../engine/toolkit.js";
import type { HistoryTables } from "../history/tables.js";
import { byCodePoint } from "../text/code-point-order.js";
import { withoutToolTables } from "./without-tool-tables.js";

/** Reads a database's structure, without the tables of any migration tool, sorted by kind and then by name. */
export async function takeSnapshot(
  tables: HistoryTables,
  toolkit: Toolkit,
  options?: SnapshotOptions,
): Promise<SchemaObject[]> {
  return withoutHistory(await toolkit.snapshot(tables.backend, options), tables);
}

/** Turns all that an engine lists of a database into a snapshot. */
export function withoutHistory(objects: readonly SchemaObject[], { migrationTable }: HistoryTables): SchemaObject[] {
  return withoutToolTables(objects)
    .filter(({ table }) => table !== migrationTable)
    .sort(byKindAndName);
}

export function byKindAndName(a: Pick<SchemaObject, "kind" | "name">, b: Pick<SchemaObject, "kind" | "name">): number {
  return KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind) || byCodePoint(a.name, b.name);
}

/** Returns the kind of the object itself or, for a comment or a privilege, of the object that has it. */
export function subjectKind({ kind, name }: SchemaObject): Kind {
  const isAbout = kind === "comments" || kind === "privileges";
  return (isAbout && KINDS.find((it) => name.startsWith(`${it} `))) || kind;
}
