import type { Row } from "../../src/migration.js";
import type { Statement } from "../../src/text/sql/split.js";
import { runOnConnect } from "../on-connect.js";
import type { Connection } from "./connection.js";
import { dialect } from "./dialect.js";

const { quoteName, quoteText } = dialect;

/** Server settings by name. Null is a setting's default. */
export type Values = ReadonlyMap<string, string | null>;

/** Undoes what a migration leaves behind in its session. */
export interface Session {
  /** Notes one of a migration's statements. Call it with each, before the statement runs. */
  observe(statement: string): Promise<void>;
  /** Makes the session as it was when it was captured. */
  restore(): Promise<void>;
  /** Gives statements that do what `restore` does, and are safe in a transaction. It is absent if restoring takes more. */
  restoration?(): string[];
}

type Scope = "session" | "transaction";

/** Returns a statement that makes these settings. */
export function assignments(values: Values, scope: Scope = "session"): string {
  const calls = [...values].map(([name, value]) => assignment(name, value === null ? "NULL" : quoteText(value), scope));
  return `SELECT ${calls.join(", ")}`;
}

/** Returns an expression that gives a setting the value of another expression. */
export function assignment(name: string, expression: string, scope: Scope): string {
  const call = `pg_catalog.set_config(${quoteText(name)}, ${expression}, ${scope === "transaction"})`;
  // CockroachDB refuses to set this one, even to the value that it has.
  if (name !== "session_authorization") return call;
  return `CASE WHEN ${currentValue(name)} <> ${expression} THEN ${call} END`;
}

function currentValue(name: string): string {
  // In PGlite this setting is empty until it is set, and resetting it empties it without changing the user.
  if (name === "session_authorization") return "session_user::text";
  return `pg_catalog.current_setting(${quoteText(name)}, true)`;
}

/** Reads these settings from the session. */
export async function currentValues(connection: Connection, names: readonly string[]): Promise<Values> {
  return valuesIn(await connection.first(`SELECT ${settingColumns(names)}`), names);
}

/** Returns a select list of these settings, whose row `valuesIn` reads. */
export function settingColumns(names: readonly string[]): string {
  return names.map((name, index) => `${currentValue(name)} AS v${index}`).join(", ");
}

/** Reads the settings from a row that `settingColumns` has selected. */
export function valuesIn(row: Row, names: readonly string[]): Values {
  return new Map(names.map((name, index) => [name, row[`v${index}`] === null ? null : String(row[`v${index}`])]));
}

/** The settings that say who the session acts as. Their order matters, since a change of the first resets the second. */
export const IDENTITY = ["session_authorization", "role"];

/** DISCARD ALL, less the parts that would drop the advisory lock. */
const DISCARD = ["RESET ALL", "CLOSE ALL", "DEALLOCATE ALL", "UNLISTEN *", "DISCARD TEMP", "DISCARD SEQUENCES"];

/** What ALTER DATABASE and ALTER ROLE give a new session: for each setting, the most specific entry. */
const DEFAULTS = `
  SELECT DISTINCT ON (name) entry, lower(split_part(entry, '=', 1)) AS name
  FROM pg_catalog.pg_db_role_setting, unnest(setconfig) AS entry
  WHERE setdatabase IN (0, (SELECT oid FROM pg_catalog.pg_database WHERE datname = current_database()))
    AND setrole IN (0, (SELECT oid FROM pg_catalog.pg_roles WHERE rolname = session_user))
  ORDER BY name, setrole = 0, setdatabase = 0`;

/**
 * Takes on the defaults that are not among the `known` entries, as far as any user may set them. pg_settings lists
 * neither a custom setting, whose name has a dot, nor a setting that this user may not even read.
 */
function newDefaults(known: readonly string[]): string {
  return `
    SELECT pg_catalog.set_config(defaults.name, substr(entry, length(defaults.name) + 2), false)
    FROM (${DEFAULTS}) AS defaults LEFT JOIN pg_catalog.pg_settings s ON lower(s.name) = defaults.name
    WHERE entry <> ALL (ARRAY[${known.map(quoteText).join(", ")}]::text[]) AND defaults.name <> 'client_encoding'
      AND coalesce(s.context = 'user' AND s.source <> 'client', defaults.name LIKE '%.%')`;
}

