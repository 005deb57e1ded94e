import type { TableName } from "../../../../src/engine/schema-writer.js";
import { MigrateError } from "../../../../src/errors.js";

/** One database's schema. Every name in it is SQL: quoted where it must be, and qualified unless it is in `home`. */
export interface Model {
  /** The server's major version. */
  version: number;
  /** The role that has read the model, and that the model calls CURRENT_USER where it is an owner. */
  user: string;
  /** The first schema of the search path. Its objects go unqualified, so that one migration serves every tenant. */
  home: Names;
  parts: Map<string, Part>;
  /** Whether a cast needs to be written out ("e") or not, by `source AS target`. */
  casts: Map<string, string>;
  /** Whether a change has to bring about this model's owners and grants. */
  privileges: boolean;
  defaultGrants: DefaultGrants[];
}

/** The id of the one part that an empty database has. */
export const PUBLIC = "SCHEMA public";

export interface Names {
  /** The name as the catalogue has it. */
  plain: string;
  sql: string;
}

/** The smallest unit that a change creates or drops. A table, each of its columns and each default is a part. */
export type Part = Simple | Table | Column | Link | Constraint | Index | Sequence | Enum | Composite | View | Routine;

export interface Common {
  /** What COMMENT ON calls the part, such as `TABLE users`. Parts of two models with one id are the same object. */
  id: string;
  /** The name that the object's own statements use. */
  name: string;
  /** The place of the part's sort in a schema file. */
  rank: number;
  /** The text that decides whether the part must be dropped and created again. */
  definition: string;
  create: string;
  drop: string;
  /** The properties that can change in place, each by a statement of its own. */
  settings: Settings;
  /** The ids of the parts that must exist before this part, and after it. */
  needs: string[];
  /** The id of the part whose DROP takes this part along, and whose CREATE may have room for `clause`. */
  holder?: string | undefined;
  clause?: string | undefined;
  /** The name of the table or view that the part belongs to. */
  relation?: string | undefined;
  /** The names that the part takes in name spaces which it shares with other sorts, such as `class users`. */
  claims?: string[] | undefined;
  /** Set if the part repeats a part of a parent table. It is `automatic` if the server makes it just so, unasked. */
  copy?: { of: string; automatic: boolean } | undefined;
  /** Set if the part can be renamed: its own name, and a text that is equal for parts that differ in nothing else. */
  naming?: { own: string; likeness?: string | undefined; rename(to: string): string } | undefined;
  access?: Access | undefined;
  /** Why the part cannot be created. */
  unwritable?: string | undefined;
  /** What the author should know when the part is created. */
  caution?: string | undefined;
  /** What is lost when the part is dropped. */
  loss?: string | undefined;
  /** Why creating the part blocks traffic on a table that has rows. */
  blocks?: string | undefined;
}

export type Settings = Record<string, Setting>;

export interface Setting {
  set: string;
  /** The statement that takes the setting away. Absent if the setting cannot be missing. */
  reset?: string | undefined;
  /** The statement that changes the setting from another value, if that is not `set`. */
  change?: string | undefined;
  /** Set if the part's `create` covers the setting. */
  inline?: boolean | undefined;
  /** Set if changing the setting copies the whole table. */
  rewrites?: boolean | undefined;
  /** How giving the setting to an existing part may lose data. */
  loss?: string | undefined;
  /** Set if the statement has a placeholder in the place of a password. */
  secret?: boolean | undefined;
}

/** A part that changes only by its settings, or by being made again. */
export interface Simple extends Common {
  kind:
    | "simple"
    | "schema"
    | "extension"
    | "member"
    | "domain"
    | "collation"
    | "default"
    | "ownership"
    | "trigger"
    | "subscription";
  /** Set for a default that calls a volatile function, and so gives each row a value of its own. */
  volatile?: boolean | undefined;
  /** Set if the user may not read the part's settings. */
  hidden?: boolean | undefined;
}

export interface Table extends Common {
  kind: "table";
  table: TableName;
  foreign: boolean;
  partitioned: boolean;
  /** The composite type whose attributes are the table's columns. */
  ofType: string | null;
  /** The clauses after the columns. `create` has the text before them. */
  tail: string[];
}

