import type { Kind } from "../../../../src/engine/schema-object.js";

/**
 * A description of how to read one sort of object from the catalogue. Every member but `catalogue` and `kind` is SQL.
 * It may use `nsp` and `rel`, which hold the schemas and the relations that are not the server's own.
 */
export interface Reader {
  kind: Kind;
  /** The catalogue that has a row for each such object. The reader is skipped if that has only the server's own. */
  catalogue: string;
  /** The FROM clause, in which `o` is the object's row in that catalogue, or has the same oid. */
  from: string;
  where?: string;
  schema?: string;
  table?: string;
  column?: string;
  name: string;
  /**
   * The object's definition. Without one, the object is read only for its comment, and another reader covers its
   * definition.
   */
  definition?: string;
  /** The number of a column, whose comment the catalogue keeps under its table. */
  subId?: string;
  /** The members of `SchemaObject` that few objects have, as a JSON object. */
  more?: string;
  owner?: string;
  /** The object's list of grants, and the letter by which `acldefault` knows the grants that it starts with. */
  acl?: [list: string, type: string];
}

/** The facts about the server and the user that decide what can be read. */
export interface Server {
  /** The server's major version. */
  version: number;
  /** True if the user may read where a subscription connects to, which only a superuser may. */
  readsSubscriptions: boolean;
}

/** The first oid of a user's object. The server's own objects have lower ones. */
export const FIRST_USER_OID = 16384;

/** Returns the members of a reader for the rows of a catalogue that are in a schema of the user's. */
export function inSchemas(catalogue: string, prefix: string): Pick<Reader, "catalogue" | "from" | "schema" | "name"> {
  return {
    catalogue,
    from: `${catalogue} o JOIN nsp ON nsp.oid = o.${prefix}namespace`,
    schema: "nspname",
    name: `format('%I.%I', nspname, o.${prefix}name)`,
  };
}

/** Returns the members of a reader for the user's rows of a catalogue whose objects belong to no schema. */
export function inDatabase(catalogue: string): Pick<Reader, "catalogue" | "from" | "where"> {
  return { catalogue, from: `${catalogue} o`, where: `o.oid >= ${FIRST_USER_OID}` };
}

/** Returns SQL that joins the parts that are not null with spaces. */
export function words(...parts: (string | false)[]): string {
  return `concat_ws(' ', ${parts.filter(Boolean).join(", ")})`;
}

export function when(condition: string, text: string): string {
  return `CASE WHEN ${condition} THEN '${text}' END`;
}

/**
 * Returns SQL for a label and the object that an oid names, or null if the oid is zero. `type` is `regprocedure` or its
 * like.
 */
export function labelled(label: string, oid: string, type = "regprocedure"): string {
  return `'${label} ' || nullif(${oid}::oid, 0)::${type}::text`;
}

/** Returns SQL for the qualified name of an object for which there is no type like `regprocedure`. */
export function identity(catalogue: string, oid: string): string {
  return `(pg_identify_object('${catalogue}'::regclass, nullif(${oid}, 0), 0)).identity`;
}

/** Returns SQL for a label and a sorted list of options. Its value is null if there are no options. */
export function options(label: string, list: string, condition = "true"): string {
  return `CASE WHEN ${list} IS NOT NULL THEN
    (SELECT '${label} ' || string_agg(option, ', ' ORDER BY option COLLATE "C") FROM unnest(${list}) AS option WHERE ${condition}) END`;
}

/** Returns SQL that says when a trigger or a rule fires. Its value is null for the default. */
export function firing(state: string): string {
  return `CASE ${state} WHEN 'D' THEN 'DISABLED' WHEN 'R' THEN 'REPLICA' WHEN 'A' THEN 'ALWAYS' END`;
}
