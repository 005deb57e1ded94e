import type { Db } from "../../src/index.js";
import { unquoted } from "../relations.js";
import type { Dependent } from "./dependents.js";
import type { Findings } from "./findings.js";

/** The privileges on a view, with those on its columns, or on a function. */
export interface Grants {
  kind: "view" | "function";
  /** The object's name, which outlasts its oid. */
  name: string;
  entries: Entry[];
}

interface Entry {
  grantee: string;
  /** The role that has granted the privilege. It is null for the owner. */
  grantor: string | null;
  /** A privilege such as SELECT or UPDATE (name). */
  privilege: string;
  grantable: boolean;
  /** Whether this session can grant in the grantor's name. */
  canImpersonate: boolean;
}

const LISTS = {
  view: `SELECT 0, '', coalesce(relacl, acldefault('r', relowner)), relowner, relnamespace FROM pg_class WHERE oid = $1::text::regclass
    UNION ALL SELECT attnum, format(' (%I)', attname), attacl, relowner, relnamespace
    FROM pg_attribute JOIN pg_class ON oid = attrelid WHERE oid = $1::text::regclass AND attacl IS NOT NULL`,
  function: `SELECT 0, '', coalesce(proacl, acldefault('f', proowner)), proowner, pronamespace FROM pg_proc WHERE oid = $1::text::regprocedure`,
};

function entriesOf(db: Db, kind: Grants["kind"], name: string): Promise<Entry[]> {
  return db.query<Entry>(
    `SELECT CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END AS grantee,
       CASE WHEN grantor <> owner THEN pg_get_userbyid(grantor)::text END AS grantor,
       privilege_type || columns AS privilege, is_grantable AS grantable,
       pg_has_role(session_user, grantor, 'MEMBER') AND has_schema_privilege(grantor, namespace, 'USAGE') AS "canImpersonate"
     FROM (${LISTS[kind]}) lists (position, columns, acl, owner, namespace), aclexplode(acl) WITH ORDINALITY
     ORDER BY position, ordinality`,
    [name],
  );
}

export async function readGrants(db: Db, dependents: readonly Dependent[]): Promise<Grants[]> {
  const all: Grants[] = [];
  for (const { kind, oid } of dependents) {
    if (kind !== "view" && kind !== "function") continue;
    const type = kind === "view" ? "regclass" : "regprocedure";
    for (const { name } of await db.query<{ name: string }>(`SELECT $1::text::oid::${type}::text AS name`, [oid]))
      all.push({ kind, name, entries: await entriesOf(db, kind, name) });
  }
  return all;
}

/** Gives an object that was created again the privileges that it had, and takes away any that came by default. */
export async function restoreGrants(db: Db, { kind, name, entries }: Grants, { warnings }: Findings): Promise<void> {
  const present = await entriesOf(db, kind, name);
  if (JSON.stringify(present) === JSON.stringify(entries)) return;
  const object = `${kind === "view" ? "TABLE" : "ROUTINE"} ${name}`;
  for (const grantee of new Set(present.map((it) => it.grantee)))
    await db.query(`REVOKE ALL ON ${object} FROM ${grantee}`);
  const [{ role } = { role: "none" }] = await db.sql<{ role: string }>`SELECT current_setting('role') AS role`;
  for (const { grantee, grantor, privilege, grantable, canImpersonate } of inGrantableOrder(entries)) {
    const isOthers = grantor !== null && canImpersonate;
    if (grantor !== null && !isOthers)
      warnings.push(`The privileges that ${grantor} had granted on ${name} are now granted by its owner.`);
    if (isOthers) await db.sql`SELECT set_config('role', ${grantor}, true)`;
    await db.query(`GRANT ${privilege} ON ${object} TO ${grantee}${grantable ? " WITH GRANT OPTION" : ""}`);
    if (isOthers) await db.sql`SELECT set_config('role', ${role}, true)`;
  }
}

/** A role can pass a privilege on only after it has got it. */
function inGrantableOrder(entries: readonly Entry[]): Entry[] {
  const [ordered, waiting] = [[] as Entry[], [...entries]];
  const isReady = ({ grantor, privilege }: Entry): boolean =>
    grantor === null ||
    ordered.some((it) => it.grantable && unquoted(it.grantee) === grantor && privilege.startsWith(it.privilege));
  while (waiting.length > 0) ordered.push(...waiting.splice(Math.max(0, waiting.findIndex(isReady)), 1));
  return ordered;
}
