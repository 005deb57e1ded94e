import type { Backend } from "../../src/backend.js";
import { MigrateError } from "../../src/errors.js";
import type { Connection } from "./connection.js";
import { dialect } from "./dialect.js";

const { quoteName, quoteText } = dialect;

/**
 * The schema of the history, where the server's defaults decide it. A migration can change those, by creating
 * the schema "$user" or with ALTER DATABASE, so a history that this user already has wins over the current schema.
 */
const DEFAULT_SCHEMA = `
  SELECT coalesce((
    SELECT n.nspname FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
    WHERE (SELECT source FROM pg_catalog.pg_settings WHERE name = 'search_path') NOT IN ('client', 'session')
      AND (n.nspname = pg_catalog.current_schema() OR pg_catalog.pg_get_userbyid(c.relowner) = current_user)
      AND (c.relname = '_yoyo_version' AND n.nspname = ANY (pg_catalog.current_schemas(false))
        OR c.relname IN ('_migrate_version', '_pogo_migration') AND n.nspname = 'public')
    ORDER BY pg_catalog.array_position(pg_catalog.current_schemas(false), n.nspname) LIMIT 1
  ), pg_catalog.current_schema()) AS name, pg_catalog.current_setting('search_path') AS path`;

/** With a `searchPath`, its first schema holds the history. */
export async function historySchema(
  connection: Connection,
  searchPath: string | undefined,
): Promise<NonNullable<Backend["schema"]>> {
  const found = searchPath === undefined ? await connection.first(DEFAULT_SCHEMA) : { path: searchPath };
  const name = typeof found.name === "string" ? found.name : firstSchema(String(found.path));
  // The server would cut a longer name short, and two tenants could then share one schema.
  if (name === "" || Buffer.byteLength(name) > 63) {
    throw new MigrateError("SCHEMA_ERROR", `A schema needs a name of 1 to 63 bytes, which "${name}" is not.`);
  }
  return {
    name,
    exists: async () =>
      (await connection.send(`SELECT 1 FROM pg_catalog.pg_namespace WHERE nspname = ${quoteText(name)}`)).length > 0,
    async create() {
      await connection.send(`CREATE SCHEMA ${quoteName(name)}`);
    },
    async drop() {
      await connection.send(`DROP SCHEMA ${quoteName(name)}`);
    },
  };
}

function firstSchema(searchPath: string): string {
  const names = [...searchPath.matchAll(/"((?:[^"]|"")*)"|[^\s,]+/g)].map(
    ([bare, quoted]) => quoted?.replaceAll('""', '"') ?? bare.replace(/[A-Z]/g, (letter) => letter.toLowerCase()),
  );
  return names.find((name) => name !== "$user") ?? "";
}
