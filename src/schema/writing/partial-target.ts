import type { SchemaObject } from "../../engine/schema-object.js";
import type { Rename, TableName } from "../../engine/schema-writer.js";
import type { Row } from "../../migration.js";
import { subjectKind } from "../snapshot.js";
import { isSameTable } from "./shapes.js";

/** Runs a SELECT on a scratch database. */
type Select = (sql: string) => Promise<Row[]>;

/**
 * A target of `generate` that is computed, and that answers only for some tables. Everything else in the database stays,
 * including the views, triggers and grants on those tables. It works on PostgreSQL.
 */
export interface PartialTarget {
  /** The name of the target in a message. */
  name: string;
  /** Works out the target. `select` reads what the migrations build. The method may be called more than once. */
  describe(select: Select): Promise<TargetPart>;
}

/** The tables that a partial target wants, and the rows that belong to them as their columns do. */
export interface TargetPart {
  /** The statements that build the part, with those rows, in an empty database. */
  statements: string[];
  /** The statements that the migration begins with and that its rollback does not undo. They create extensions. */
  prerequisites: string[];
  /** The tables of the part's former version, among what the migrations build. */
  replaces: TableName[];
  /** The renames, in place of the option `renames`. */
  renames: Record<string, string>;
  /** The renames that the target knows of by itself. A new name may be one that something else had before. */
  knownRenames: Rename[];
  /** Finds the renames of tables that follow from those that were given or chosen. */
  followingRenames(renames: readonly Rename[]): Rename[];
  /** The tables of either version whose rows belong to the part. The proof puts no sample rows there. */
  referenceTables: TableName[];
  /** Describes the rows that belong to the part, in a database of either version. The proof compares these lines. */
  describeRows(select: Select): Promise<string[]>;
  /** Writes what has to happen to rows, once all renames are settled. */
  changeRows(renames: readonly Rename[]): Promise<RowChange>;
}

export interface RowChange {
  /** The statements that run before the tables are changed. Whatever they create, the rollback drops. */
  before: string[];
  /** The statements that run after the tables have been changed. */
  after: string[];
  /** The statements that run before the tables are changed back. */
  beforeRollback: string[];
  /** The statements that run after the tables have been changed back. */
  rollback: string[];
  /** A sentence for each way in which the statements lose data. */
  losses: string[];
  /** The tables in which the statements replace values on purpose. The proof puts no sample rows there. */
  rewritten: TableName[];
}

const STRUCTURE = ["tables", "columns", "constraints", "indexes"];

/** Returns those of `objects` that a part answers for. `wanted` are the objects that its statements build. */
export function withinPart(
  objects: readonly SchemaObject[],
  { replaces }: TargetPart,
  wanted: readonly SchemaObject[],
): SchemaObject[] {
  const names = new Set(wanted.map(({ kind, name }) => `${kind} ${name}`));
  const tables = [
    ...replaces,
    ...wanted.flatMap(({ kind, schema, table }) => (kind === "tables" && table ? { schema, name: table } : [])),
  ];
  const isStructure = (it: SchemaObject): boolean =>
    STRUCTURE.includes(subjectKind(it)) &&
    tables.some((table) => isSameTable(table, { schema: it.schema, name: it.table ?? "" }));
  return withoutExtensions(objects).filter(
    (it) => it.kind !== "privileges" && (names.has(`${it.kind} ${it.name}`) || isStructure(it)),
  );
}

/** An extension may serve others too, so a part neither compares it nor drops it. */
export function withoutExtensions(objects: readonly SchemaObject[]): SchemaObject[] {
  return objects.filter((it) => subjectKind(it) !== "extensions");
}
