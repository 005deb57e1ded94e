import type { Backend } from "../../../../../src/engine/backend.js";
import type { ReadOptions } from "../../../../../src/engine/schema-writer.js";
import { inTransaction } from "../../../../../src/engine/transaction.js";
import { MigrateError } from "../../../../../src/errors.js";
import { namesIn } from "../../../schema.js";
import { FIRST_USER_OID } from "../../snapshot/reader.js";
import { isOwn, SETTINGS, SOURCES } from "../../snapshot.js";
import { type Access, type DefaultGrants, type Grant, type Model, type Names, type Part, PUBLIC } from "../model.js";
import { byText, literal } from "../sql.js";
import { ATTACHMENTS } from "./attachments.js";
import { type Found, grantsIn, ownerName, type Reader } from "./catalogue.js";
import { columns, DEFAULTS } from "./columns.js";
import { CONSTRAINTS, INDEXES } from "./constraints.js";
import {
  type Address,
  addressOf,
  addShells,
  connect,
  DEPENDENCIES,
  type Dependency,
  REMARKS,
  type Remark,
} from "./dependencies.js";
import { FOREIGN_DATA } from "./foreign.js";
import { MEMBER_ROWS, type MemberRow, memberOf } from "./members.js";
import { OPERATORS_AND_CLASSES } from "./operators.js";
import { OTHERS } from "./others.js";
import { replication } from "./replication.js";
import { ROUTINES } from "./routines.js";
import { TABLES, VIEWS } from "./tables.js";
import { types } from "./types.js";

interface Row extends Found {
  address: Address;
  owner: string | null;
  grants: Grant[] | null;
  initial: Grant[] | null;
  columnGrants: Grant[][] | null;
}

const CASTS = `SELECT format_type(castsource, -1) || ' AS ' || format_type(casttarget, -1) AS pair, castcontext AS context FROM pg_cast`;

const DEFAULT_SORT = `CASE WHEN defaclobjtype = 'S' THEN 's' ELSE defaclobjtype::text END`;
/** The default privileges for one schema add to the general ones, and so start empty. */
const DEFAULT_GRANTS = `
  SELECT ${ownerName("defaclrole")} AS role, CASE WHEN defaclnamespace <> 0 THEN json_build_object('plain', nspname, 'sql', quote_ident(nspname)) END AS schema,
    ${DEFAULT_SORT} AS sort,
    ${grantsIn("defaclacl", "defaclrole")} AS grants,
    ${grantsIn(`CASE WHEN defaclnamespace = 0 THEN acldefault((${DEFAULT_SORT})::"char", defaclrole) END`, "defaclrole")} AS initial
  FROM pg_default_acl LEFT JOIN pg_namespace n ON n.oid = defaclnamespace`;

export async function read(backend: Backend, options: ReadOptions): Promise<Model> {
  // The project's search path holds only in a session that is configured for a migration.
  await backend.configure?.({});
  try {
    return await readConfigured(backend, options);
  } finally {
    await backend.reset?.();
  }
}

function readConfigured(backend: Backend, { includes, privileges }: ReadOptions): Promise<Model> {
  async function rowsOf<T>(query: string): Promise<T[]> {
    const { rows } = await backend.query(
      `WITH ${SOURCES} SELECT coalesce(json_agg(found), '[]')::text AS rows FROM (${query}) found`,
    );
    return JSON.parse(String(rows[0]?.rows));
  }
  return inTransaction(backend, async () => {
    const { version, user, home } = await prepare(backend);
    const readers = [TABLES, VIEWS, columns(version), DEFAULTS, CONSTRAINTS, INDEXES, ...ATTACHMENTS];
    readers.push(
      ...types(version),
      ...ROUTINES,
      ...OTHERS,
      ...OPERATORS_AND_CLASSES,
      ...FOREIGN_DATA,
      ...replication(version),
    );
    const dependencies = await rowsOf<Dependency>(DEPENDENCIES);
    const inUse = new Set([...dependencies.map(({ from }) => from.replace(/\/.*/, "")), ...MAY_DEPEND_ON_NOTHING]);
    const found = new Map<Address, Part>();
    const all: Part[] = [];
    for (const reader of readers.filter(({ catalogue }) => inUse.has(catalogue))) {
      for (const row of await rowsOf<Row>(queryOf(reader))) {
        const subject = {
          kind: row.table ? "tables" : reader.kind,
          schema: row.schema ?? undefined,
          table: row.table ?? undefined,
        } as const;
        const [part, ...more] = reader.parts(row);
        if (!part) continue;
        if (includes(subject)) {
          part.access = accessOf(reader, part, row);
          found.set(row.address, part);
          all.push(part, ...more);
        } else if (part.id === PUBLIC) all.push(part);
      }
    }
    connect(found, dependencies, await rowsOf<Remark>(REMARKS));
    const extensions = new Set<string | undefined>(all.flatMap(({ kind, id }) => (kind === "extension" ? id : [])));
    const members = extensions.size > 0 ? (await rowsOf<MemberRow>(MEMBER_ROWS)).map(memberOf) : [];
    all.push(...members.filter(({ holder }) => extensions.has(holder)));
    const parts = new Map(all.toSorted((a, b) => byText(a.id, b.id)).map((part) => [part.id, part]));
    for (const part of all) part.needs = [...new Set(part.needs)].filter((id) => parts.has(id));
    addShells(parts);
    const casts = (await rowsOf<{ pair: string; context: string }>(CASTS)).map(
      ({ pair, context }) => [pair, context] as const,
    );
    const defaultGrants = (await rowsOf<DefaultGrants>(DEFAULT_GRANTS)).filter(({ schema }) =>
      includes({ kind: "privileges", schema: schema?.plain }),
    );
    return { version, user, home, parts, casts: new Map(casts), privileges, defaultGrants };
  });
}

