import type { Kind } from "../../../../../src/engine/schema-object.js";
import { LOGIN_NAME } from "../../../../../src/engine/scratch-names.js";
import type { Common, Grant, Part, Simple } from "../model.js";

/** The sorts of parts, in the order in which a schema file has them where nothing else decides. */
const RANKS = [
  ...["schema", "extension", "language", "collation", "type", "text search", "foreign data", "sequence", "table"],
  ...["foreign key", "routine", "operator", "view", "trigger", "policy", "replication", "event trigger"],
] as const;

export function rankOf(sort: (typeof RANKS)[number]): number {
  return RANKS.indexOf(sort);
}

/** What every reader's query gives. */
export interface Found {
  name: string;
  schema: string | null;
  /** The plain name of the table or view that the object is, or belongs to. */
  table: string | null;
}

/**
 * Reads one sort of object. The members that are SQL may use `nsp` and `rel`, as those of a snapshot's reader do, and `o`
 * is the object's row in `catalogue`.
 */
export interface Reader<Row = unknown> {
  /** The kind for which `ReadOptions.includes` is asked. */
  kind: Kind;
  catalogue: string;
  from: string;
  where?: string | undefined;
  /** The SQL for each member of a row. */
  select: Record<Exclude<keyof Row, keyof Found> | "name", string> & Partial<Record<keyof Found, string>>;
  /** The SQL for the number of a column. */
  subId?: string | undefined;
  owner?: string | undefined;
  /** The object's list of grants, the letter by which `acldefault` knows its sort, and the word by which GRANT does. */
  acl?: [list: string, sort: string, word: string] | undefined;
  /** Makes the parts of a row. The first is the object itself, which gets the row's dependencies, comment and grants. */
  parts(row: Row & Found): Part[];
}

/** Checks a reader's query against its own type of row. */
export function reader<Row>(typed: Reader<Row>): Reader {
  return typed;
}

/** Returns the members that most parts derive from their sort and their name. */
export function basics(sort: string, name: string, rank: (typeof RANKS)[number], create: string): Common {
  const id = `${sort} ${name}`;
  return { id, name, rank: rankOf(rank), definition: create, create, drop: `DROP ${id}`, settings: {}, needs: [] };
}

export function simple(...given: Parameters<typeof basics>): Simple {
  return { kind: "simple", ...basics(...given) };
}

/** Returns the members of a reader for the rows of a catalogue that are in a schema of the user's. */
export function inSchemas(catalogue: string, prefix: string): Pick<Reader, "catalogue" | "from"> {
  return { catalogue, from: `${catalogue} o JOIN nsp ON nsp.oid = o.${prefix}namespace` };
}

const VISIBILITY = {
  pg_collation: ["coll", "collation"],
  pg_conversion: ["con", "conversion"],
  pg_opclass: ["opc", "opclass"],
  pg_opfamily: ["opf", "opfamily"],
  pg_proc: ["pro", "function"],
  pg_statistic_ext: ["stx", "statistics_obj"],
  pg_ts_config: ["cfg", "ts_config"],
  pg_ts_dict: ["dict", "ts_dict"],
  pg_ts_parser: ["prs", "ts_parser"],
  pg_ts_template: ["tmpl", "ts_template"],
};

export type NamedCatalogue = keyof typeof VISIBILITY;

/** Returns SQL for an object's name, which has a schema unless the search path finds the object. */
export function nameIn(catalogue: NamedCatalogue, oid: string): string {
  const [prefix, sort] = VISIBILITY[catalogue];
  return `(SELECT CASE WHEN pg_${sort}_is_visible(named.oid) THEN '' ELSE named.${prefix}namespace::regnamespace || '.' END
    || quote_ident(named.${prefix}name) FROM ${catalogue} named WHERE named.oid = ${oid})`;
}

/** Returns SQL for the clauses `label = function` of the functions that are set. */
export function functionClauses(functions: Record<string, string>): string[] {
  return Object.entries(functions).map(([label, oid]) => `'${label} = ' || ${nameIn("pg_proc", oid)}`);
}

/** Returns SQL for an array of the clauses that are not null. */
export function clauses(...items: (string | false)[]): string {
  return `array_remove(ARRAY[${items.filter(Boolean).join(", ")}]::text[], NULL)`;
}

/** Returns SQL for a role's name. The throwaway login of a scratch database stands for whoever runs the migrations. */
export function roleName(oid: string): string {
  return `CASE WHEN ${oid} = 0 THEN 'PUBLIC' WHEN pg_get_userbyid(${oid}) = current_user AND current_user ~ '${LOGIN_NAME.source}'
    THEN 'CURRENT_USER' ELSE quote_ident(pg_get_userbyid(${oid})) END`;
}

export function ownerName(oid: string): string {
  return `CASE pg_get_userbyid(${oid}) WHEN current_user THEN 'CURRENT_USER' ELSE quote_ident(pg_get_userbyid(${oid})) END`;
}

/** Returns SQL for a list of grants, as JSON for `Grant[]`. */
export function grantsIn(list: string, owner: string, column = "NULL"): string {
  const members: Record<keyof Grant, string> = {
    to: `CASE WHEN grantee <> ${owner} THEN ${roleName("grantee")} END`,
    privilege: "privilege_type",
    column,
    grantable: "is_grantable",
    by: `CASE WHEN grantor <> ${owner} THEN ${roleName("grantor")} END`,
  };
  const pairs = Object.entries(members).map(([key, sql]) => `'${key}', ${sql}`);
  return `(SELECT coalesce(json_agg(json_build_object(${pairs})), '[]') FROM aclexplode(nullif(${list}, '{}')))`;
}
