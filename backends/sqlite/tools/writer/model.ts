import type { Body } from "./layout.js";

export interface Column {
  name: string;
  type: string;
  notNull: boolean;
  /** The default as SQL, without the brackets around an expression. */
  default: string | undefined;
  generated: "virtual" | "stored" | undefined;
  /** The column's place in the primary key, from 1, or 0 if it has none. */
  keyPosition: number;
  /** The column as `check` compares it. */
  definition: string;
}

/** What a virtual table is made with. */
export interface Module {
  /** The name of the module, folded. */
  name: string;
  /** The statement from USING on. */
  clause: string;
  /** The arguments of the form `key = value`, by their folded keys. */
  options: Map<string, string>;
}

export interface Table {
  name: string;
  body: Body;
  /** Set for a virtual table. */
  module: Module | undefined;
  /** A virtual table's hidden columns are left out, and it has no columns if its module is not loaded. */
  columns: Column[];
  strict: boolean;
  hasRowid: boolean;
  /** The column that is another name for the rowid: an INTEGER PRIMARY KEY. */
  rowidColumn: string | undefined;
  autoincrement: boolean;
  /** The table's options as `check` compares them, or the whole statement for a virtual table. */
  definition: string;
  /** The constraints as `check` compares them, sorted. */
  constraints: string[];
  /** The tables that the foreign keys refer to. */
  parents: string[];
}

/** An index, a view or a trigger. These hold no data of their own, so they are changed by making them again. */
export interface Dependent {
  type: "index" | "view" | "trigger";
  name: string;
  /** The table or view that the object is on. For a view, it is the view itself. */
  table: string;
  sql: string;
  /** The object as `check` compares it. */
  definition: string;
}

export interface Model {
  /** Sorted by name, with the virtual tables last, since a module may read a plain table when it starts. */
  tables: Table[];
  /** The indexes, the views and then the triggers. The triggers of one table keep the order that decides how they fire. */
  dependents: Dependent[];
  /** Whether a view or a trigger names something that is not there. SQLite then refuses every DROP COLUMN. */
  hasBrokenCode: boolean;
}
