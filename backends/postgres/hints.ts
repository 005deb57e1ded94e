/** By SQLSTATE, and then by the server's English message. A row without a pattern holds in any language. */
const HINTS: [code: string, message: RegExp | undefined, hint: string][] = [
  [
    "42501",
    /^permission denied for schema (.+)/,
    "The database user needs the right to use that schema and to create in it. Since PostgreSQL 15, not every user may create " +
      "in public. Have the schema's owner run GRANT USAGE, CREATE ON SCHEMA $1 TO the user, or choose a schema that " +
      "the user owns with --schema.",
  ],
  [
    "42501",
    /^permission denied for database (.+)/,
    "Have the database's owner grant the user the missing right: GRANT CONNECT ON DATABASE $1 to log in, CREATE " +
      "to make schemas, or TEMPORARY to make temporary tables.",
  ],
  [
    "42501",
    /^permission denied to create database/,
    "The database user may not create databases. Have a superuser create the database with this user as its owner, or " +
      "give the user the right with ALTER ROLE name CREATEDB.",
  ],
  [
    "42501",
    /^permission denied for table (?:_yoyo_|_migrate_|yoyo_lock$)/,
    "The database user needs rights on all the history tables, which are _yoyo_*, _migrate_* and yoyo_lock. Have " +
      "their owner grant SELECT for reading the history, and also INSERT, UPDATE and DELETE for migrating.",
  ],
  [
    "42501",
    /row-level security/,
    "Connect as the table's owner or as a role with BYPASSRLS, or give the table a policy that admits this user. " +
      "A table with FORCE ROW LEVEL SECURITY applies its policies to its owner too.",
  ],
  [
    "42501",
    /^must be owner of/,
    `Only the object's owner may run this statement. Connect as that role or, if the user is a member of it, pass --on-connect "SET ROLE name".`,
  ],
  [
    "42501",
    undefined,
    "The database user lacks a privilege. Have the privilege granted, or connect as a role that has it.",
  ],
  [
    "25006",
    undefined,
    "The session is read-only. If the server is a standby or a read replica, connect to the primary. Otherwise look " +
      'for default_transaction_read_only on the database or the role, which --on-connect "SET default_transaction_read_only = off" overrides.',
  ],
  [
    "57014",
    /statement timeout/,
    "The statement ran longer than statement_timeout allows. Raise that limit for migrations with --statement-timeout " +
      `or a file's "-- statement-timeout:" line, or for the whole run with --on-connect "SET statement_timeout = 0". A value of 0 means no limit.`,
  ],
  [
    "25P04",
    undefined,
    'The transaction ran longer than transaction_timeout allows. Lift that limit with --on-connect "SET transaction_timeout = 0".',
  ],
  ["53100", undefined, "The server's disk is full. Free some space there."],
];

/** Returns advice for an error whose cause lies in the server or the account. */
export function hintFor(code: string, message: string): string | undefined {
  for (const [state, pattern = /^/, hint] of HINTS) {
    const match = state === code ? pattern.exec(message) : null;
    if (match) return hint.replace("$1", () => asName(match[1] ?? ""));
  }
  return undefined;
}

function asName(name: string): string {
  return /^[a-z_][a-z\d_]*$|^".*"$/.test(name) ? name : `"${name.replaceAll('"', '""')}"`;
}
