import type { Backend } from "../../../src/backend.js";
import type { DatabaseUrl } from "../../../src/config/url.js";
import type { Fence, ScratchDatabase } from "../../../src/scratch/contract.js";
import { outline } from "../../../src/sql/tokens.js";
import { atStatementStart, cannotCreate, firstMatch, MadeRoles, SCRATCH_NAME, scratchName } from "../../scratch.js";
import { dialect } from "../dialect.js";
import { column } from "./names.js";

const { quoteName, quoteText } = dialect;

const OUTSIDE: [RegExp, string][] = [
  [atStatementStart(/(CREATE|ALTER|DROP)\s+(ROLE|USER|GROUP)|(REASSIGN|DROP)\s+OWNED/), "roles"],
  [atStatementStart(/(GRANT|REVOKE)\s(?![^;]*\bON\b)[^;]*\b(TO|FROM)/), "roles"],
  [
    atStatementStart(/(CREATE|ALTER|DROP|(GRANT|REVOKE|COMMENT|SECURITY)\b[^;]*\bON)\s+(DATABASE|TABLESPACE)/),
    "other databases",
  ],
  [atStatementStart(/(CREATE|ALTER)\s+(SUBSCRIPTION|SERVER)/), "other databases"],
  [atStatementStart(/ALTER\s+SYSTEM|(GRANT|REVOKE)\b[^;]*\bON\s+PARAMETER/), "the server"],
  [
    /\b(DBLINK\w*|PG_\w+_REPLICATION_SLOT|PG_(RELOAD_CONF|TERMINATE_BACKEND|CANCEL_BACKEND|PROMOTE))\s*\(/i,
    "the server",
  ],
  [/\bCOPY\b[^;]*\b(TO\s+'|(TO|FROM)\s+PROGRAM\b)|\bLO_EXPORT\s*\(/i, "the server's files"],
];

/** The catalogues that all databases share. pg_shdepend only records who owns this database's objects. */
const SHARED_WRITES = `
  SELECT 'the server''s catalogue ' || relname AS name FROM pg_catalog.pg_class
  WHERE relisshared AND relkind = 'r' AND relname <> 'pg_shdepend'
    AND pg_catalog.pg_stat_get_xact_tuples_inserted(oid) + pg_catalog.pg_stat_get_xact_tuples_updated(oid)
      + pg_catalog.pg_stat_get_xact_tuples_deleted(oid) > 0`;

const FOREIGN_WRITES = `
  SELECT 'the foreign table ' || relation::regclass FROM pg_catalog.pg_locks JOIN pg_catalog.pg_foreign_table ON ftrelid = relation
  WHERE pid = pg_catalog.pg_backend_pid() AND mode = 'RowExclusiveLock'`;

async function reachedOutside(backend: Backend): Promise<string | undefined> {
  return (await column(backend, `${SHARED_WRITES} UNION ALL ${FOREIGN_WRITES}`))[0];
}

function reachesOutside(statement: string): string | undefined {
  // The body of a DO or of a function is a string, and SQL all the same.
  const holdsCode = /^(DO|CREATE\s+(OR\s+REPLACE\s+)?(FUNCTION|PROCEDURE))\b/i.test(statement);
  return firstMatch(OUTSIDE, holdsCode ? statement.replace(/--.*/g, "") : outline(statement, dialect));
}

export const fence: Fence = { reachesOutside, reachedOutside };

export async function createScratch(
  server: DatabaseUrl | undefined,
  open: () => Promise<Backend>,
): Promise<ScratchDatabase> {
  const admin = await open();
  const roles = (): Promise<string[]> => column(admin, "SELECT rolname AS name FROM pg_catalog.pg_roles");
  const dropDatabase = (name: string): Promise<unknown> => admin.query(`DROP DATABASE IF EXISTS ${name} WITH (FORCE)`);
  const name = scratchName();
  try {
    if (admin.pooled || !server) throw new Error("a connection pooler leads only to the databases that it knows");
    // While a session has this name the database is in use. Any other was left by a process that was killed.
    await admin.query(`SET application_name = ${name}`);
    const abandoned = await column(
      admin,
      `SELECT datname AS name FROM pg_catalog.pg_database WHERE pg_catalog.pg_get_userbyid(datdba) = current_user
       AND datname NOT IN (SELECT application_name FROM pg_catalog.pg_stat_activity WHERE application_name <> '')`,
    );
    for (const other of abandoned.filter((it) => SCRATCH_NAME.test(it)))
      await dropDatabase(other).catch(() => undefined);
    const made = new MadeRoles(await roles());
    await admin.query(`CREATE DATABASE ${name} ${await likeThisDatabase(admin)}`);
    const [source] = await column(
      admin,
      "SELECT source AS name FROM pg_catalog.pg_settings WHERE name = 'search_path'",
    );
    if (source?.startsWith("database")) await admin.query(`ALTER DATABASE ${name} SET search_path FROM CURRENT`);
    return {
      url: { ...server, database: name },
      hasSchemas: true,
      reachesOutside(statement) {
        made.observe(statement);
        return reachesOutside(statement);
      },
      reachedOutside,
      async drop() {
        try {
          await dropDatabase(name);
          for (const role of await roles())
            if (made.isOurs(role, role)) await admin.query(`DROP ROLE ${quoteName(role)}`);
        } finally {
          await admin.close();
        }
      },
    };
  } catch (error) {
    await admin.close();
    throw cannotCreate(error);
  }
}

/** The usual template, unless the database has another encoding or locale, which only template0 allows. */
async function likeThisDatabase(admin: Backend): Promise<string> {
  const { rows } = await admin.query(
    `SELECT pg_catalog.pg_encoding_to_char(d.encoding) AS encoding, d.datcollate, d.datctype
     FROM pg_catalog.pg_database d, pg_catalog.pg_database t
     WHERE d.datname = pg_catalog.current_database() AND t.datname = 'template1'
       AND (d.encoding, d.datcollate, d.datctype) <> (t.encoding, t.datcollate, t.datctype)`,
  );
  const [encoding, collate, ctype] = Object.values(rows[0] ?? {}).map((value) => quoteText(String(value)));
  return encoding ? `TEMPLATE template0 ENCODING ${encoding} LC_COLLATE ${collate} LC_CTYPE ${ctype}` : "";
}
