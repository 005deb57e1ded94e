import type { Backend } from "../../../src/engine/backend.js";
import type { Permission, Roles, SchemaAccess, ServerRole } from "../../../src/engine/toolkit.js";
import { reasonOf } from "../../../src/errors.js";
import { dialect } from "../dialect.js";
import { column, quoteWhole } from "./names.js";

const { quoteName, quoteText } = dialect;

type Privileges = Record<"schema" | "tables" | "sequences" | "laterSequences", string>;

/** These are PUM's, so that a database has the same privileges whichever tool granted them. */
const PRIVILEGES: Record<Permission, Privileges> = {
  read: {
    schema: "USAGE",
    tables: "SELECT, REFERENCES, TRIGGER",
    sequences: "USAGE, SELECT",
    laterSequences: "SELECT",
  },
  write: { schema: "ALL", tables: "ALL", sequences: "ALL", laterSequences: "ALL" },
};

async function create(backend: Backend, role: string, description: string | undefined): Promise<boolean> {
  const name = quoteWhole(role);
  // Roles belong to the server, so the lock on this database does not keep a run on another from the same name.
  await backend.query("SAVEPOINT migrate_role");
  try {
    await backend.query(`CREATE ROLE ${name}`);
  } catch (error) {
    if (reasonOf(error) !== "conflict") throw error;
    await backend.query("ROLLBACK TO SAVEPOINT migrate_role");
    return false;
  }
  await backend.query("RELEASE SAVEPOINT migrate_role");
  if (description) await backend.query(`COMMENT ON ROLE ${name} IS ${quoteText(description)}`);
  return true;
}

async function grant(backend: Backend, role: string, schema: string, permission: Permission): Promise<void> {
  const [privileges, place, to] = [PRIVILEGES[permission], `SCHEMA ${quoteName(schema)}`, `TO ${quoteWhole(role)}`];
  // There is no ALL TYPES. Everyone may use a type, unless that has been revoked.
  const closedTypes = await column(
    backend,
    `SELECT t.oid::regtype::text AS name FROM pg_catalog.pg_type t JOIN pg_catalog.pg_namespace n ON n.oid = t.typnamespace
     WHERE n.nspname = $1 AND t.typacl IS NOT NULL AND NOT pg_catalog.has_type_privilege($2::name, t.oid, 'USAGE')`,
    schema,
    role,
  );
  for (const statement of [
    `GRANT ${privileges.schema} ON ${place}`,
    `GRANT ${privileges.tables} ON ALL TABLES IN ${place}`,
    `GRANT ${privileges.sequences} ON ALL SEQUENCES IN ${place}`,
    `GRANT EXECUTE ON ALL ROUTINES IN ${place}`,
    ...closedTypes.map((type) => `GRANT USAGE ON TYPE ${type}`),
    `ALTER DEFAULT PRIVILEGES IN ${place} GRANT ${privileges.tables} ON TABLES`,
    `ALTER DEFAULT PRIVILEGES IN ${place} GRANT ${privileges.laterSequences} ON SEQUENCES`,
    `ALTER DEFAULT PRIVILEGES IN ${place} GRANT EXECUTE ON ROUTINES`,
    `ALTER DEFAULT PRIVILEGES IN ${place} GRANT USAGE ON TYPES`,
  ]) {
    await backend.query(`${statement} ${to}`);
  }
}

async function revoke(backend: Backend, role: string, schema: string): Promise<void> {
  const place = `SCHEMA ${quoteName(schema)}`;
  const types = await column(
    backend,
    `SELECT DISTINCT t.oid::regtype::text AS name
     FROM pg_catalog.pg_type t JOIN pg_catalog.pg_namespace n ON n.oid = t.typnamespace, pg_catalog.aclexplode(t.typacl) a
     WHERE n.nspname = $1 AND pg_catalog.pg_get_userbyid(a.grantee) = $2`,
    schema,
    role,
  );
  const kinds = ["TABLES", "SEQUENCES", "ROUTINES"];
  for (const statement of [
    ...[...kinds, "TYPES"].map((kind) => `ALTER DEFAULT PRIVILEGES IN ${place} REVOKE ALL ON ${kind}`),
    ...kinds.map((kind) => `REVOKE ALL ON ALL ${kind} IN ${place}`),
    ...types.map((type) => `REVOKE ALL ON TYPE ${type}`),
    `REVOKE ALL ON ${place}`,
  ]) {
    await backend.query(`${statement} FROM ${quoteWhole(role)}`);
  }
}

