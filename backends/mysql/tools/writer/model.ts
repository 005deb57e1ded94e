import { MigrateError } from "../../../../src/errors.js";
import { printable } from "../../../../src/text/phrases.js";

export interface Named {
  name: string;
}

export interface Column extends Named {
  /** The type, such as `int(10) unsigned`. */
  type: string;
  /** What has to stand between the type and the collation, such as `COMPRESSED`. */
  storage: string;
  collation: string | undefined;
  /** The rest of the definition, such as `NOT NULL DEFAULT 0 COMMENT 'Cents'`. */
  attributes: string;
  nullable: boolean;
  hasDefault: boolean;
  autoIncrement: boolean;
  /** The two ROW kinds are the times that a system-versioned table records. */
  generated: "VIRTUAL" | "STORED" | "ROW START" | "ROW END" | undefined;
}

/** A named part of a table other than a column. `sql` is its line in CREATE TABLE. */
export interface Clause extends Named {
  sql: string;
}

/** The primary key is the index named PRIMARY. */
export interface Index extends Clause {
  /** The indexed columns in their order. An expression stands as its text. */
  columns: string[];
}

export interface ForeignKey extends Clause {
  columns: string[];
  /** The table that the key refers to. Absent if that table is in another database. */
  parent: string | undefined;
  parentColumns: string[];
}

/** Each option's whole clause, such as `ENGINE=InnoDB`, by the option's name. */
export type Options = ReadonlyMap<string, string>;

export interface Partitioning {
  /** The clause up to its list, such as `PARTITION BY RANGE (year)`. */
  scheme: string;
  /** Empty if the server names the partitions itself. */
  partitions: Clause[];
}

export interface Table extends Named {
  columns: Column[];
  indexes: Index[];
  /** MariaDB's periods. That of a system-versioned table is named SYSTEM_TIME. */
  periods: Clause[];
  foreignKeys: ForeignKey[];
  checks: Clause[];
  collation: string | undefined;
  options: Options;
  versioned: boolean;
  partitioning: Partitioning | undefined;
}

export interface Sequence extends Named {
  /** The clauses that ALTER SEQUENCE takes too, such as `start with 1 … nocycle`. */
  parameters: string;
  options: Options;
}

/** An object that holds no data, and that a change replaces whole. */
export interface Code extends Named {
  /** The keyword of the object's CREATE statement, such as VIEW or PACKAGE BODY. */
  kind: string;
  /** The statement after the word CREATE, without a DEFINER. */
  sql: string;
  /** The object's definer, if that is not the user who read the schema. */
  otherDefiner: string | undefined;
  sqlMode?: string | undefined;
  /** The zone of the times in an event's schedule. */
  timeZone?: string | undefined;
}

export interface View extends Code {
  /** The tables and views that the view selects from. */
  sources: string[];
  /** Set if the view uses a table, a column or a function that does not exist. */
  broken: boolean;
}

export interface Trigger extends Code {
  table: string;
  /** When the trigger fires, such as `BEFORE INSERT`. */
  moment: string;
  /** The columns in MariaDB's `UPDATE OF`, as SQL. */
  onlyColumns: string;
  /** The end of `sql`, after FOR EACH ROW. */
  body: string;
}

/** Each list is sorted by name, except that a table's triggers are in the order in which they fire. */
export interface Schema {
  isMariaDb: boolean;
  sequences: Sequence[];
  tables: Table[];
  routines: Code[];
  views: View[];
  triggers: Trigger[];
  events: Code[];
}

/** Finds a table, a view, a sequence or a trigger. The case of their names matters. */
export function named<T extends Named>(items: readonly T[], name: string | undefined): T | undefined {
  return items.find((it) => it.name === name);
}

/** Compares the names of columns, indexes, constraints, routines or events. The case of their names does not matter. */
export function isSameName(one: string, other: string | undefined): boolean {
  return one.toLowerCase() === other?.toLowerCase();
}

export function namedInAnyCase<T extends Named>(items: readonly T[], name: string): T | undefined {
  return items.find((it) => isSameName(it.name, name));
}

/** Returns those of `clauses` that `others` does not have exactly so. */
export function absentFrom<T extends Clause>(clauses: readonly T[], others: readonly Clause[]): T[] {
  return clauses.filter(({ sql }) => !others.some((it) => it.sql === sql));
}

/** Names an object in a sentence, as in "the column users.email". */
export function described(kind: string, ...names: string[]): string {
  return `the ${kind.toLowerCase()} ${names.map(printable).join(".")}`;
}

export function cannotWrite(subject: string, reason: string): MigrateError {
  return new MigrateError("CANNOT_GENERATE", `No SQL can be written for ${subject}. ${reason}`);
}