/**
 * Returns the session of a connection of our own, which can simply be wiped. `ours` are the settings that were made on
 * it.
 */
export function ownSession(connection: Connection, identity: Values, ours: Values): Session {
  /** Absent until a statement may change the defaults. */
  let adoption: string | undefined;
  const [first, last] = [assignments(identity), assignments(ours)];
  const restoration = (): string[] => [first, ...DISCARD, ...(adoption ? [adoption] : []), last];
  return {
    restoration,
    async observe(statement) {
      if (adoption || !/^(ALTER\s+(DATABASE|ROLE|USER)|DO)\b/i.test(statement) || !/\bSET\b/i.test(statement)) return;
      adoption = newDefaults((await connection.send(DEFAULTS)).map(({ entry }) => String(entry)));
    },
    async restore() {
      await connection.send(restoration().join("; "));
    },
  };
}

const STATE = `
  SELECT 'setting' AS kind, name, pg_catalog.current_setting(name) AS value
  FROM pg_catalog.pg_settings WHERE source = 'session' AND name NOT LIKE 'transaction%'
  UNION ALL SELECT 'table', relname, NULL FROM pg_catalog.pg_class
  WHERE relnamespace = pg_catalog.pg_my_temp_schema() AND relkind = 'r'
  UNION ALL SELECT 'statement', name, NULL FROM pg_catalog.pg_prepared_statements WHERE from_sql`;

/** A name with a dot, as in SET app.tenant. Such settings are in no catalogue, and RESET ALL would lose the caller's. */
const CUSTOM_SETTING = /(?:^(?:RE)?SET\s+(?:SESSION\s+)?|\bset_config\s*\(\s*')(\w+\.[\w.]+)/gi;

function customSettingsIn(statement: string): string[] {
  return [...statement.matchAll(CUSTOM_SETTING)].map(([, name = ""]) => name);
}

/** Resolves to the settings that were made in this session, by these statements or otherwise. */
export async function sessionValues(connection: Connection, statements: readonly Statement[]): Promise<Values> {
  const listed = (await connection.send(STATE))
    .filter(({ kind }) => kind === "setting")
    .map(({ name }) => String(name));
  return currentValues(connection, [...listed, ...statements.flatMap(({ text }) => customSettingsIn(text))]);
}

/**
 * Makes the `settings` and runs `on_connect`, now and after each restore, so that every migration starts as on a new
 * connection.
 */
export async function configuredSession(
  connection: Connection,
  bare: Session,
  settings: Values,
  statements: readonly Statement[],
): Promise<Session> {
  if (settings.size + statements.length === 0) return bare;
  async function configure(): Promise<void> {
    if (settings.size > 0) await connection.send(assignments(settings));
    await runOnConnect(statements, (text) => bare.observe(text).then(() => connection.send(text)));
  }
  await configure();
  return { observe: bare.observe, restore: () => bare.restore().then(configure) };
}

/** Resolves to the session of a caller's connection, in which exactly what a migration changed is put back. */
export async function borrowedSession(connection: Connection, identity: Values): Promise<Session> {
  async function read(): Promise<Record<"setting" | "table" | "statement", Map<string, string | null>>> {
    const rows = await connection.send(STATE);
    const of = (wanted: string): Map<string, string | null> =>
      new Map(rows.filter(({ kind }) => kind === wanted).map(({ name, value }) => [String(name), String(value)]));
    return { setting: of("setting"), table: of("table"), statement: of("statement") };
  }
  const before = await read();
  return {
    async observe(statement) {
      for (const name of customSettingsIn(statement)) {
        if (!before.setting.has(name))
          before.setting.set(name, (await currentValues(connection, [name])).get(name) ?? null);
      }
    },
    async restore() {
      await connection.send(assignments(identity));
      const now = await read();
      const added = (kind: keyof typeof now): string[] =>
        [...now[kind].keys()].filter((name) => !before[kind].has(name));
      const changed = [...before.setting].filter(([name, value]) => now.setting.get(name) !== value);
      const steps = [
        assignments(new Map([...added("setting").map((name) => [name, null] as const), ...changed])),
        ...added("table").map((name) => `DROP TABLE IF EXISTS pg_temp.${quoteName(name)} CASCADE`),
        ...added("statement").map((name) => `DEALLOCATE ${quoteName(name)}`),
      ];
      await connection.send(steps.join("; "));
    },
  };
}
