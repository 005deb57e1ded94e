import type { Backend } from "../../../src/engine/backend.js";
import { column, quoteWhole } from "./names.js";

/** The columns for a locale differ between releases, so each row is read as JSON. */
const CATALOG_ROW = "SELECT pg_catalog.to_jsonb(d)::text AS name FROM pg_catalog.pg_database d WHERE datname = $1";

/** Resolves to the clauses of CREATE DATABASE that give a new database the owner, encoding and locale of this one. */
export async function clausesLike(backend: Backend, name: string): Promise<string | undefined> {
  const { quoteText } = backend.dialect;
  async function localeOf(database: string): Promise<string | undefined> {
    const [json] = await column(backend, CATALOG_ROW, database);
    if (json === undefined) return undefined;
    const { encoding, datcollate, datctype, datlocprovider, daticulocale, datlocale = daticulocale } = JSON.parse(json);
    const provider = { i: "icu ICU_LOCALE", b: "builtin BUILTIN_LOCALE" }[String(datlocprovider)];
    const basics = `ENCODING ${Number(encoding)} LC_COLLATE ${quoteText(datcollate)} LC_CTYPE ${quoteText(datctype)}`;
    if (datlocprovider === undefined) return basics;
    return `${basics} LOCALE_PROVIDER ${provider ? `${provider} ${quoteText(datlocale)}` : "libc"}`;
  }
  const [locale, usual] = [await localeOf(name), await localeOf("template1")];
  const ownership = "SELECT pg_catalog.pg_get_userbyid(datdba) AS name FROM pg_catalog.pg_database WHERE datname = $1";
  const [owner] = await column(backend, ownership, name);
  return owner && `OWNER ${quoteWhole(owner)}${locale === usual ? "" : ` TEMPLATE template0 ${locale}`}`;
}

/** A database without a list of privileges has the default ones. The grantee 0 is PUBLIC. */
const ACCESS = `
  WITH d AS (SELECT * FROM pg_catalog.pg_database WHERE datname = $1)
  SELECT name FROM (
    SELECT 1 AS turn, pg_catalog.format('REVOKE ALL ON DATABASE %I FROM PUBLIC', datname) AS name
    FROM d WHERE datacl IS NOT NULL
    UNION ALL
    SELECT 2, pg_catalog.format('GRANT %s ON DATABASE %I TO %s%s', privilege_type, datname,
      CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::pg_catalog.regrole::text END,
      CASE WHEN is_grantable THEN ' WITH GRANT OPTION' END)
    FROM d, pg_catalog.aclexplode(datacl) WHERE grantee <> datdba
    UNION ALL
    SELECT 3, pg_catalog.format('ALTER DATABASE %I CONNECTION LIMIT %s', datname, datconnlimit)
    FROM d WHERE datconnlimit >= 0
  ) statements ORDER BY turn`;

/** Resolves to the statements that give a new database of this name the grants and the connection limit of this one. */
export function accessLike(backend: Backend, name: string): Promise<string[]> {
  return column(backend, ACCESS, name);
}

const SETTINGS = `
  SELECT pg_catalog.split_part(setting, '=', 1)
    || CASE setrole WHEN 0 THEN '' ELSE ' for ' || setrole::pg_catalog.regrole::text END AS name
  FROM pg_catalog.pg_db_role_setting JOIN pg_catalog.pg_database d ON d.oid = setdatabase, pg_catalog.unnest(setconfig) setting
  WHERE datname = $1 ORDER BY 1`;

/** Names the settings that belong to a database. Their values are left out, since one may be a secret. */
export function settingsOf(backend: Backend, name: string): Promise<string[]> {
  return column(backend, SETTINGS, name);
}
