import type { Backend } from "../../../src/engine/backend.js";
import { type SchemaObject, type SnapshotOptions, toSchemaObject } from "../../../src/engine/schema-object.js";
import { inTransaction } from "../../../src/engine/transaction.js";
import type { Row } from "../../../src/migration.js";
import { FOREIGN_DATA } from "./snapshot/foreign.js";
import { MEMBER_PRIVILEGES } from "./snapshot/members.js";
import { DEFAULT_PRIVILEGES, PRIVILEGES } from "./snapshot/privileges.js";
import { FIRST_USER_OID, type Reader, type Server } from "./snapshot/reader.js";
import { relations } from "./snapshot/relations.js";
import { IN_THIS_DATABASE, replication } from "./snapshot/replication.js";
import { ROUTINES } from "./snapshot/routines.js";
import { TEXT_SEARCH } from "./snapshot/search.js";
import { types } from "./snapshot/types.js";
import { inOneWording } from "./wording.js";

/** What the server prints depends on these settings. With no search path, every name is qualified. */
export const PLAIN_OUTPUT: readonly string[] = [
  "search_path = ''",
  "TimeZone = UTC",
  "DateStyle = ISO",
  "IntervalStyle = postgres",
  "extra_float_digits = 3",
  "bytea_output = hex",
  "lc_monetary = 'C'",
  "quote_all_identifiers = off",
  "standard_conforming_strings = on",
  "jit = off",
];

export const SETTINGS: string = PLAIN_OUTPUT.map((setting) => `SET LOCAL ${setting}`).join("; ");

const CONTAINERS: Reader[] = [
  {
    kind: "schemas",
    catalogue: "pg_namespace",
    from: "nsp o",
    schema: "nspname",
    name: "quote_ident(nspname)",
    definition: "''",
    owner: "nspowner",
    acl: ["nspacl", "'n'"],
  },
  {
    kind: "extensions",
    catalogue: "pg_extension",
    from: "pg_extension o JOIN pg_namespace n ON n.oid = extnamespace",
    where: "extname <> 'plpgsql'",
    schema: "nspname",
    name: "extname",
    definition: "format('VERSION %s SCHEMA %I', extversion, nspname)",
  },
];

/** The rows of these catalogues are read as parts of other objects, or are data. */
const PARTS = ["pg_attrdef", "pg_amop", "pg_amproc", "pg_largeobject"];

/** These catalogues have rows in nearly every database, or cannot be asked by oid. */
const ALWAYS_READ = ["pg_namespace", "pg_class"];

/** Turns the SQL for an object's oid, and for that of its catalogue, into the condition under which it is read. */
export type Filter = (oid: string, catalogue?: string) => string;

const EVERY_OBJECT: Filter = () => "true";

/** A member of an extension is told by the extension's version, and an internal function or cast by its range type. */
function sources(wanted: Filter): string {
  return `
member AS MATERIALIZED (
  SELECT classid, objid FROM pg_depend
  WHERE objid >= ${FIRST_USER_OID} AND (deptype = 'e' OR deptype = 'i' AND classid IN ('pg_proc'::regclass, 'pg_cast'::regclass))
    AND ${wanted("objid", "classid")}
), nsp AS (
  SELECT oid, nspname, nspowner, nspacl FROM pg_namespace WHERE nspname !~ '^pg_' AND nspname <> 'information_schema'
), rel AS (
  SELECT c.*, nspname, format('%I.%I', nspname, relname) AS full_name FROM pg_class c JOIN nsp ON nsp.oid = relnamespace
  WHERE relkind NOT IN ('i', 'I') AND ${isOwn("pg_class", "c.oid")} AND ${wanted("c.oid")}
)`;
}

export const SOURCES: string = sources(EVERY_OBJECT);

export function isOwn(catalogue: string, oid: string): string {
  return `${oid} NOT IN (SELECT objid FROM member WHERE classid = '${catalogue}'::regclass)`;
}

/** The objects, and what any kind of object may have: a comment, security labels, and extensions that it goes with. */
const DEFINITIONS = `
SELECT kind, nsp, tbl, col, name, definition, more::text, oid FROM objects WHERE definition IS NOT NULL
UNION ALL
SELECT kind, nsp, tbl, col, name, format('DEPENDS ON EXTENSION %I', extname), NULL, o.oid
FROM pg_depend JOIN pg_extension e ON e.oid = refobjid JOIN objects o ON (catalogue, o.oid, sub) = (classid, objid, 0)
WHERE deptype = 'x'
UNION ALL
SELECT DISTINCT 'comments', nsp, tbl, col, kind || ' ' || name, description, NULL, oid
FROM objects JOIN pg_description ON (classoid, objoid, objsubid) = (catalogue, oid, sub)
WHERE kind <> 'extensions' AND description <> 'standard public schema'
UNION ALL
SELECT 'comments', nsp, tbl, col, kind || ' ' || name, obj_description(oid, 'pg_extension'), NULL, oid FROM objects
WHERE CASE kind WHEN 'extensions' THEN obj_description(oid, 'pg_extension')
  IS DISTINCT FROM (SELECT comment FROM pg_available_extensions() e WHERE e.name = objects.name) END
UNION ALL
SELECT 'comments', nsp, tbl, col, format('%s %s SECURITY LABEL FOR %I', kind, name, provider), label, NULL, oid
FROM objects JOIN pg_seclabel ON (classoid, objoid, objsubid) = (catalogue, oid, sub)`;

