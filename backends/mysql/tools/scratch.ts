import type { Backend } from "../../../src/backend.js";
import type { DatabaseUrl } from "../../../src/config/url.js";
import type { Row } from "../../../src/migration.js";
import type { Fence, ScratchDatabase } from "../../../src/scratch/contract.js";
import { nameOf, outline, type Token, tokensOf } from "../../../src/sql/tokens.js";
import { atStatementStart, cannotCreate, firstMatch, MadeRoles, SCRATCH_NAME, scratchName } from "../../scratch.js";
import { dialect } from "../dialect.js";

const OUTSIDE: [RegExp, string][] = [
  [
    atStatementStart(/(CREATE( OR REPLACE)?|ALTER|DROP|RENAME) (USER|ROLE)|GRANT|REVOKE|SET (PASSWORD|DEFAULT ROLE)/),
    "users and roles",
  ],
  [
    atStatementStart(/(CREATE( OR REPLACE)?|DROP) (DATABASE|SCHEMA|SERVER|TABLESPACE)|USE(?! (INDEX|KEY))/),
    "other databases",
  ],
  [atStatementStart(/ALTER (DATABASE|SCHEMA)(?! (DEFAULT|CHARACTER|CHARSET|COLLATE|COMMENT)\b)/), "other databases"],
  [/\bENGINE\W*(FEDERATED|CONNECT|SPIDER)/, "other databases"],
  [/(\bSET|,) (@ @ )?(GLOBAL|PERSIST\w*) (\. )?\w+ (: )?=|\bSONAME '/, "the server's settings"],
  [
    /(^|; |\bBEGIN )(FLUSH|KILL|SHUTDOWN|RESET|PURGE|(UN)?INSTALL|CHANGE (MASTER|REPLICATION)|(START|STOP) (SLAVE|REPLICA))\b/,
    "the server",
  ],
  [/\bINTO (OUTFILE|DUMPFILE)\b/, "the server's files"],
];

/** The strings in these may be SQL that is prepared and run. */
const MAY_HOLD_SQL = /^(SET|PREPARE|EXECUTE|CALL|BEGIN|IF|SELECT .* INTO @)\b/;
/** The first word for a kind of object is the kind that is defined: a later one may be a column's name. */
const DEFINED_KIND = /^(?:CREATE|ALTER) .*?\b(TABLE|VIEW|INDEX|TRIGGER|FUNCTION|PROCEDURE|EVENT)\b/;
const LEADS_PROSE = / COMMENT$|^MESSAGE_TEXT =$/i;

/** Even where it may be a table's name: the two cannot be told apart without the catalogue. */
function databaseNamed(tokens: readonly Token[], databases: ReadonlySet<string>): string | undefined {
  const qualifier = tokens.find((token, index) => tokens[index + 1]?.text === "." && databases.has(nameOf(token)));
  return qualifier && `the database ${nameOf(qualifier)}`;
}

function possibleSql(statement: string, tokens: readonly Token[]): string[] {
  const opening = outline(statement, dialect, 200);
  const kind = DEFINED_KIND.exec(opening)?.[1];
  if (!MAY_HOLD_SQL.test(opening) && kind !== "PROCEDURE" && kind !== "EVENT") return [];
  const isProse = (index: number): boolean => LEADS_PROSE.test(`${tokens[index - 2]?.text} ${tokens[index - 1]?.text}`);
  return tokens.filter(({ text }, index) => /^['"]/.test(text) && !isProse(index)).map(({ text }) => text.slice(1, -1));
}

function reachesOutside(statement: string, databases: ReadonlySet<string>): string | undefined {
  const tokens = [...tokensOf(statement, dialect)];
  return (
    databaseNamed(tokens, databases) ??
    firstMatch(OUTSIDE, outline(statement, dialect)) ??
    possibleSql(statement, tokens)
      .map((text) => reachesOutside(text, databases))
      .find(Boolean)
  );
}

async function databaseNames(backend: Backend): Promise<Set<string>> {
  const { rows } = await backend.query("SELECT schema_name AS name FROM information_schema.schemata");
  return new Set(rows.map(({ name }) => String(name).toLowerCase()).filter((it) => it !== "information_schema"));
}

export async function fence(backend: Backend): Promise<Fence> {
  const databases = await databaseNames(backend);
  return { reachesOutside: (statement) => reachesOutside(statement, databases) };
}

/** The server writes the database's own name into every view, and a dump leaves it out again. */
const STORED_CODE = [
  "SELECT 'trigger' AS kind, trigger_name AS name, action_statement AS code FROM information_schema.triggers WHERE trigger_schema",
  "SELECT 'routine' AS kind, routine_name AS name, routine_definition AS code FROM information_schema.routines WHERE routine_schema",
  "SELECT 'event' AS kind, event_name AS name, event_definition AS code FROM information_schema.events WHERE event_schema",
  "SELECT 'view' AS kind, table_name AS name, REPLACE(view_definition, CONCAT('`', table_schema, '`.'), '') AS code FROM information_schema.views WHERE table_schema",
];

export async function leadsOutside(backend: Backend): Promise<string | undefined> {
  const databases = await databaseNames(backend);
  for (const query of STORED_CODE) {
    for (const { kind, name, code } of (await backend.query(`${query} = DATABASE()`)).rows) {
      const named = databaseNamed([...tokensOf(String(code), dialect)], databases);
      if (named) return `the ${kind} ${name} names ${named}`;
    }
  }
  return undefined;
}

export async function createScratch(
  server: DatabaseUrl | undefined,
  open: () => Promise<Backend>,
): Promise<ScratchDatabase> {
  const admin = await open();
  const select = async (sql: string): Promise<Row[]> => (await admin.query(sql)).rows;
  // Whoever may not read this table may not make users either.
  const users = (): Promise<Row[]> =>
    select("SELECT CONCAT(QUOTE(user), '@', QUOTE(host)) AS account, user AS name, host AS host FROM mysql.user").catch(
      () => [],
    );
  const name = scratchName();
  try {
    if (!server) throw new Error("there is no URL");
    // While this lock is held the database is in use. Any other was left by a process that was killed.
    await admin.query(`DO GET_LOCK('${name}', 0)`);
    const existing = await select(
      "SELECT schema_name AS name, IS_FREE_LOCK(LEFT(schema_name, 32)) AS free FROM information_schema.schemata",
    );
    for (const other of existing.filter((it) => it.free && SCRATCH_NAME.test(String(it.name)))) {
      await admin.query(`DROP DATABASE IF EXISTS ${other.name}`).catch(() => undefined);
    }
    const databases = await databaseNames(admin);
    const made = new MadeRoles((await users()).map(({ account }) => String(account)));
    const [like] = await select("SELECT @@collation_database AS collation");
    await admin.query(`CREATE DATABASE ${name} COLLATE ${like?.collation}`);
    return {
      url: { ...server, database: name },
      reachesOutside(statement) {
        made.observe(statement);
        return reachesOutside(statement, databases);
      },
      async drop() {
        try {
          await admin.query(`DROP DATABASE IF EXISTS ${name}`);
          for (const user of (await users()).filter((it) => made.isOurs(String(it.account), String(it.name)))) {
            // A role of MariaDB's has no host.
            await admin.query(
              user.host === "" ? `DROP ROLE ${dialect.quoteName(String(user.name))}` : `DROP USER ${user.account}`,
            );
          }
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
