import postgres, { type ReservedSql, type Sql } from "postgres";
import type { Backend, ConnectOptions } from "../../src/backend.js";
import { parseBoolean } from "../../src/config/boolean.js";
import type { DatabaseUrl } from "../../src/config/url.js";
import { onConnectStatements } from "../on-connect.js";
import { takeTurn } from "../turns.js";
import { busyHandle } from "../values.js";
import { DirectBackend, type Parts } from "./backend.js";
import { Connection } from "./connection.js";
import { dialect } from "./dialect.js";
import { translate } from "./errors.js";
import { driverOptions } from "./options.js";
import { openPooled } from "./pooled.js";
import { historySchema } from "./schema.js";
import {
  assignments,
  borrowedSession,
  configuredSession,
  currentValues,
  IDENTITY,
  ownSession,
  type Session,
  type Values,
} from "./session.js";

/** With these the server notices a dead client within a minute or so, even in mid-statement, and frees its lock. */
const LIVENESS = {
  client_connection_check_interval: "1000",
  tcp_keepalives_idle: "30",
  tcp_keepalives_interval: "10",
  tcp_keepalives_count: "3",
};

const GOODBYE_SECONDS = 0.5;

interface Source extends Pick<Parts, "release" | "connectAgain"> {
  sql: ReservedSql;
  /** Absent for a caller's handle. */
  url?: DatabaseUrl;
}

export async function connect(url: DatabaseUrl, options: ConnectOptions): Promise<Backend> {
  const pool = postgres({
    ...driverOptions(url),
    onnotice: ({ severity, message }) =>
      options.emit({ type: severity === "WARNING" ? "warning" : "notice", message: String(message) }),
  });
  // The server closes its side once it has freed the slot, so the next connection never counts beside this one.
  const end = (): Promise<void> => pool.end({ timeout: options.signal?.aborted ? 0 : GOODBYE_SECONDS });
  const sql = await pool
    .reserve()
    .signal(options.signal)
    .catch(async (error: unknown) => {
      await end();
      throw translate(error);
    });
  const release = (): Promise<void> => {
    sql.release();
    return end();
  };
  return open({ sql, url, release, connectAgain: () => connect(url, options) }, options);
}

export async function borrow(handle: Sql | ReservedSql, options: ConnectOptions): Promise<Backend> {
  if (!("reserve" in handle)) {
    const endTurn = await takeTurn(handle);
    return open({ sql: handle, release: async () => endTurn(), connectAgain: undefined }, options);
  }
  const sql = await handle.reserve().catch((error: unknown) => Promise.reject(translate(error)));
  const connectAgain = handle.options.max > 1 ? () => borrow(handle, options) : undefined;
  return open({ sql, release: async () => sql.release(), connectAgain }, options);
}

async function open({ sql, url, release: giveBack, connectAgain }: Source, options: ConnectOptions): Promise<Backend> {
  const connection = new Connection(sql);
  let lent: Session | undefined;
  async function release(): Promise<void> {
    // A connection that is lost has no settings to get back.
    await lent?.restore().catch(() => undefined);
    await giveBack();
  }
  try {
    if (!url && (await connection.inTransaction())) throw busyHandle();
    // As in yoyo, the URL's schema is a search path. The option is one name, taken as it is.
    const inUrl = url?.parameters.schema ?? url?.parameters.search_path;
    const searchPath = options.schema === undefined ? inUrl || undefined : dialect.quoteName(options.schema);
    const settings = new Map(searchPath === undefined ? [] : [["search_path", searchPath]]);
    const statements = onConnectStatements(options, dialect);
    const login = await currentValues(connection, IDENTITY);
    const home = options.schema ?? options.historySchema;
    const readParts = async (): Promise<Parts> => ({
      connection,
      schema: await historySchema(connection, home === undefined ? searchPath : dialect.quoteName(home)),
      identity: statements.length > 0 ? await currentValues(connection, IDENTITY) : login,
      settings,
      release,
      connectAgain,
    });
    if (options.lockMode !== "session" && (await isPooled(connection, url))) {
      return await openPooled(connection, { login, statements, readParts, emit: options.emit });
    }
    const liveness = url && !options.readOnly ? await watchLiveness(connection) : new Map();
    const bare = url ? ownSession(connection, login, liveness) : await borrowedSession(connection, login);
    if (!url && statements.length > 0) lent = bare;
    const session = await configuredSession(connection, bare, statements);
    return new DirectBackend(await readParts(), session);
  } catch (error) {
    await release();
    throw error;
  }
}

/** A pooler makes up the process id that it announces at start-up. */
async function isPooled(connection: Connection, url: DatabaseUrl | undefined): Promise<boolean> {
  if (parseBoolean(url?.parameters.pgbouncer ?? "")) return true;
  const result = await connection.send("SELECT pg_catalog.pg_backend_pid() AS pid");
  return result[0]?.pid !== result.state.pid;
}

async function watchLiveness(connection: Connection): Promise<Values> {
  const all = new Map(Object.entries(LIVENESS));
  // The first needs PostgreSQL 14, and a server that is not on Windows.
  for (const values of [all, new Map([...all].slice(1))]) {
    if (await connection.send(assignments(values)).catch(() => false)) return values;
  }
  return new Map();
}
