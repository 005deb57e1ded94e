import { createReadStream, writeFileSync } from "node:fs";
import { withTemporaryFile } from "../../../src/engine/temporary-file.js";
import type { DatabaseLocation, Dumps, RestoreSettings } from "../../../src/engine/toolkit.js";
import { codeOf, MigrateError, messageOf } from "../../../src/errors.js";
import { nearest, printable } from "../../../src/text/phrases.js";
import { endsOf, unfit, verifySql } from "../../dump-file.js";
import { outputOf, type Program, runProgram } from "../../programs.js";
import { dialect } from "../dialect.js";
import { libpqKeywords } from "../options.js";
import { mended } from "./dump-sql.js";
import { emptying, refusingSplitTables, refusingSubscriptions, resettingPrivileges } from "./emptying.js";
import { column } from "./names.js";

const COMMITTED = "migrate: committed";
/**
 * The lock makes two restores take turns; its first key is "slnk" in ASCII, as for a run. The server runs a held cursor
 * when its transaction commits, so this one fails a COMMIT in the dump itself, which would make the emptying final.
 */
const OPENING = `\\set ON_ERROR_STOP on
\\set AUTOCOMMIT off
\\set SHOW_CONTEXT never
BEGIN ISOLATION LEVEL READ COMMITTED;
SET client_encoding = UTF8;
SET LOCAL statement_timeout = 0;
SET LOCAL idle_in_transaction_session_timeout = 0;
SELECT pg_catalog.pg_advisory_xact_lock(${0x736c6e6b}, -1);
DECLARE migrate_guard CURSOR WITH HOLD FOR
  SELECT ('the dump has a COMMIT of its own' || pg_catalog.left(pg_catalog.random()::text, 0))::int;`;
/** In an archive's list. The last word is the owner. */
const SCHEMA_ENTRY = /^\d+; \d+ \d+ (?:SCHEMA -|(?:COMMENT|ACL) - SCHEMA) (.+) \S*$/;

/** With every detail spelt out, so that libpq cannot come to another database than the driver did. */
async function client(name: string, { url, using }: DatabaseLocation, args: readonly string[]): Promise<Program> {
  const query = "SELECT session_user AS login, current_user AS role, pg_catalog.current_database() AS name";
  const { login, role, name: database } = (await using((backend) => backend.query(query))).rows[0] ?? {};
  const keywords = libpqKeywords(url);
  // As on_connect has set it.
  if (role !== login) keywords.options = `${keywords.options ?? ""} -c role=${String(role).replace(/[\s\\]/g, "\\$&")}`;
  const pairs = Object.entries({
    ...keywords,
    user: url.parameters.user ?? url.user ?? String(login),
    dbname: url.database || String(database),
  }).flatMap(([keyword, value]) => (value ? `${keyword}='${value.replace(/['\\]/g, "\\$&")}'` : []));
  const PGPASSWORD = url.password ?? url.parameters.password ?? process.env.PGPASSWORD;
  return {
    name,
    args: ["--no-password", `--dbname=${pairs.join(" ")}`, ...args],
    env: { ...process.env, PGSERVICE: undefined, PGHOSTADDR: undefined, PGPASSWORD },
  };
}

function isArchive(file: string): boolean {
  return endsOf(file).head.startsWith("PGDMP");
}

/** An archive as SQL. */
async function* unpacked(
  location: DatabaseLocation,
  file: string,
  settings: RestoreSettings,
  listFile: string,
): AsyncGenerator<Buffer> {
  const { excludeSchemas = [], keepPrivileges, detached } = settings;
  const pgRestore = (...args: string[]): Program => ({ name: "pg_restore", args: [...args, file], env: process.env });
  const args = [
    ...(keepPrivileges ? [] : ["--no-owner"]),
    ...(detached ? ["--no-privileges", "--no-subscriptions"] : []),
  ];
  if (excludeSchemas.length > 0) {
    // --exclude-schema leaves out what is in a schema, and would still create the schema itself.
    const names = excludeSchemas.flatMap((schema) => [schema, dialect.quoteName(schema)]);
    const entries = (
      await runProgram(pgRestore("--list", ...excludeSchemas.map((it) => `--exclude-schema=${it}`)), location)
    ).split("\n");
    writeFileSync(listFile, entries.filter((entry) => !names.includes(SCHEMA_ENTRY.exec(entry)?.[1] ?? "")).join("\n"));
    args.push(`--use-list=${listFile}`);
  }
  yield* outputOf(pgRestore(...args, "--file=-"), location);
}

