import type { Backend } from "../../../../src/engine/backend.js";
import type { Reach, Reading, StatementReader } from "../../../../src/engine/scratch.js";
import type { Row } from "../../../../src/migration.js";
import { nameOf, outline, type Token, tokensOf } from "../../../../src/text/sql/tokens.js";
import { atStatementStart, firstMatch } from "../../../scratch.js";
import { combined, StoredCode } from "../../../stored-code.js";
import { dialect } from "../../dialect.js";

/** The storage engines whose tables are those of another server. */
const REMOTE_ENGINES = "'FEDERATED', 'CONNECT', 'SPIDER', 'SPHINX', 'S3'";
const DATABASES: Reach = { what: "other databases" };
const REMOTE_TABLE: Reach = { what: "a table of another server", remote: true };

/** These match the outline of a statement, in which a string is a lone quote. */
const OUTSIDE: [RegExp, Reach][] = [
  [/\bENGINE\W*(FEDERATED|CONNECT|SPIDER|SPHINX|S3)|\bCONNECTION (= )?'/, REMOTE_TABLE],
  [
    atStatementStart(
      /(CREATE( OR REPLACE)?|ALTER|DROP|RENAME) (USER|ROLE)|GRANT|REVOKE|(?<!\) )SET (PASSWORD|DEFAULT ROLE)/,
    ),
    { what: "users and roles" },
  ],
  [
    atStatementStart(
      /(CREATE( OR REPLACE)?|DROP) (DATABASE|SCHEMA|SERVER|TABLESPACE)|ALTER SERVER|USE(?! (INDEX|KEY))/,
    ),
    DATABASES,
  ],
  [atStatementStart(/ALTER (DATABASE|SCHEMA)(?! (DEFAULT|CHARACTER|CHARSET|COLLATE|COMMENT)\b)/), DATABASES],
  [
    /(\bSET|,) (@ @ )?(GLOBAL|PERSIST\w*) (\. )?(\w+|") (: )?=|\bSET GLOBAL TRANSACTION\b|\bSONAME '/,
    { what: "the server's settings" },
  ],
  [
    /(^|; |\b(BEGIN|ATOMIC|THEN|ELSE|DO|LOOP|REPEAT) )(FLUSH|KILL|SHUTDOWN|RESET|PURGE|BINLOG|(UN)?INSTALL|CHANGE (MASTER|REPLICATION)|(START|STOP) (ALL )?(SLAVE|REPLICA)S?)\b/,
    { what: "the server" },
  ],
  [/\bINTO (OUTFILE|DUMPFILE)\b/, { what: "the server's files" }],
];

const CONDITION = /(?:SQLSTATE (?:VALUE )?'|NOT FOUND|\S+)/.source;
const CHARACTERISTIC = /(?:NOT )?DETERMINISTIC|COMMENT '|(?:LANGUAGE|CONTAINS|NO) SQL|\w+ SQL DATA|SQL SECURITY \w+/
  .source;
/** The clauses that another statement follows with no semicolon. The last is the head of a procedure. */
const LEADS_STATEMENT = new RegExp(
  String.raw`\bSET STATEMENT [^;]*? FOR |\bHANDLER FOR ${CONDITION}(?: , ${CONDITION})* ` +
    String.raw`|\bPROCEDURE [^(;]*\((?:[^()]|\([^()]*\))*\) (?:(?:${CHARACTERISTIC}) )*`,
  "g",
);

/** These reserved words begin a statement wherever they stand, unless they follow a dot or an at sign. */
const RESERVED_VERB =
  /(?<= )(?<!(?:[.@]|SHOW) )(?:GRANT|REVOKE|KILL|PURGE|USE|(?:CREATE(?: OR REPLACE)?|ALTER|DROP) (?:DATABASE|SCHEMA))(?= )/g;

/** An outline with a semicolon before each statement that stands inside another. A string may be prose, and not code. */
function punctuated(shape: string, isCode: boolean): string {
  const led = shape.replace(LEADS_STATEMENT, "$&; ");
  return isCode ? led.replace(RESERVED_VERB, "; $&") : led;
}

/** The strings in these may be SQL that is prepared and run. */
const MAY_HOLD_SQL = /^(SET|CALL|BEGIN|IF|SELECT .* INTO @)\b/;
/** The first word for a kind of object is the kind that is defined: a later one may be a column's name. */
const DEFINED_KIND = /^(?:CREATE|ALTER) .*?\b(TABLE|VIEW|INDEX|TRIGGER|FUNCTION|PROCEDURE|EVENT)\b/;
const LEADS_PROSE = / COMMENT$|^MESSAGE_TEXT =$/i;
/** One literal, or a choice of two, as conditional DDL usually has. */
const LITERAL = /['"]|IF \( (?!.* , @).* , ['"] , ['"] \)/.source;
const SETS_LITERAL = new RegExp(String.raw`^SET @ (\w+) (?:: )?= (?:${LITERAL}|\( SELECT (?:${LITERAL}) \))$`);
/** What follows each PREPARE … FROM and EXECUTE IMMEDIATE. */
const DYNAMIC = /\b(?:PREPARE \S+ FROM|EXECUTE IMMEDIATE) (.*?)(?= ;| USING\b|$)/g;
const ASSEMBLED = "SQL that is assembled at run time";

/** The errors of a missing privilege. The driver has no name for some of MariaDB's. */
const NO_RIGHT =
  /DENIED|^ER_(BINLOG_CREATE_ROUTINE_NEED_SUPER|NO_SUCH_USER|CANT_CREATE_USER_WITH_GRANT)$|^(1698|1959)$/;

async function names(backend: Backend, sql: string): Promise<string[]> {
  return (await backend.query(sql)).rows.map(({ name }) => String(name));
}

export function remoteEngines(backend: Backend): Promise<string[]> {
  const usable = `support IN ('YES', 'DEFAULT') AND engine IN (${REMOTE_ENGINES})`;
  return names(backend, `SELECT engine AS name FROM information_schema.engines WHERE ${usable}`);
}

/** The databases that the user can see, in lower case. */
async function databaseNames(backend: Backend): Promise<Set<string>> {
  const all = await names(backend, "SELECT schema_name AS name FROM information_schema.schemata");
  return new Set(all.map((name) => name.toLowerCase()).filter((name) => name !== "information_schema"));
}

/** Even where it may be a table's name: the two cannot be told apart without the catalogue. */
function databaseNamed(tokens: readonly Token[], databases: ReadonlySet<string>): Reach | undefined {
  const qualifier = tokens.find((token, index) => tokens[index + 1]?.text === "." && databases.has(nameOf(token)));
  return qualifier && { what: `the database ${nameOf(qualifier)}` };
}

function possibleSql(shape: string, tokens: readonly Token[]): string[] {
  const kind = DEFINED_KIND.exec(shape.slice(0, 1000))?.[1];
  const runsSql = kind === "PROCEDURE" || kind === "EVENT" || /\b(PREPARE|EXECUTE)\b/.test(shape);
  if (!runsSql && !MAY_HOLD_SQL.test(shape.slice(0, 1000))) return [];
  const isProse = (index: number): boolean => LEADS_PROSE.test(`${tokens[index - 2]?.text} ${tokens[index - 1]?.text}`);
  return tokens
    .filter(({ text }, index) => /^['"]/.test(text) && !isProse(index))
    .map(({ text }) =>
      text.slice(1, -1).replace(/\\(.)|''/gs, (_, escaped = "'") => (/[nrt]/.test(escaped) ? " " : escaped)),
    );
}

export async function guard(backend: Backend): Promise<StatementReader> {
  const databases = await databaseNames(backend);
  for (const own of await names(backend, "SELECT DATABASE() AS name")) databases.delete(own.toLowerCase());
  const stored = new StoredCode();
  /** The variable that the statement before has given a literal, which has been read as SQL. */
  let literal: string | undefined;
  /** The reading of that literal. */
  let previous: Reading = {};
  const prepared = new Map<string, Reading>();

  function readCode(code: string, mentions: Set<string>, readable: readonly string[], isCode = true): Reading {
    const tokens = [...tokensOf(code, dialect)];
    const shape = outline(code, dialect);
    for (const token of tokens) if (token.type === "word" || token.type === "name") mentions.add(nameOf(token));
    const assembled = [...shape.matchAll(DYNAMIC)].some(([, source = ""]) => !["'", ...readable].includes(source));
    const own: Reading = {
      reach: firstMatch(OUTSIDE, punctuated(shape, isCode)) ?? databaseNamed(tokens, databases),
      unreadable: assembled ? ASSEMBLED : undefined,
    };
    return possibleSql(shape, tokens).reduce((all, text) => combined(all, readCode(text, mentions, [], false)), own);
  }

  const procedures = `SELECT routine_name AS name, routine_definition AS code FROM information_schema.routines
    WHERE routine_schema = DATABASE() AND routine_type = 'PROCEDURE'`;
  for (const { name, code } of (await backend.query(procedures)).rows) {
    const mentions = new Set<string>();
    const reading =
      code === null ? { unreadable: "code that this user cannot read" } : readCode(`BEGIN ${code}`, mentions, []);
    stored.define(String(name).toLowerCase(), { ...reading, mentions });
  }

  return {
    read(statement) {
      const mentions = new Set<string>();
      const opening = outline(statement, dialect, 200);
      const direct = readCode(statement, mentions, literal ? [`@ ${literal}`] : []);
      const own = /^(PREPARE|EXECUTE IMMEDIATE)\b/.test(opening) ? combined(direct, previous) : direct;
      const reading = mentions.has("call") ? combined(own, stored.behind(mentions)) : own;
      literal = opening.startsWith("SET ") ? SETS_LITERAL.exec(outline(statement, dialect))?.[1] : undefined;
      const [, verb, handle = ""] = /^(PREPARE|EXECUTE) (\S+)/.exec(opening) ?? [];
      if (verb === "PREPARE") prepared.set(handle, reading);
      previous = literal ? reading : {};
      if (verb === "EXECUTE" && prepared.has(handle)) return prepared.get(handle) ?? {};
      if (DEFINED_KIND.exec(opening)?.[1] !== "PROCEDURE") return reading;
      // Only a procedure can hold SQL that is assembled at run time, and that matters once it is called.
      const tokens = [...tokensOf(statement, dialect)];
      const from = tokens.findIndex((token) => nameOf(token) === "procedure");
      const name = tokens.find((_, at) => at > from && tokens[at + 1]?.text === "(");
      if (name) stored.define(nameOf(name), { ...reading, mentions });
      return { reach: reading.reach };
    },
    causeOf: ({ engineCode = "" }) => (NO_RIGHT.test(engineCode) ? "no right" : undefined),
  };
}

/** The server writes the database's own name into every view and `nextval()` default, and a dump leaves it out again. */
const STORED_CODE = [
  "SELECT 'trigger' AS kind, trigger_name AS name, action_statement AS code FROM information_schema.triggers WHERE trigger_schema",
  "SELECT 'routine' AS kind, routine_name AS name, routine_definition AS code FROM information_schema.routines WHERE routine_schema",
  "SELECT 'event' AS kind, event_name AS name, event_definition AS code FROM information_schema.events WHERE event_schema",
  "SELECT 'view' AS kind, table_name AS name, REPLACE(view_definition, CONCAT('`', table_schema, '`.'), '') AS code FROM information_schema.views WHERE table_schema",
  "SELECT 'table' AS kind, table_name AS name, REPLACE(column_default, CONCAT('`', table_schema, '`.'), '') AS code FROM information_schema.columns WHERE column_default LIKE '%`.`%' AND table_schema",
];

/** Only its definition says which tables a MERGE table reads and writes. Those of its own database have no qualifier. */
async function mergeTables(backend: Backend): Promise<Row[]> {
  const query = `SELECT table_name AS name FROM information_schema.tables
    WHERE table_schema = DATABASE() AND engine = 'MRG_MyISAM'`;
  const tables: Row[] = [];
  for (const name of await names(backend, query)) {
    const [definition] = (await backend.query(`SHOW CREATE TABLE ${dialect.quoteName(name)}`)).rows;
    tables.push({ kind: "table", name, code: / UNION=.*/.exec(String(definition?.["Create Table"]))?.[0] });
  }
  return tables;
}

export async function leadsOutside(backend: Backend): Promise<Reach | undefined> {
  const [remote] = await names(
    backend,
    `SELECT table_name AS name FROM information_schema.tables WHERE table_schema = DATABASE() AND engine IN (${REMOTE_ENGINES})`,
  );
  if (remote) return { what: `the table ${remote} is another server's`, remote: true };
  const databases = await databaseNames(backend);
  const objects = [await mergeTables(backend)];
  for (const query of STORED_CODE) objects.push((await backend.query(`${query} = DATABASE()`)).rows);
  for (const { kind, name, code } of objects.flat()) {
    const named = databaseNamed([...tokensOf(String(code), dialect)], databases);
    if (named) return { what: `the ${kind} ${name} names ${named.what}` };
  }
  return undefined;
}