const LIST = `
  SELECT rolname AS name, rolcanlogin AS login, rolsuper AS superuser, pg_catalog.to_json(ARRAY(
    SELECT DISTINCT pg_catalog.pg_get_userbyid(roleid) FROM pg_catalog.pg_auth_members WHERE member = r.oid ORDER BY 1
  )) AS "memberOf"
  FROM pg_catalog.pg_roles r WHERE rolname !~ '^pg_' ORDER BY rolname`;

/**
 * An extension's tables are left out, since it opens them to everyone. So is a privilege on the schema itself that
 * everyone has, as on `public`. With several privileges, has_table_privilege asks for any one of them.
 */
const ACCESS = `
  SELECT rolname AS role, nspname AS schema,
    uses AND coalesce(reads_all, true) AS "readsAll",
    uses AND coalesce(reads_any, NOT pg_catalog.has_schema_privilege('public', n.oid, 'USAGE')) AS "readsAny",
    uses AND creates AND coalesce(reads_all, true) AND coalesce(writes_all, true) AS "writesAll",
    uses AND coalesce(writes_any, false) OR creates AND NOT pg_catalog.has_schema_privilege('public', n.oid, 'CREATE') AS "writesAny"
  FROM pg_catalog.pg_roles r, pg_catalog.pg_namespace n,
    pg_catalog.has_schema_privilege(r.oid, n.oid, 'USAGE') AS uses,
    pg_catalog.has_schema_privilege(r.oid, n.oid, 'CREATE') AS creates,
    LATERAL (
      SELECT bool_and(pg_catalog.has_table_privilege(r.oid, c.oid, 'SELECT')) AS reads_all,
        bool_or(pg_catalog.has_any_column_privilege(r.oid, c.oid, 'SELECT')) AS reads_any,
        bool_and(pg_catalog.has_table_privilege(r.oid, c.oid, 'INSERT') AND pg_catalog.has_table_privilege(r.oid, c.oid, 'UPDATE')
          AND pg_catalog.has_table_privilege(r.oid, c.oid, 'DELETE')) AS writes_all,
        bool_or(pg_catalog.has_any_column_privilege(r.oid, c.oid, 'INSERT, UPDATE')
          OR pg_catalog.has_table_privilege(r.oid, c.oid, 'DELETE, TRUNCATE')) AS writes_any
      FROM pg_catalog.pg_class c
      WHERE relnamespace = n.oid AND relkind IN ('r', 'p', 'f', 'v', 'm') AND NOT EXISTS (
        SELECT FROM pg_catalog.pg_depend WHERE classid = 'pg_catalog.pg_class'::regclass AND objid = c.oid AND deptype = 'e')
    ) AS tables
  WHERE rolname !~ '^pg_' AND nspname = ANY`;

async function run(backend: Backend, ...statements: string[]): Promise<void> {
  for (const statement of statements) await backend.query(statement);
}

export const roles: Roles = {
  async list(backend) {
    const found = (await backend.query(LIST)).rows as unknown as ServerRole[];
    return new Map(found.map((role) => [role.name, role]));
  },
  schemas: async (backend) => new Set(await column(backend, "SELECT nspname AS name FROM pg_catalog.pg_namespace")),
  async access(backend, schemas) {
    const { rows } = await backend.query(`${ACCESS} (ARRAY[${schemas.map(quoteText).join(", ")}]::text[])`);
    return rows as unknown as SchemaAccess[];
  },
  create,
  createLogin: (backend, role, password) =>
    run(backend, `CREATE ROLE ${quoteWhole(role)} LOGIN PASSWORD ${password ? quoteText(password) : "NULL"}`),
  disown: (backend, role) =>
    run(backend, `REASSIGN OWNED BY ${quoteWhole(role)} TO CURRENT_USER`, `DROP OWNED BY ${quoteWhole(role)}`),
  drop: (backend, role) => run(backend, `DROP ROLE ${quoteWhole(role)}`),
  addMember: (backend, role, member) => run(backend, `GRANT ${quoteWhole(role)} TO ${quoteWhole(member)}`),
  removeMember: (backend, role, member) => run(backend, `REVOKE ${quoteWhole(role)} FROM ${quoteWhole(member)}`),
  grant,
  revoke,
};
