import type { Backend } from "../../../../src/engine/backend.js";
import type { Reach, Reading, StatementReader } from "../../../../src/engine/scratch.js";
import { nameOf, outline, type Token, tokensOf } from "../../../../src/text/sql/tokens.js";
import { atStatementStart, firstMatch } from "../../../scratch.js";
import { combined, StoredCode } from "../../../stored-code.js";
import { dialect } from "../../dialect.js";
import { column } from "../names.js";
import { CUT_OFF } from "./cut-off.js";

const ROLES: Reach = { what: "roles" };
const DATABASES: Reach = { what: "other databases" };
/** Without the right to, GRANT and REVOKE only warn, and write the object's default privileges into its catalogue. */
const PRIVILEGES: Reach = { what: "the privileges of other databases", unenforced: true };
const SERVER: Reach = { what: "the server" };
const LINK: Reach = { what: "a link to another database", remote: true };

/** These match the outline of a statement, in which a string is a lone quote. */
const OUTSIDE: [RegExp, Reach][] = [
  [atStatementStart(/(CREATE|ALTER|DROP) (ROLE|USER(?! MAPPING)|GROUP)|(REASSIGN|DROP) OWNED/), ROLES],
  [atStatementStart(/(GRANT|REVOKE) (?![^;]*\bON\b)[^;]*\b(TO|FROM)/), ROLES],
  [atStatementStart(/(COMMENT|SECURITY)\b[^;]*\bON ROLE/), ROLES],
  [atStatementStart(/(GRANT|REVOKE)\b[^;]*\bON (DATABASE|TABLESPACE)/), PRIVILEGES],
  [atStatementStart(/(CREATE|ALTER|DROP|(COMMENT|SECURITY)\b[^;]*\bON) (DATABASE|TABLESPACE)/), DATABASES],
  [atStatementStart(/(CREATE|ALTER) (SUBSCRIPTION|SERVER)/), LINK],
  [atStatementStart(/ALTER SYSTEM|(GRANT|REVOKE)\b[^;]*\bON PARAMETER|(COMMIT|ROLLBACK) PREPARED/), SERVER],
  [
    /\b(UPDATE|INTO|DELETE FROM|TRUNCATE)( TABLE| ONLY)* (PG_CATALOG \. )?PG_(AUTH\w+|DATABASE|DB_ROLE_SETTING)\b/,
    SERVER,
  ],
  [/\bCOPY\b[^;]*\b(TO '|(TO|FROM) PROGRAM\b)/, { what: "the server's files" }],
];

const FUNCTIONS: [RegExp, Reach][] = [
  [/^(dblink|http_(get|post|put|patch|delete)$|pg_background_launch)/, LINK],
  [
    /^pg_(\w+_replication_slot|replication_slot_advance|logical_\w+|(terminate|cancel)_backend|file_\w+|stat_\w*reset\w*)$/,
    SERVER,
  ],
];

/** PostgreSQL keeps from everyone the functions that act on the whole server. Of those, these only read. */
const RESTRICTED_FUNCTIONS = `
  SELECT proname AS name FROM pg_catalog.pg_proc
  WHERE pronamespace = 'pg_catalog'::regnamespace AND proacl IS NOT NULL AND provolatile = 'v'
    AND proname !~ '^(pg_(read|ls|show|get|stat_file|current)|lo_import)'`;

/** These take SQL as a string, and run it. */
const RUNS_SQL = /^(query_to_xml\w*|ts_stat|ts_rewrite|crosstab\d?|connectby|xpath_table)$/;
const HOLDS_CODE = /^(DO|CREATE (OR REPLACE )?(FUNCTION|PROCEDURE))\b/;
const DEFINES = /^CREATE (?:OR REPLACE |CONSTRAINT |TEMP\w* |RECURSIVE )*(FUNCTION|PROCEDURE|VIEW|TRIGGER)\b/;
const RUNS_NOTHING = /^(DROP|COMMENT|GRANT|REVOKE|ALTER (FUNCTION|PROCEDURE|ROUTINE|VIEW|TRIGGER))\b/;
const WRITES = ["insert", "update", "delete", "merge", "copy", "truncate"];
const ASSEMBLED = "SQL that is assembled at run time";
const MAX_NESTING = 8;

/** The catalogues that all databases share. pg_shdepend only records who owns this database's objects. */
const SHARED_CATALOGUES = `
  SELECT oid::text AS name FROM pg_catalog.pg_class WHERE relisshared AND relkind = 'r' AND relname <> 'pg_shdepend'`;

/** This query runs before every commit, so it is given the catalogues' oids and need not search pg_class. */
function writesTo(catalogues: readonly string[]): string {
  return `
  SELECT 'the server''s catalogue ' || (SELECT relname FROM pg_catalog.pg_class WHERE oid = shared) AS what, false AS remote
  FROM pg_catalog.unnest('{${catalogues}}'::oid[]) shared
  WHERE pg_catalog.pg_stat_get_xact_tuples_inserted(shared) + pg_catalog.pg_stat_get_xact_tuples_updated(shared)
    + pg_catalog.pg_stat_get_xact_tuples_deleted(shared) > 0`;
}

const FOREIGN_WRITES = `
  SELECT 'the foreign table ' || relation::regclass AS what, true AS remote FROM pg_catalog.pg_locks
  JOIN pg_catalog.pg_foreign_table ON ftrelid = relation
  WHERE pid = pg_catalog.pg_backend_pid() AND mode = 'RowExclusiveLock'`;

/** The other databases and the tablespaces whose privileges have never been written. */
const UNWRITTEN = `
  SELECT oid::text AS name FROM pg_catalog.pg_database WHERE datacl IS NULL AND datname <> pg_catalog.current_database()
  UNION ALL SELECT oid::text FROM pg_catalog.pg_tablespace WHERE spcacl IS NULL`;

/** The definitions of the database's own routines, views and triggers, as the statements that would create them. */
const STORED = `
  WITH own AS (SELECT oid FROM pg_catalog.pg_namespace WHERE nspname !~ '^(pg_|information_schema$)')
  SELECT pg_catalog.pg_get_functiondef(p.oid) AS name FROM pg_catalog.pg_proc p
    WHERE pronamespace IN (TABLE own) AND prokind <> 'a' AND NOT EXISTS (
      SELECT FROM pg_catalog.pg_depend WHERE classid = 'pg_catalog.pg_proc'::regclass AND objid = p.oid AND deptype IN ('e', 'i'))
  UNION ALL SELECT pg_catalog.format('CREATE VIEW %I AS %s', relname, pg_catalog.pg_get_viewdef(oid))
    FROM pg_catalog.pg_class WHERE relnamespace IN (TABLE own) AND relkind IN ('v', 'm')
  UNION ALL SELECT pg_catalog.pg_get_triggerdef(oid) FROM pg_catalog.pg_trigger WHERE NOT tgisinternal`;

export async function guard(backend: Backend): Promise<StatementReader> {
  const restricted = new Set(await column(backend, RESTRICTED_FUNCTIONS));
  const unwritten = await column(backend, UNWRITTEN);
  const sharedWrites = writesTo(await column(backend, SHARED_CATALOGUES));
  const stored = new StoredCode();

  /** Reads a statement or a body, and the code in its strings. It adds each word that it sees to `mentions`. */
  function readCode(code: string, mentions: Set<string>, depth = 0): Reading {
    const tokens = [...tokensOf(code, dialect)];
    const shape = outline(code, dialect);
    const holdsCode = HOLDS_CODE.test(shape);
    let reading: Reading = {
      reach: firstMatch(OUTSIDE, shape),
      unreadable: holdsCode ? otherLanguage(tokens) : undefined,
    };
    for (const [at, token] of tokens.entries()) {
      const name = token.type === "word" || token.type === "name" ? nameOf(token) : undefined;
      if (name !== undefined) mentions.add(name);
      if (name !== undefined && tokens[at + 1]?.text === "(") {
        reading.reach ??= firstMatch(FUNCTIONS, name) ?? (restricted.has(name) ? SERVER : undefined);
        reading.unreadable ??= RUNS_SQL.test(name) ? ASSEMBLED : undefined;
      }
      if (depth > 0 && isAssembled(tokens, at)) reading.unreadable ??= ASSEMBLED;
      if (token.type === "string" && (holdsCode ? isBody(tokens, at) : isExecuted(tokens, at))) {
        const hidden = depth >= MAX_NESTING || tokens[at - 1]?.text === "&" || /^e'.*\\/is.test(token.text);
        reading = combined(
          reading,
          hidden ? { unreadable: ASSEMBLED } : readCode(contentOf(token), mentions, depth + 1),
        );
      }
    }
    if (WRITES.some((verb) => mentions.has(verb))) for (const word of [...mentions]) mentions.add(triggersOf(word));
    return reading;
  }

  function read(statement: string): Reading {
    const mentions = new Set<string>();
    const reading = readCode(statement, mentions);
    const opening = outline(statement, dialect, 8);
    const kind = DEFINES.exec(opening)?.[1];
    if (kind === undefined)
      return RUNS_NOTHING.test(opening) ? { reach: reading.reach } : combined(reading, stored.behind(mentions));
    const tokens = [...tokensOf(statement, dialect)];
    const name = kind === "TRIGGER" ? triggersOf(nameAfter(tokens, "on")) : nameAfter(tokens, kind.toLowerCase());
    stored.define(name, { ...reading, mentions });
    return {};
  }

  for (const definition of await column(backend, STORED)) read(definition);
  return {
    read,
    async reachedOutside(session) {
      const { rows } = await session.query(`${FOREIGN_WRITES} UNION ALL ${sharedWrites}`);
      const reached = rows.map(({ what, remote }): Reach => ({ what: String(what), remote: remote === true }));
      if (!reached.some(({ what }) => /pg_(database|tablespace)$/.test(what))) return reached;
      const written = await column(session, UNWRITTEN.replaceAll("IS NULL", "IS NOT NULL"));
      return written.some((oid) => unwritten.includes(oid)) ? [PRIVILEGES, ...reached] : reached;
    },
    causeOf({ engineCode, message }) {
      if (engineCode === CUT_OFF || (engineCode === "55000" && /\bhandler\b/i.test(message))) return "cut off";
      return engineCode === "42501" ? "no right" : undefined;
    },
  };
}

/** The name under which the triggers of a table are stored. Only a statement that writes rows can run them. */
function triggersOf(table: string): string {
  return table.startsWith("a trigger of ") ? table : `a trigger of ${table}`;
}

/** The last part of the qualified name that follows a keyword. */
function nameAfter(tokens: readonly Token[], keyword: string): string {
  let at = tokens.findIndex((token) => token.type === "word" && nameOf(token) === keyword) + 1;
  while (tokens[at + 1]?.text === ".") at += 2;
  const token = tokens[at];
  return token ? nameOf(token) : "";
}

const wordAt = (tokens: readonly Token[], at: number): string => tokens[at]?.text.toUpperCase() ?? "";

function isBody(tokens: readonly Token[], at: number): boolean {
  return wordAt(tokens, 0) === "DO"
    ? wordAt(tokens, at - 1) !== "LANGUAGE"
    : ["AS", "&"].includes(wordAt(tokens, at - 1));
}

function isExecuted(tokens: readonly Token[], at: number): boolean {
  const isFormat = wordAt(tokens, at - 1) === "(" && wordAt(tokens, at - 2) === "FORMAT";
  return wordAt(tokens, at - (isFormat ? 3 : 1)) === "EXECUTE";
}

/** Whether the token is PL/pgSQL's EXECUTE, of anything but one literal. */
function isAssembled(tokens: readonly Token[], at: number): boolean {
  if (wordAt(tokens, at) !== "EXECUTE" || /^(FUNCTION|PROCEDURE|ON|,)$/.test(wordAt(tokens, at + 1))) return false;
  return tokens[at + 1]?.type !== "string" || !/^(;|INTO|USING|LOOP|)$/.test(wordAt(tokens, at + 2));
}

function otherLanguage(tokens: readonly Token[]): string | undefined {
  const named = tokens.findLast((_, at) => wordAt(tokens, at - 1) === "LANGUAGE" && wordAt(tokens, at - 2) !== "(");
  const language = named?.text.replace(/['"]/g, "").toLowerCase() ?? "sql";
  return language === "sql" || language === "plpgsql" ? undefined : `code in the language ${language}`;
}

function contentOf({ text }: Token): string {
  if (!text.startsWith("$")) return text.slice(text.indexOf("'") + 1, -1).replaceAll("''", "'");
  const tag = text.indexOf("$", 1) + 1;
  return text.slice(tag, -tag);
}
