import type { Backend, ConnectOptions } from "../../src/engine/backend.js";
import type { DatabaseUrl } from "../../src/engine/url.js";
import { parseBoolean } from "../../src/text/boolean.js";
import { onConnectStatements } from "../on-connect.js";
import { busyHandle } from "../values.js";
import { DirectBackend } from "./backend.js";
import { Connection } from "./connection.js";
import { dialectWith } from "./dialect.js";
import type { DriverConnection } from "./driver.js";
import { type Login, readLogin } from "./login.js";
import type { Parts } from "./parts.js";
import { openPooled } from "./pooled.js";
import { keepsSessions } from "./pooler.js";
import { findPlace } from "./schema.js";
import { assignments, borrowedSession, configuredSession, ownSession, type Session, type Values } from "./session.js";

/** With these the server notices a dead client within a minute or so, even in mid-statement, and frees its lock. */
const LIVENESS = {
  client_connection_check_interval: "1000",
  tcp_keepalives_idle: "30",
  tcp_keepalives_interval: "10",
  tcp_keepalives_count: "3",
};

/** A connection that a driver has opened or borrowed, and what else the driver can get. */
export interface Source extends Partial<Pick<Parts, "connectAgain" | "hasSpare">> {
  driver: DriverConnection;
  /** The URL of a connection of our own. It is absent for a caller's handle. */
  url?: DatabaseUrl;
  /** Opens a bare second connection, which shows whether a proxy keeps a session for each client. */
  dialAgain?(signal: AbortSignal): Promise<DriverConnection>;
}

/** Makes a backend of a driver's connection. If that fails, the connection is released. */
export async function openBackend(source: Source, options: ConnectOptions): Promise<Backend> {
  const { driver, url, connectAgain, hasSpare = () => true } = source;
  const connection = new Connection(driver);
  let lent: Session | undefined;
  async function release(): Promise<void> {
    // A connection that is lost has no settings to get back.
    await lent?.restore().catch(() => undefined);
    await connection.release();
  }
  try {
    if (!url && (await connection.inTransaction())) throw busyHandle();
    const login = await readLogin(connection);
    const { identity, patience } = login;
    const statements = onConnectStatements(options, dialectWith(login.backslashEscapes));
    async function readParts(): Promise<Parts> {
      const { schema, searchPath } = await findPlace(connection, url, options);
      const settings = new Map(searchPath === undefined ? [] : [["search_path", searchPath]]);
      const configured = statements.length > 0 ? await readLogin(connection) : login;
      return { connection, schema, settings, login: configured, release, connectAgain, hasSpare };
    }
    if (await isPooled(connection, login, source, options)) {
      return await openPooled(connection, { login, statements, readParts, emit: options.emit });
    }
    const liveness = url && !options.readOnly ? await watchLiveness(connection) : new Map();
    const bare = url ? ownSession(connection, identity, liveness) : await borrowedSession(connection, identity);
    if (!url && statements.length + patience.size > 0) lent = bare;
    const session = await configuredSession(connection, bare, patience, statements);
    return new DirectBackend(await readParts(), session);
  } catch (error) {
    await release();
    throw error;
  }
}

/** Whether each transaction may reach another session. In doubt it may, which is safe to assume of any server. */
async function isPooled(
  connection: Connection,
  { proxied }: Login,
  { url, dialAgain }: Source,
  { lockMode, readOnly }: ConnectOptions,
): Promise<boolean> {
  if (lockMode === "session") return false;
  if (parseBoolean(url?.parameters.pgbouncer ?? "")) return true;
  // A reader loses nothing by the assumption, and a caller's pool may have no second connection to spare.
  if (!proxied || readOnly || !dialAgain) return proxied;
  return !(await keepsSessions(connection, dialAgain));
}

async function watchLiveness(connection: Connection): Promise<Values> {
  const all = new Map(Object.entries(LIVENESS));
  // The first needs PostgreSQL 14, and a server that is not on Windows.
  for (const values of [all, new Map([...all].slice(1))]) {
    if (await connection.send(assignments(values)).catch(() => false)) return values;
  }
  return new Map();
}