/** The objects of every other catalogue have a row in pg_depend, so a catalogue without such a row need not be read. */
const MAY_DEPEND_ON_NOTHING = [
  ...["pg_namespace", "pg_extension", "pg_cast", "pg_language", "pg_transform", "pg_am"],
  ...["pg_foreign_data_wrapper", "pg_publication", "pg_subscription"],
];

/** Resolves to the schema in which migrations create what they do not qualify, or to public if there is none. */
async function homeOf(backend: Backend): Promise<Names> {
  const { rows } = await backend.query(
    "SELECT pg_catalog.current_setting('search_path') AS path, current_user AS login",
  );
  const path = namesIn(String(rows[0]?.path)).map((name) => (name === "$user" ? String(rows[0]?.login) : name));
  const found = await backend.query(`
    SELECT name AS plain, pg_catalog.quote_ident(name) AS sql, pg_catalog.has_schema_privilege(n.oid, 'USAGE') AS usable
    FROM pg_catalog.unnest(ARRAY[${[...path, "public"].map(literal)}]) WITH ORDINALITY AS path (name, place)
      LEFT JOIN pg_catalog.pg_namespace n ON nspname = name AND place <= ${path.length}
    ORDER BY CASE WHEN n.oid IS NOT NULL THEN place END, place DESC LIMIT 1`);
  const { plain, sql, usable } = found.rows[0] ?? {};
  // The server passes over a schema that the user may not use, and would then give the same objects other names.
  if (usable === false)
    throw new MigrateError("CANNOT_GENERATE", `The schema ${sql} cannot be read by a user who lacks USAGE on it.`);
  return { plain: String(plain), sql: String(sql) };
}

/** Makes the transaction print definitions in one way, and leave the home schema out of names. */
async function prepare(backend: Backend): Promise<Pick<Model, "version" | "user" | "home">> {
  const home = await homeOf(backend);
  await backend.query(`${SETTINGS}; SET LOCAL search_path = ${home.sql}`);
  const { rows } = await backend.query(
    "SELECT current_setting('server_version_num')::int / 10000 AS version, quote_ident(current_user) AS login",
  );
  return { version: Number(rows[0]?.version), user: String(rows[0]?.login), home };
}

function queryOf({ catalogue, from, where = "true", select, subId, owner, acl }: Reader): string {
  const members: Record<string, string | undefined> = {
    schema: "NULL",
    table: "NULL",
    ...select,
    address: addressOf(`'${catalogue}'`, "o.oid", subId),
    owner: owner && ownerName(owner),
  };
  if (owner && acl) {
    const initial = `acldefault('${acl[1]}', ${owner})`;
    members.grants = grantsIn(`coalesce(${acl[0]}, ${initial})`, owner);
    members.initial = grantsIn(initial, owner);
    if (acl[1] === "r") {
      members.columnGrants = `ARRAY(SELECT ${grantsIn("attacl", owner, "quote_ident(attname)")}
        FROM pg_attribute WHERE attrelid = o.oid AND attacl IS NOT NULL AND NOT attisdropped)`;
    }
  }
  const listed = Object.entries(members).map(([name, sql]) => `${sql ?? "NULL"} AS "${name}"`);
  const isUsers = catalogue === "pg_namespace" ? "true" : `o.oid >= ${FIRST_USER_OID}`;
  return `SELECT ${listed.join(", ")} FROM ${from} WHERE (${where}) AND ${isUsers} AND ${isOwn(catalogue, "o.oid")}`;
}

function accessOf({ acl }: Reader, part: Part, row: Row): Access | undefined {
  if (row.owner === null) return undefined;
  return {
    on: `${acl?.[2]} ${part.name}`,
    sort: acl?.[1],
    schema: part.kind === "schema" ? null : row.schema,
    owner: part.kind === "sequence" && part.column ? undefined : row.owner,
    grants: [row.grants ?? [], ...(row.columnGrants ?? [])].flat(),
    initial: row.initial ?? [],
  };
}