export function snapshot(backend: Backend, options: SnapshotOptions = {}): Promise<SchemaObject[]> {
  return inTransaction(backend, async () => {
    await backend.query(SETTINGS);
    return (await everyRow(backend, await serverOf(backend), options)).map(objectOf);
  });
}

/** Reads a row for each object of the database. The session must have the settings of `PLAIN_OUTPUT`. */
export async function everyRow(backend: Backend, server: Server, { privileges }: SnapshotOptions = {}): Promise<Row[]> {
  const known = knownReaders(server);
  const modelled = new Set([...known, DEFAULT_PRIVILEGES].map(({ catalogue }) => catalogue));
  const used = await cataloguesInUse(backend, server, modelled);
  const readers = [
    ...[...known, ...(privileges ? [DEFAULT_PRIVILEGES] : [])].filter(({ catalogue }) => used.has(catalogue)),
    ...[...used].filter((catalogue) => !modelled.has(catalogue) && !PARTS.includes(catalogue)).map(unknownObjects),
  ];
  const grants = privileges ? [PRIVILEGES, ...(used.has("pg_extension") ? [MEMBER_PRIVILEGES] : [])] : [];
  const withGrants = grants.map((query) => `\nUNION ALL SELECT *, NULL::oid FROM (${query}) grants`).join("");
  return (await backend.query(objectsQuery(readers, EVERY_OBJECT) + withGrants)).rows;
}

export function knownReaders(server: Server): Reader[] {
  return [
    ...[...CONTAINERS, ...relations(server), ...types(server), ...ROUTINES],
    ...[...TEXT_SEARCH, ...FOREIGN_DATA, ...replication(server)],
  ];
}

/**
 * Returns a query whose rows `objectOf` reads. Each row also has the `oid` of its object. A filter that wants a part of
 * a relation, such as an index, must want the relation too.
 */
export function objectsQuery(readers: readonly Reader[], wanted: Filter): string {
  return `
    WITH ${sources(wanted)}, objects (kind, nsp, tbl, col, name, definition, more, catalogue, oid, sub, owner, acl, acl_type) AS (
      ${readers.map((reader) => `${selectOf(reader)} AND ${wanted("o.oid")}`).join("\nUNION ALL\n")}
    ) ${DEFINITIONS}`;
}

export async function serverOf(backend: Backend): Promise<Server> {
  const { rows } = await backend.query(`SELECT current_setting('server_version_num')::int / 10000 AS version,
    has_table_privilege('pg_subscription', 'SELECT') AS subscriptions`);
  return { version: Number(rows[0]?.version), readsSubscriptions: rows[0]?.subscriptions === true };
}

/**
 * The catalogues that hold objects of the user's. Planning a reader takes longer than running it, so those of the other
 * catalogues are left out. A catalogue that a later version of PostgreSQL adds shows in what its objects depend on.
 */
async function cataloguesInUse(backend: Backend, { version }: Server, modelled: Set<string>): Promise<Set<string>> {
  const special: Record<string, string> = {
    pg_user_mapping: "pg_user_mappings",
    pg_subscription: `pg_subscription WHERE ${IN_THIS_DATABASE}`,
  };
  const asked = [...modelled].filter(
    (name) => !ALWAYS_READ.includes(name) && (name !== "pg_publication_namespace" || version >= 15),
  );
  const { rows } = await backend.query(
    [
      `SELECT DISTINCT classid::regclass::text AS name FROM pg_depend
       WHERE objid >= ${FIRST_USER_OID} AND classid::regclass::text <> ALL ('{${[...modelled]}}')`,
      ...asked.map(
        (name) =>
          `SELECT '${name}' WHERE EXISTS (SELECT FROM ${special[name] ?? `${name} WHERE oid >= ${FIRST_USER_OID}`})`,
      ),
    ].join("\nUNION ALL "),
  );
  return new Set([...ALWAYS_READ, ...rows.map(({ name }) => String(name))]);
}

function unknownObjects(catalogue: string): Reader {
  return {
    kind: "others",
    catalogue,
    from: `(SELECT DISTINCT objid AS oid FROM pg_depend WHERE classid = '${catalogue}'::regclass AND objid >= ${FIRST_USER_OID}) o`,
    name: `coalesce(pg_describe_object('${catalogue}'::regclass, o.oid, 0), '${catalogue}')`,
    definition: "''",
    more: "jsonb_build_object('unread', 'This release does not know this kind of object.')",
  };
}

function selectOf(reader: Reader): string {
  const { kind, catalogue, from, where = "true", subId = "0", more = "NULL", owner = "NULL" } = reader;
  const [acl, aclType] = reader.acl ?? ["NULL", "NULL"];
  const texts = [`'${kind}'`, reader.schema, reader.table, reader.column, reader.name, reader.definition];
  return `SELECT ${texts.map((text = "NULL") => `(${text})::text COLLATE "C"`).join(", ")}, (${more})::jsonb,
      '${catalogue}'::regclass::oid, o.oid, ${subId}, (${owner})::oid, (${acl})::aclitem[], (${aclType})::text
    FROM ${from} WHERE (${where}) AND ${isOwn(catalogue, "o.oid")}`;
}

export function objectOf(row: Row): SchemaObject {
  const object = toSchemaObject(row);
  const more: Partial<SchemaObject> = row.more ? JSON.parse(String(row.more), (_, value) => value ?? undefined) : {};
  const isProse = object.kind === "comments" || object.kind === "privileges";
  return { ...object, ...more, definition: isProse ? object.definition : inOneWording(object.definition) };
}
