import type { Backend } from "./backend.js";
import type { SchemaObject } from "./schema-object.js";

export interface ReadOptions {
  /**
   * Says whether an object belongs to the project. History tables do not, and in a shared database other projects'
   * schemas do not. Whatever belongs to a table, such as an index or the sequence of a column, is asked for as that table.
   */
  includes(object: Pick<SchemaObject, "kind" | "schema" | "table">): boolean;
  /** Whether grants and owners are part of the schema. An object that the connection's user owns counts as having no owner. */
  privileges: boolean;
}

export interface TableName {
  /** Absent on an engine without schemas. */
  schema?: string | undefined;
  name: string;
}

export interface ColumnShape {
  name: string;
  /** The type as the engine writes it, such as `character varying(20)`. */
  type: string;
  nullable: boolean;
  /** Whether the engine finds a value when an INSERT gives none, by a default, an identity or an auto-increment. */
  hasDefault: boolean;
  /** Whether the engine computes every value from other columns, so that the column holds no data of its own. */
  generated: boolean;
}

/** A table that holds rows. Views and foreign tables have no shape. */
export interface TableShape extends TableName {
  columns: ColumnShape[];
}

/** A new name for a table, or for one of its columns if `column` is set. */
export interface Rename {
  table: TableName;
  column?: string | undefined;
  to: string;
  /** The schema that the table moves to, if it leaves its own. */
  toSchema?: string | undefined;
}

/** An enum that is a type of its own, and has a name as a table does. */
export interface EnumShape extends TableName {
  values: string[];
}

/** A new name for one of an enum's values. */
export interface ValueRename {
  type: TableName;
  value: string;
  to: string;
}

/** The statements of one migration file. No statement ends with a semicolon. */
export interface Stage {
  statements: string[];
  /** False if the engine refuses one of the statements inside a transaction. */
  transactional: boolean;
  /** False if foreign keys have to be off, so that dropping a table runs no cascade. */
  foreignKeys?: boolean;
}

/** The SQL that leads from one schema to another. */
export interface Change {
  /** The stages commit one after another. A change has several only where one transaction cannot do the work. */
  stages: Stage[];
  /**
   * A sentence for each way in which the change may lose or alter stored values, such as a narrower type, a removed enum
   * value or a dropped sequence. Dropped tables and columns are not listed, since the caller finds those by `tables`.
   */
  losses: string[];
  /**
   * The columns, as `table.column`, in which the engine rounds or converts a value and raises no error. Nobody is asked
   * about a rollback, so these are pointed out for it. A shorter text type does not count, since it cuts only spaces.
   */
  silentChanges: string[];
  /** A sentence for each other thing that the author should know, such as a step that blocks traffic although `online` is set. */
  cautions: string[];
}

/**
 * Writes an engine's schemas as SQL. `Model` is the engine's own typed description of one schema, and stays valid after
 * its connection has closed. The SQL is deterministic, and names neither the database nor the user that it was read from.
 * A method that cannot write what is asked throws a `MigrateError` with the code CANNOT_GENERATE, which names the object.
 */
export interface SchemaWriter<Model = unknown> {
  /** Whether the writer can honour `ReadOptions.privileges`. */
  writesPrivileges?: boolean;
  /** Whether `change` has forms that do not block traffic. */
  writesOnline?: boolean;
  /**
   * Reads the schema, and changes nothing, so the database may be production. After `rename`, a view may be broken, and
   * must be read all the same.
   */
  read(backend: Backend, options: ReadOptions): Promise<Model>;
  tables(model: Model): TableShape[];
  /** Gives the statements that build the schema in an empty database, in an order and a layout that suit a diff. */
  create(model: Model): string[];
  /**
   * Gives the SQL that turns `from` into `to`, and no stage if the two are equal. A table or column that both have keeps
   * its rows and values. An object that has to be dropped and created again keeps its grants and its comments.
   */
  change(from: Model, to: Model, options: { online: boolean }): Change;
  /**
   * Returns `base` with the tables, sequences and schemas of `part` in the place of the tables `replaced`. Everything
   * else of `base` stays, including the triggers and policies of the tables that stay.
   */
  graft?(base: Model, part: Model, replaced: readonly TableName[]): Model;
  /** The kinds of name that mean the same object in any case of their ASCII letters. */
  ignoresCaseOf?: readonly ("table" | "column")[];
  /** Gives the statements that rename a table or a column of `model`. */
  rename(model: Model, rename: Rename): string[];
  /** Absent if the engine cannot rename the value of an enum. */
  enums?: {
    shapes(model: Model): EnumShape[];
    /** Gives the statement that renames a value of an enum of `model`. */
    rename(model: Model, rename: ValueRename): string;
  };
  /** Says whether a statement in a dump of the engine's own client adds nothing to the schema, and so is not loaded. */
  isDumpNoise?(statement: string): boolean;
  /** Joins statements into a text that the engine's own client and a migration file both take. By default each ends with a semicolon. */
  script?(statements: readonly string[]): string;
}
