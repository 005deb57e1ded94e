import { optional, type Store } from "../history/tables.js";
import { isToolTable } from "../history/tool-tables.js";
import { byCodePoint } from "../sources/folders.js";
import type { Toolkit } from "../toolkit.js";

export const KINDS = [
  "schemas",
  "extensions",
  "enums",
  "types",
  "sequences",
  "tables",
  "columns",
  "constraints",
  "indexes",
  "views",
  "functions",
  "triggers",
  "rules",
  "policies",
  "events",
  "comments",
] as const;

export type Kind = (typeof KINDS)[number];

export interface SchemaObject {
  kind: Kind;
  schema?: string;
  /** The table or view that it is, or belongs to. */
  table?: string;
  /** The column that it is, or belongs to. */
  column?: string;
  /** Unique within its kind. */
  name: string;
  definition: string;
}

export interface SnapshotOptions {
  /** Also read owners and grants. */
  privileges?: boolean;
}

/** A database's structure, in an order that depends on nothing else. */
export async function takeSnapshot({ backend, migrationTable }: Store, toolkit: Toolkit): Promise<SchemaObject[]> {
  return (await toolkit.snapshot(backend))
    .filter(({ table = "" }) => table !== migrationTable && !isToolTable(table))
    .sort(byKindAndName);
}

export function byKindAndName(a: Pick<SchemaObject, "kind" | "name">, b: Pick<SchemaObject, "kind" | "name">): number {
  return KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind) || byCodePoint(a.name, b.name);
}

/** For an engine's query, whose absent values are null. */
export function toSchemaObject(row: Record<string, unknown>): SchemaObject {
  const text = (value: unknown): string | undefined => optional(value, String);
  return {
    kind: row.kind as Kind,
    schema: text(row.nsp),
    table: text(row.tbl),
    column: text(row.col),
    name: String(row.name),
    definition: text(row.definition) ?? "",
  };
}
