import type { Backend } from "../../../../src/engine/backend.js";
import type { Model } from "../../../../src/engine/scratch.js";
import { LOGIN_NAME } from "../../../../src/engine/scratch-names.js";
import { dialect } from "../../dialect.js";
import { column } from "../names.js";

const { quoteName, quoteText } = dialect;

/** What ALTER DATABASE and ALTER ROLE give this login in this database, the most specific last. */
const DEFAULTS = `
  SELECT entry AS name FROM pg_catalog.pg_db_role_setting, pg_catalog.unnest(setconfig) AS entry
  WHERE setdatabase IN (0, (SELECT oid FROM pg_catalog.pg_database WHERE datname = pg_catalog.current_database()))
    AND setrole IN (0, (SELECT oid FROM pg_catalog.pg_roles WHERE rolname = session_user))
  ORDER BY setrole <> 0, setdatabase <> 0`;

/** The settings that change what a migration's SQL means, and those with a dot, which applications define. */
const MEANINGFUL =
  /^(search_path|datestyle|intervalstyle|timezone|standard_conforming_strings|check_function_bodies|default_text_search_config)$|\./i;

const ROLES = `
  SELECT rolname AS name, pg_catalog.concat_ws(' ', 'CREATE ROLE', pg_catalog.quote_ident(rolname),
    CASE WHEN rolsuper THEN 'SUPERUSER' END, CASE WHEN rolcreaterole THEN 'CREATEROLE' END,
    CASE WHEN rolcreatedb THEN 'CREATEDB' END, CASE WHEN rolbypassrls THEN 'BYPASSRLS' END) AS creation
  FROM pg_catalog.pg_roles WHERE rolname !~ '^pg_'`;

export async function readModel(backend: Backend): Promise<Model> {
  // The columns of pg_database differ between releases, so the row is read whole.
  const { rows } = await backend.query(
    `SELECT session_user AS login, current_user AS owner, pg_catalog.to_jsonb(d)::text AS database,
       pg_catalog.pg_encoding_to_char(encoding) AS encoding,
       pg_catalog.current_setting('server_version_num')::int / 10000 AS release
     FROM pg_catalog.pg_database d WHERE datname = pg_catalog.current_database()`,
  );
  const { login, owner, database, encoding, release } = rows[0] ?? {};
  const settings = (await column(backend, DEFAULTS))
    .map((entry) => [entry.slice(0, entry.indexOf("=")).toLowerCase(), entry.slice(entry.indexOf("=") + 1)] as const)
    .filter(([name]) => MEANINGFUL.test(name));
  return {
    release: `PostgreSQL ${release}`,
    login: String(login),
    owner: String(owner),
    locale: localeClauses({ ...JSON.parse(String(database)), encoding }),
    settings: Object.fromEntries(settings),
    roles: (await backend.query(ROLES)).rows
      .map(({ name, creation }) => ({ name: String(name), creation: String(creation) }))
      .filter(({ name }) => !LOGIN_NAME.test(name)),
    extensions: await column(backend, "SELECT extname AS name FROM pg_catalog.pg_extension WHERE extname <> 'plpgsql'"),
  };
}

/** Returns the clauses of CREATE DATABASE for a row of pg_database, whose `encoding` is a name. */
export function localeClauses(row: Record<string, string | null | undefined>): string {
  const provider = { i: "icu", b: "builtin" }[row.datlocprovider ?? ""];
  const clauses = {
    ENCODING: row.encoding,
    LC_COLLATE: row.datcollate,
    LC_CTYPE: row.datctype,
    LOCALE_PROVIDER: provider,
    [provider === "builtin" ? "BUILTIN_LOCALE" : "ICU_LOCALE"]: row.datlocale ?? row.daticulocale,
    ICU_RULES: row.daticurules,
  };
  return Object.entries(clauses)
    .flatMap(([clause, value]) => (value ? `${clause} ${quoteText(value)}` : []))
    .join(" ");
}

/**
 * Returns the model's settings for another database or login. "$user" in the search path keeps meaning the model's
 * owner.
 */
export function settingsOf({ settings, owner }: Model): Model["settings"] {
  const path = settings.search_path?.replace(/"\$user"|\$user\b/g, () => quoteName(owner));
  return { ...settings, ...(path !== undefined && { search_path: path }) };
}

/** Gives a database the model's settings. */
export async function applySettings(admin: Backend, database: string, model: Model): Promise<void> {
  for (const [name, value] of Object.entries(settingsOf(model))) {
    const setting = name.split(".").map(quoteName).join(".");
    // Only FROM CURRENT takes a list as it was stored. A user may lack the right to set an application's setting.
    const copy = `BEGIN
      PERFORM pg_catalog.set_config(${quoteText(name)}, ${quoteText(value)}, true);
      ALTER DATABASE ${database} SET ${setting} FROM CURRENT;
    EXCEPTION WHEN insufficient_privilege OR undefined_object OR invalid_parameter_value THEN NULL; END`;
    await admin.query(`DO ${quoteText(copy)}`);
  }
}

export async function offers(backend: Backend, extensions: readonly string[]): Promise<boolean> {
  const available = await column(backend, "SELECT name FROM pg_catalog.pg_available_extensions");
  return extensions.every((name) => available.includes(name));
}

/** Returns the statements that give a private server the model's roles. The model's own two may do anything here. */
export function imitation({ roles, login, owner }: Model, password: string): string[] {
  const own = [...new Set([login, owner])].filter((name) => name !== "postgres");
  return [
    ...roles.filter(({ name }) => name !== "postgres" && !own.includes(name)).map(({ creation }) => creation),
    ...own.map((name) => `CREATE ROLE ${quoteName(name)} SUPERUSER LOGIN PASSWORD ${quoteText(password)}`),
  ];
}
