import type { Backend } from "../../../src/engine/backend.js";
import type { Row } from "../../../src/migration.js";
import { dialect } from "../dialect.js";

const { quoteName, quoteText } = dialect;

/** A statement about a database, as the texts before and after the database's name. */
export type Property = [before: string, after: string];

/** The server stores each of these settings as a list of quoted names, which SET takes only as separate values. */
const LISTS = /^(search_path|temp_tablespaces|(local|session)_preload_libraries)$/i;

const DATABASE = `
  SELECT pg_catalog.pg_get_userbyid(datdba) AS owner, datconnlimit::text AS connections,
    (datacl IS NOT NULL)::text AS granted, pg_catalog.shobj_description(oid, 'pg_database') AS comment
  FROM pg_catalog.pg_database WHERE datname = $1`;

const SETTINGS = `
  SELECT entry, CASE WHEN setrole <> 0 THEN pg_catalog.pg_get_userbyid(setrole) END AS role
  FROM pg_catalog.pg_db_role_setting JOIN pg_catalog.pg_database d ON d.oid = setdatabase, pg_catalog.unnest(setconfig) entry
  WHERE datname = $1`;

/** The grantee 0 is PUBLIC. */
const GRANTS = `
  SELECT privilege_type AS privilege, is_grantable::text AS grantable,
    CASE WHEN grantee <> 0 THEN pg_catalog.pg_get_userbyid(grantee) END AS role
  FROM pg_catalog.pg_database, pg_catalog.aclexplode(datacl) WHERE datname = $1`;

/**
 * Lists the statements that give a copy what CREATE DATABASE … TEMPLATE leaves out: the owner, the limit on connections,
 * the comment, the settings and the grants of the database itself.
 */
export async function propertiesOf(admin: Backend, database: string): Promise<Property[]> {
  const select = async (query: string): Promise<Row[]> => (await admin.query(query, { values: [database] })).rows;
  const [{ owner, connections, granted, comment } = {}] = await select(DATABASE);
  const ownerName = quoteName(String(owner));
  const properties: Property[] = [["ALTER DATABASE ", ` OWNER TO ${ownerName}`]];
  if (connections !== "-1") properties.push(["ALTER DATABASE ", ` CONNECTION LIMIT ${connections}`]);
  if (typeof comment === "string") properties.push(["COMMENT ON DATABASE ", ` IS ${quoteText(comment)}`]);
  for (const { entry, role } of await select(SETTINGS)) {
    const subject = role ? `ALTER ROLE ${quoteName(String(role))} IN DATABASE ` : "ALTER DATABASE ";
    properties.push([subject, ` SET ${assignment(String(entry))}`]);
  }
  if (granted === "true") properties.push(["REVOKE ALL ON DATABASE ", ` FROM PUBLIC, ${ownerName}`]);
  for (const { privilege, grantable, role } of await select(GRANTS)) {
    const grantee = (role ? quoteName(String(role)) : "PUBLIC") + (grantable === "true" ? " WITH GRANT OPTION" : "");
    properties.push([`GRANT ${privilege} ON DATABASE `, ` TO ${grantee}`]);
  }
  return properties;
}

/** Turns a stored `name=value` into what follows SET. */
function assignment(entry: string): string {
  const [name = "", value = ""] = entry.split(/=(.*)/s);
  const values = LISTS.test(name)
    ? [...value.matchAll(/"((?:[^"]|"")*)"|[^\s,]+/g)].map(([bare, quoted]) => quoted?.replaceAll('""', '"') ?? bare)
    : [value];
  return `${name.split(".").map(quoteName).join(".")} = ${values.map(quoteText).join(", ") || "''"}`;
}
