import { optional, type Store } from "../history/tables.js";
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

/** The history tables of yoyo, pogo, PUM and other migration tools, and ours. */
const TOOL_TABLES = new Set([
  "_yoyo_migration",
  "_yoyo_log",
  "_yoyo_version",
  "yoyo_lock",
  "_pogo_migration",
  "_pogo_version",
  "pum_migrations",
  "_migrate_version",
  "_migrate_applied",
  "_migrate_progress",
  "_migrate_state",
  "_migrate_lock",
  "_migrate_rehearsal",
  "flyway_schema_history",
  "schema_migrations",
  "alembic_version",
  "_prisma_migrations",
  "goose_db_version",
  "pgmigrations",
  "_sqlx_migrations",
  "knex_migrations",
  "knex_migrations_lock",
  "kysely_migration",
  "kysely_migration_lock",
  "__drizzle_migrations",
  "__diesel_schema_migrations",
]);

export function isToolTable(name: string): boolean {
  return TOOL_TABLES.has(name);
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
