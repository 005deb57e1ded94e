import type { Dialect } from "../../src/engine/backend.js";
import type { Directives } from "../../src/migration.js";
import type { Statement } from "../../src/text/sql/split.js";
import type { BlockTracker, StatementKind } from "../../src/text/sql/syntax.js";
import { nameOf, outline, tokensOf } from "../../src/text/sql/tokens.js";

/** The pragmas that belong to a connection and not to the file, and that can be read back. */
export const CONNECTION_PRAGMAS = [
  ...["foreign_keys", "busy_timeout", "legacy_alter_table", "recursive_triggers", "ignore_check_constraints"],
  ...["query_only", "reverse_unordered_selects", "automatic_index", "trusted_schema", "writable_schema"],
  ...["cache_size", "synchronous", "temp_store", "secure_delete", "locking_mode"],
];

const SESSION = new RegExp(
  `^(ATTACH|DETACH|PRAGMA (\\w+ \\. )?(defer_foreign_keys|case_sensitive_like|${CONNECTION_PRAGMAS.join("|")}))\\b`,
  "i",
);

/** As in sqlite3_complete(), a trigger runs up to an END that follows a semicolon. */
function trackTrigger(): BlockTracker {
  let seen = 0;
  let previous = "";
  let inTrigger = false;
  return (token) => {
    if (++seen <= 3 && token === "TRIGGER" && /^(CREATE|TEMP|TEMPORARY)$/.test(previous)) inTrigger = true;
    else if (previous === ";" && token === "END") inTrigger = false;
    previous = token;
    return inTrigger;
  };
}

function classify(head: string): StatementKind {
  if (/^BEGIN\b/.test(head)) return "begin";
  if (/^(COMMIT|END)\b/.test(head)) return "commit";
  if (/^ROLLBACK\b(?!( TRANSACTION)? TO)/.test(head)) return "rollback";
  if (SESSION.test(head)) return "session";
  return /^(PRAGMA|VACUUM)\b/.test(head) ? "other" : "atomic";
}

/** A PRAGMA statement in its parts. The schema and the name are in lower case. */
export interface Pragma {
  schema: string;
  name: string;
  value: string | undefined;
}

/** Parses a PRAGMA statement. The result is undefined for any other statement. */
export function parsePragma(statement: string): Pragma | undefined {
  if (!/^PRAGMA\b/i.test(statement)) return undefined;
  const words = [...tokensOf(statement, dialect)].map((it) =>
    it.type === "string" ? it.text.slice(1, -1) : nameOf(it),
  );
  const [schema = "main", , name = "", , value] = words[2] === "." ? words.slice(1) : ["main", ...words];
  return { schema, name, value };
}

/** Whether a pragma's value means true. */
export function isOn(value: string): boolean {
  return /^(on|yes|true|0*[1-9]\d*)$/i.test(value);
}

/** The sqlite3 shell runs a pragma above a file's own BEGIN outside the transaction, where it takes effect. */
function impliedDirectives(statements: readonly Statement[]): Directives {
  let foreignKeys: boolean | undefined;
  for (const { kind, text } of statements) {
    if (kind === "begin") return foreignKeys === undefined ? {} : { foreignKeys };
    const pragma = parsePragma(text);
    if (!pragma) break;
    if (pragma.name === "foreign_keys" && pragma.value !== undefined) foreignKeys = isOn(pragma.value);
  }
  return {};
}

export const dialect: Dialect = {
  transactionalDdl: true,
  quotes: { "`": "`", "[": "]" },
  trackBlocks: (firstWord) => (firstWord === "CREATE" ? trackTrigger() : undefined),
  clientCommand: /^\.$/,
  classify,
  impliedDirectives,
  refusesTransaction: (statement) =>
    /^(VACUUM\b|PRAGMA (\w+ \. )?(SYNCHRONOUS [=(]|JOURNAL_MODE [=(] WAL\b))/.test(outline(statement, dialect, 8)),
  quoteName: (name) => `"${name.replaceAll('"', '""')}"`,
  quoteText: (text) => `'${text.replaceAll("'", "''")}'`,
  placeholder: () => "?",
  identity: "SELECT '' AS login, NULL AS db, 'main' AS home",
  now: "CAST(strftime('%s', 'now') AS INTEGER)",
  timestampText: (column) => `CAST(${column} AS TEXT)`,
};
