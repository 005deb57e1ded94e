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
  "collations",
  "conversions",
  "casts",
  "operators",
  "languages",
  "access-methods",
  "text-search",
  "statistics",
  "foreign-data",
  "publications",
  "subscriptions",
  "others",
  "comments",
  "privileges",
] as const;

export type Kind = (typeof KINDS)[number];

export interface SchemaObject {
  kind: Kind;
  schema?: string;
  /** The table or view that the object is, or belongs to. */
  table?: string;
  /** The column that the object is, or belongs to. */
  column?: string;
  /**
   * Objects of one kind that share a name are compared as one set of definitions. The name of a comment or a privilege
   * begins with the kind of the object that has it.
   */
  name: string;
  definition: string;
  /** The text of stored code in which `definition` has replaced the database's own name. Equal texts are no difference. */
  asWritten?: string;
  /** A digest of the part of the definition that may hold a password. It is compared, and never shown. */
  secret?: string;
  /** Why the definition is not known. Such an object is reported as not compared. */
  unread?: string;
  /** Set if the definition has a time that the server may have taken from its clock. */
  timing?: Timing;
  /** Set if the table's rows are on another server or in a file, so they are not part of what migrations build. */
  rowsElsewhere?: boolean;
  /** A statement that lets the table's owner see all of its rows. Run it only on a scratch database. */
  revealRows?: string;
}

export interface Timing {
  /** The definition, with its times counted from the moment when the object was defined. */
  relative: string;
  /** Whether the times look computed from the moment of definition, and not written out. */
  fromClock: boolean;
}

/** The name of an unread object that stands for all the objects of its kind that the user cannot even list. */
export const UNLISTED = "*";

export interface SnapshotOptions {
  /** Whether the snapshot also has owners and grants. */
  privileges?: boolean;
  /** Set if the connection's user built the whole database, so it holds nothing that this user has no right to create. */
  builtByUser?: boolean;
}

/** Makes an object of a row from an engine's query, in which absent values are null. */
export function toSchemaObject(row: Record<string, unknown>): SchemaObject {
  const text = (value: unknown): string | undefined =>
    value === null || value === undefined ? undefined : String(value);
  return {
    kind: row.kind as Kind,
    schema: text(row.nsp),
    table: text(row.tbl),
    column: text(row.col),
    name: String(row.name),
    definition: text(row.definition) ?? "",
  };
}