export interface ColumnType {
  /** The whole type, such as `character varying(20)[]`. */
  sql: string;
  /** The type of one element, below all domains and without a length, such as `character varying`. */
  base: string;
  /** The type below all domains, with the length that they give it. */
  underlying: string;
  array: boolean;
  /** Whether `base` is text or one of its like, to which every type can be assigned. */
  textual: boolean;
}

export interface Column extends Common {
  kind: "column";
  relation: string;
  plain: string;
  position: number;
  type: ColumnType;
  collation: string | null;
  notNull: boolean;
  /** Set if a constraint that is a part of its own makes the column NOT NULL. */
  constrained: boolean;
  generated: { expression: string; stored: boolean } | null;
  /** Whether the column would stay if the parent table lost it. */
  local: boolean;
  /** Whether the table is partitioned by the column. */
  partitions: boolean;
  /** Whether the column's type is a domain that has a default. */
  typeHasDefault: boolean;
}

/** What ties a partition or a child table to its parents. */
export interface Link extends Common {
  kind: "link";
  relation: string;
  parents: string[];
  /** The values that a partition holds. */
  bound: string | null;
}

export interface Constraint extends Common {
  kind: "constraint";
  relation: string;
  type: "check" | "not null" | "foreign key" | "primary key" | "unique" | "exclusion";
  valid: boolean;
  /** Whether the constraint would stay if the parent table lost it. */
  local: boolean;
  /** The index of a key that ADD CONSTRAINT … USING INDEX can adopt, and the clause that follows the index's name. */
  index?: { body: string; deferral: string } | undefined;
}

export interface Index extends Common {
  kind: "index";
  relation: string;
  unique: boolean;
  /** The text of CREATE INDEX from ON onwards. */
  body: string;
  /** Whether the index has only plain columns, and no condition. */
  plain: boolean;
}

export interface Sequence extends Common {
  kind: "sequence";
  options: { type: string; start: string; increment: string; min: string; max: string; cache: string; cycle: boolean };
  /** The column that owns the sequence. */
  column?: { relation: string; name: string } | undefined;
  identity?: "ALWAYS" | "BY DEFAULT" | undefined;
  /** Whether the sequence has the name that the server gives the sequence of its column. */
  usualName: boolean;
}

export interface Enum extends Common {
  kind: "enum";
  labels: string[];
}

export interface Composite extends Common {
  kind: "composite";
  attributes: Attribute[];
}

export interface View extends Common {
  kind: "view";
  materialized: boolean;
  attributes: Attribute[];
}

export interface Attribute {
  name: string;
  /** The type, with its collation. */
  type: string;
}

export interface Routine extends Common {
  kind: "routine";
  /** What CREATE OR REPLACE cannot change. */
  signature: string;
  /** The text of a body whose references the server does not record. */
  body: string;
}

export interface Access {
  /** What GRANT calls the object, such as `TABLE users` for a view. */
  on: string;
  /** The letter by which default privileges know the object's sort. */
  sort?: string | undefined;
  schema: string | null;
  /** The owner, which is CURRENT_USER for the connection's user. Absent if the object's table decides the owner. */
  owner?: string | undefined;
  grants: Grant[];
  /** The grants that such an object starts with. */
  initial: Grant[];
}

export interface Grant {
  /** The role, or null for the object's owner. */
  to: string | null;
  privilege: string;
  column?: string | undefined;
  grantable: boolean;
  /** The role that made the grant, if that is not the owner. */
  by: string | null;
}

export interface DefaultGrants {
  role: string;
  schema: Names | null;
  sort: string;
  grants: Grant[];
  initial: Grant[];
}

export function refuse(part: Pick<Common, "id">, reason: string): never {
  throw new MigrateError("CANNOT_GENERATE", `The change of ${describe(part)} cannot be written: ${reason}`);
}

/** Returns a part's id as a phrase for a sentence, such as `the column users.name`. */
export function describe({ id }: Pick<Common, "id">): string {
  return `the ${id.replace(/^[A-Z ]+(?= )/, (sort) => sort.toLowerCase()).replace(" ON ", " on ")}`;
}
