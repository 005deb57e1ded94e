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
import { chooseSchema } from "./schema.js";
import { borrowedSession, configuredSession, ownSession, type Session, type Values } from "./session.js";

/** A connection that a driver has opened or borrowed, and what else the driver can get. */
export interface Source extends Partial<Pick<Parts, "connectAgain" | "hasSpare">> {
  driver: DriverConnection;
  /** The URL of a connection of our own. It is absent for a caller's handle. */
  url?: DatabaseUrl;
  /** Opens a bare second connection, which shows whether a proxy keeps a session for each client. */
  dialAgain?(signal: AbortSignal): Promise<DriverConnection>;
  /** Makes settings on a connection of our own. It resolves to them, and they are made again after each migration. */
  setUp?(connection: Connection): Promise<Values>;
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
      const { schema, searchPath } = await chooseSchema(connection, url, options);
      const settings = new Map(searchPath === undefined ? [] : [["search_path", searchPath]]);
      const configured = statements.length > 0 ? await readLogin(connection) : login;
      return { connection, schema, settings, login: configured, release, connectAgain, hasSpare };
    }
    if (await isPooled(connection, login, source, options)) {
      return await openPooled(connection, { login, statements, readParts, emit: options.emit });
    }
    const ours = (await source.setUp?.(connection)) ?? new Map();
    const bare = url ? ownSession(connection, identity, ours) : await borrowedSession(connection, identity);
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
