import type { Backend, ConnectOptions } from "../../src/engine/backend.js";
import type { DatabaseUrl } from "../../src/engine/url.js";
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

/** The schema in which a run keeps its history, and the search path on which its migrations build. */
export interface SchemaChoice {
  schema: NonNullable<Backend["schema"]>;
  /** The search path for the migrations, or undefined if they run with the session's own. */
  searchPath: string | undefined;
}

export async function chooseSchema(
  connection: Connection,
  url: DatabaseUrl | undefined,
  options: ConnectOptions,
): Promise<SchemaChoice> {
  // As in yoyo, the URL's schema is a search path. The option is one name, taken as it is.
  const inUrl = (url?.parameters.schema ?? url?.parameters.search_path) || undefined;
  // pogo writes "public" for every project, so a schema in the URL says more.
  if (options.searchPath !== undefined && (options.schema !== undefined || !url?.parameters.schema)) {
    const former = options.schema ?? (await firstOf(connection, inUrl));
    return pogoChoice(connection, options.searchPath, former, options.schema !== undefined);
  }
  const name = options.schema ?? options.historySchema ?? (await firstOf(connection, inUrl));
  return {
    schema: schemaNamed(connection, name),
    searchPath: options.schema === undefined ? inUrl : quoteName(options.schema),
  };
}

/** The schema that holds the history under this search path, or under the session's own. */
async function firstOf(connection: Connection, searchPath: string | undefined): Promise<string> {
  const found = searchPath === undefined ? await connection.first(DEFAULT_SCHEMA) : { path: searchPath };
  return typeof found.name === "string" ? found.name : firstSchema(namesIn(String(found.path)));
}

/**
 * pogo runs `SET search_path TO` with its setting as written, so names fold to lower case and commas make a list.
 * Release 0.1.0 kept the history in `former` instead: the setting as one name if it was `named`, and otherwise the
 * session's own schema. A history that is there stays there, and the tables beside it stay on the path.
 */
async function pogoChoice(
  connection: Connection,
  written: string,
  former: string,
  named: boolean,
): Promise<SchemaChoice> {
  const path = namesIn(written);
  const first = firstSchema(path);
  const choice = (name: string, names: readonly string[]): SchemaChoice => ({
    schema: { ...schemaNamed(connection, name), searchPath: written },
    searchPath: names.map(quoteName).join(", "),
  });
  if (former === first) return choice(first, path);
  const rows = await connection.send(
    `SELECT n.nspname AS name, c.relname AS history FROM pg_catalog.pg_namespace n
       LEFT JOIN pg_catalog.pg_class c ON c.relnamespace = n.oid AND c.relname IN ('_migrate_version', '_pogo_migration')
     WHERE n.nspname IN (${[former, ...path].map(quoteText).join(", ")})`,
  );
  const has = (schema: string, table?: string): boolean =>
    rows.some(({ name, history }) => name === schema && (table === undefined || history === table));
  if (named) {
    // pogo's own --create-schema takes the setting for one name too.
    const isOnlyMatch = has(former) && !path.some((name) => has(name));
    return has(former, "_migrate_version") || isOnlyMatch ? choice(former, [former]) : choice(first, path);
  }
  const stays = has(former, "_migrate_version") && !has(first, "_migrate_version") && !has(first, "_pogo_migration");
  return stays ? choice(former, [...path, former]) : choice(first, path);
}

export function schemaNamed(connection: Connection, name: string): SchemaChoice["schema"] {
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

export function namesIn(searchPath: string): string[] {
  return [...searchPath.matchAll(/(["'])((?:(?!\1).|\1\1)*)\1|[^\s,]+/gs)].map(([bare, quote = "", quoted]) =>
    quoted === undefined ? bare.replace(/[A-Z]/g, (it) => it.toLowerCase()) : quoted.replaceAll(quote + quote, quote),
  );
}

function firstSchema(names: readonly string[]): string {
  return names.find((name) => name !== "$user") ?? "";
}