/** The COMMIT comes only after the whole dump, so that whatever breaks off before it changes nothing. */
async function* script(
  location: DatabaseLocation,
  file: string,
  settings: RestoreSettings,
  listFile: string,
): AsyncGenerator<string | Buffer> {
  const { excludeSchemas = [], ignoreErrors, keepPrivileges, detached = false } = settings;
  const commands = await runProgram({ name: "psql", args: ["--help=commands"], env: process.env }, location);
  const mending = { lacksRestrict: !commands.includes("\\restrict"), mayStayUnfilled: detached };
  const preparation = [
    OPENING,
    refusingSplitTables(excludeSchemas),
    detached ? "" : refusingSubscriptions(excludeSchemas),
    emptying(excludeSchemas),
    keepPrivileges ? resettingPrivileges(excludeSchemas) : "",
  ];
  yield `${preparation.join("\n")}\n\\set SHOW_CONTEXT errors\n`;
  if (ignoreErrors) yield "\\set ON_ERROR_STOP off\n\\set ON_ERROR_ROLLBACK on\n";
  yield* mended(isArchive(file) ? unpacked(location, file, settings, listFile) : createReadStream(file), mending);
  // CLOSE fails unless the transaction is still ours and sound. After a failure, COMMIT would report no error.
  yield `\n\\set ON_ERROR_STOP on\n${refusingSplitTables(excludeSchemas)}\nCLOSE migrate_guard;\nCOMMIT;\n\\echo ${COMMITTED}\n`;
}

/** A sentence for each of these names that is not that of a schema in the database or in `others`. */
async function unknownSchemas(
  { using }: DatabaseLocation,
  names: readonly string[],
  others: readonly string[],
): Promise<string[]> {
  if (names.length === 0) return [];
  const own = await using((backend) => column(backend, "SELECT nspname AS name FROM pg_catalog.pg_namespace"));
  const known = [...own, ...others];
  return names
    .filter((name) => !known.includes(name) && !others.includes(dialect.quoteName(name)))
    .map((name) => `There is no schema "${printable(name)}" to leave out.${nearest(name, known)}`);
}

/** A slip in the name would have the restore replace the very schema that was meant to stay. */
async function refuseUnknownSchemas(location: DatabaseLocation, file: string, names: readonly string[]): Promise<void> {
  if (names.length === 0) return;
  const list = await runProgram({ name: "pg_restore", args: ["--list", file], env: process.env }, location);
  const inDump = list.split("\n").flatMap((entry) => SCHEMA_ENTRY.exec(entry)?.[1] ?? []);
  const [problem] = await unknownSchemas(location, names, inDump);
  if (problem) throw new MigrateError("USAGE", `${problem} Nothing was changed.`);
}

/** Without `ignoreErrors`, psql stops at the server's first error, and so never commits. After any other failure it may have. */
function explained(error: unknown, { ignoreErrors, detached, excludeSchemas = [] }: RestoreSettings): unknown {
  const message = messageOf(error);
  if (codeOf(error) !== "TOOL_FAILED" || ignoreErrors || detached || !/(^|: )ERROR: {2}/m.test(message)) return error;
  const collides = excludeSchemas.length > 0 && message.includes("pg_largeobject_metadata_oid_index");
  const cause = collides
    ? "\nA schema that is left out may use any large object, so the database keeps all of its large objects. The dump has a large object with the same id as one of them."
    : "";
  return new MigrateError("TOOL_FAILED", `${message}${cause}\nNothing was changed.`, { cause: error });
}

export const dumps: Dumps = {
  formats: ["plain", "custom"],
  hasSchemas: true,
  // The snapshot evens out the usual cases, and not such as the casts of an array of arrays.
  rewords: true,
  async dump(location, file, { format, excludeSchemas = [], keepPrivileges }) {
    const args = [
      ...[`--format=${format}`, `--file=${file}`],
      ...(keepPrivileges ? [] : ["--no-owner", "--no-privileges"]),
      // Without the quotes it is a pattern.
      ...excludeSchemas.map((schema) => `--exclude-schema=${dialect.quoteName(schema)}`),
    ];
    for (const message of await unknownSchemas(location, excludeSchemas, []))
      location.emit({ type: "warning", message });
    await runProgram(await client("pg_dump", location, args), location);
  },
  verify(file, { excludeSchemas = [] }) {
    if (isArchive(file)) return;
    verifySql(file, "pg_dump", {
      opening: /^--\r?\n-- PostgreSQL database dump\r?\n/,
      closing: /^-- PostgreSQL database dump complete\r?$/m,
      switching: /^\\connect /m,
    });
    if (excludeSchemas.length > 0)
      throw unfit(file, "is plain SQL. Schemas can be left out only when the dump is in pg_dump's custom format.");
  },
  async restore(location, file, settings) {
    await refuseUnknownSchemas(location, file, settings.excludeSchemas ?? []);
    const psql = await client("psql", location, ["--no-psqlrc", "--quiet", "--tuples-only"]);
    const output = await withTemporaryFile((list) =>
      runProgram(psql, location, script(location, file, settings, list)),
    ).catch((error: unknown) => Promise.reject(explained(error, settings)));
    if (!output.includes(COMMITTED)) throw unfit(file, "ends in the middle of a statement.");
  },
};
