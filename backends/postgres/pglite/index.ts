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

/** Makes those of the settings that this PGlite accepts. */
async function takeOn(connection: Connection, settings: Values): Promise<Values> {
  const accepted = new Map<string, string | null>();
  for (const [name, value] of settings) {
    if (await connection.send(assignments(new Map([[name, value]]))).catch(() => false)) accepted.set(name, value);
  }
  return accepted;
}
