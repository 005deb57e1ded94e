import type { Backend } from "../../../src/backend.js";
import { MigrateError, reasonOf } from "../../../src/errors.js";
import type { Permission, Roles } from "../../../src/toolkit.js";
import { dialect } from "../dialect.js";

const { quoteName, quoteText } = dialect;

/** The server cuts a longer name short without an error, which would give two suffixes one role. */
const NAME_BYTES = 63;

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

function quoteRole(name: string): string {
  if (Buffer.byteLength(name) <= NAME_BYTES) return quoteName(name);
  throw new MigrateError("USAGE", `The role name "${name}" is longer than PostgreSQL's ${NAME_BYTES} bytes.`);
}

async function names(backend: Backend, query: string, ...values: string[]): Promise<string[]> {
  return (await backend.query(query, { values })).rows.map(({ name }) => String(name));
}

async function create(backend: Backend, role: string, description: string | undefined): Promise<boolean> {
  const name = quoteRole(role);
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
  const [privileges, place, to] = [PRIVILEGES[permission], `SCHEMA ${quoteName(schema)}`, `TO ${quoteRole(role)}`];
  // There is no ALL TYPES. Everyone may use a type, unless that has been revoked.
  const closedTypes = await names(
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

export const roles: Roles = {
  names: async (backend) => new Set(await names(backend, "SELECT rolname AS name FROM pg_catalog.pg_roles")),
  schemas: async (backend) => new Set(await names(backend, "SELECT nspname AS name FROM pg_catalog.pg_namespace")),
  create,
  async addMember(backend, role, member) {
    await backend.query(`GRANT ${quoteRole(role)} TO ${quoteRole(member)}`);
  },
  grant,
};
