import type { ReservedSql, Sql } from "postgres";
import type { Backend, ConnectOptions } from "../../src/engine/backend.js";
import type { DatabaseUrl } from "../../src/engine/url.js";
import { parseBoolean } from "../../src/text/boolean.js";
import { onConnectStatements } from "../on-connect.js";
import { takeTurn } from "../turns.js";
import { busyHandle } from "../values.js";
import { DirectBackend, type Parts } from "./backend.js";
import { Connection } from "./connection.js";
import { type Dialled, dial } from "./drivers/postgres-js-dial.js";
import { dialectWith } from "./dialect.js";
import { translate } from "./errors.js";
import { type Login, readLogin } from "./login.js";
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

interface Source extends Dialled, Pick<Parts, "connectAgain"> {
  /** Absent for a caller's handle. */
  url?: DatabaseUrl;
  /** The driver is known to ask the server for the type of each bound value. */
  asksTypes: boolean;
}

export async function connect(url: DatabaseUrl, options: ConnectOptions): Promise<Backend> {
  const dialled = await dial(url, options.signal, options.emit);
  return open({ ...dialled, url, asksTypes: true, connectAgain: () => connect(url, options) }, options);
}

export async function borrow(handle: Sql | ReservedSql, options: ConnectOptions): Promise<Backend> {
  if (!("reserve" in handle)) {
    const endTurn = await takeTurn(handle);
    return open({ sql: handle, release: async () => endTurn(), asksTypes: false, connectAgain: undefined }, options);
  }
  const sql = await handle.reserve().catch((error: unknown) => Promise.reject(translate(error)));
  const connectAgain = handle.options.max > 1 ? () => borrow(handle, options) : undefined;
  const asksTypes = handle.options.infer === false;
  return open({ sql, release: async () => sql.release(), asksTypes, connectAgain }, options);
}

async function open(source: Source, options: ConnectOptions): Promise<Backend> {
  const { sql, url, release: giveBack, connectAgain } = source;
  const connection = new Connection(sql, !source.asksTypes);
  let lent: Session | undefined;
  async function release(): Promise<void> {
    // A connection that is lost has no settings to get back.
    await lent?.restore().catch(() => undefined);
    await giveBack();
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
      return { connection, schema, settings, login: configured, release, connectAgain };
    }
    if (await isPooled(connection, login, url, options)) {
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
  url: DatabaseUrl | undefined,
  { lockMode, readOnly }: ConnectOptions,
): Promise<boolean> {
  if (lockMode === "session") return false;
  if (parseBoolean(url?.parameters.pgbouncer ?? "")) return true;
  // A reader loses nothing by the assumption, and a caller's pool may have no second connection to spare.
  if (!proxied || readOnly || !url) return proxied;
  return !(await keepsSessions(connection, url));
}

async function watchLiveness(connection: Connection): Promise<Values> {
  const all = new Map(Object.entries(LIVENESS));
  // The first needs PostgreSQL 14, and a server that is not on Windows.
  for (const values of [all, new Map([...all].slice(1))]) {
    if (await connection.send(assignments(values)).catch(() => false)) return values;
  }
  return new Map();
}
