// The schema that ili2pg makes of a model, as plain data. No table, column or constraint name needs quotes in SQL.

export interface Ili2pgSchema {
  /** The PostgreSQL schema that holds everything. Undefined means the current schema. */
  name: string | undefined;
  /** The extensions that the tables need. */
  extensions: ("postgis" | "uuid-ossp")[];
  /** The one sequence that gives every `t_id`. */
  sequence: { name: string; min: bigint | undefined; max: bigint | undefined };
  tables: Table[];
  /** One sentence for each thing in the model that the schema leaves out or treats in a surprising way. */
  notes: string[];
}

/** An element of a model. The model's name is kept apart, because each version of a model usually has a new one. */
export interface ElementPath {
  model: string;
  /** The names below the model, such as `Network.Road.Width`. */
  path: string;
}

export interface Table {
  name: string;
  /** A "collection" holds the values of one `BAG` or `LIST` of a plain type. The "system" tables are `t_ili2db_*`. */
  kind: "class" | "structure" | "association" | "view" | "collection" | "enumeration" | "system";
  /**
   * The class, structure, association or view, or the domain or attribute that defines an enumeration. For a
   * collection it is the class whose table the values belong to, followed by the attribute's name.
   */
  element: ElementPath | undefined;
  comment: string | undefined;
  columns: Column[];
  /** The key's columns. PostgreSQL names the key. The list is empty if the table has none. */
  primaryKey: string[];
  foreignKeys: ForeignKey[];
  checks: Check[];
  indexes: Index[];
  /** The rows that follow from the model. A table that holds the users' data has no `contents`. */
  contents: Contents | undefined;
}

export interface Column {
  name: string;
  /** The type in SQL, such as `varchar(80)`, `bigint[]` or `geometry(POINT,2056)`. */
  type: string;
  notNull: boolean;
  /** The default is the sequence's next value, or `uuid_generate_v4()`. */
  default: "sequence" | "uuid" | undefined;
  comment: string | undefined;
  /** Undefined for a column that ili2pg adds by itself, such as `t_id`. The name of such a column never changes. */
  origin: Origin | undefined;
}

/** What a column stands for. No two columns of a table have the same origin. */
export interface Origin {
  /** The attribute or role. In the table of a structure or a collection, it may be the attribute that owns the row. */
  element: ElementPath;
  /**
   * Tells apart the columns of one element. "" is the value itself, and "owner" points at the row that owns this one.
   * Other parts are a language ("de"), "lang", "txt", "seq", a reference system ("2056"), and the path inside an
   * expanded attribute ("[0].Street").
   */
  part: string;
  /** The element of the table that the column points at, unless that table is an enumeration's. */
  target: ElementPath | undefined;
}

/** Every foreign key points at the table's `t_id`, and is `DEFERRABLE INITIALLY DEFERRED`. */
export interface ForeignKey {
  name: string;
  column: string;
  table: string;
}

export interface Check {
  name: string;
  /** The condition in SQL. */
  condition: string;
}

export interface Index {
  name: string;
  kind: "plain" | "gist" | "unique";
  /** Names of columns. A unique index has a geometry column as `ST_AsBinary(name)`. */
  keys: string[];
}

export interface Contents {
  /** The columns whose values identify a row. Some of them may hold NULL. */
  key: string[];
  /** The rows never have a `t_id`, since the sequence gives it. */
  rows: Row[];
  /** A column that is left out of the rows, and gets the time of the insert. */
  stamped?: string | undefined;
}

export type Row = Record<string, string | number | boolean | null>;
