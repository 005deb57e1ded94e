import type { Backend, ConnectOptions } from "../../../src/engine/backend.js";
import { type DatabaseUrl, refuseUnknownParameters } from "../../../src/engine/url.js";
import type { Connection } from "../connection.js";
import { pgliteConnection } from "../drivers/pglite.js";
import { openBackend } from "../open.js";
import { assignments, type Values } from "../session.js";
import { openInstance } from "./instances.js";

/** The parameters that a PGlite URL may have. */
export const PARAMETERS = ["schema", "search_path"];

/** Starts PGlite on the database that a `pglite://` URL names. Closing the backend stops it again. */
export async function connect(url: DatabaseUrl, options: ConnectOptions): Promise<Backend> {
  refuseUnknownParameters(url, PARAMETERS);
  const { pglite, settings = new Map(), release } = await openInstance(url.database, options);
  const driver = pgliteConnection(pglite, options.emit, release);
  return openBackend({ driver, url, setUp: (connection) => takeOn(connection, settings) }, options);
}

/**
 * PGlite 0.2 and 0.3 set their search path only after starting. A reset of the session brings back the default, under
 * which migrations would find none of their tables and would create new ones in pg_catalog.
 */
async function startingPath(connection: Connection): Promise<Values> {
  const { reset_val } = await connection.first(
    "SELECT reset_val FROM pg_catalog.pg_settings WHERE name = 'search_path'",
  );
  return new Map(reset_val === "pg_catalog" ? [["search_path", "public"]] : []);
}

/** Makes those of the settings that this PGlite accepts. */
async function takeOn(connection: Connection, settings: Values): Promise<Values> {
  const accepted = new Map<string, string | null>();
  for (const [name, value] of [...(await startingPath(connection)), ...settings]) {
    if (await connection.send(assignments(new Map([[name, value]]))).catch(() => false)) accepted.set(name, value);
  }
  return accepted;
}
