import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer, type Socket } from "node:net";
import { join } from "node:path";
import type { Relay, RelayOptions } from "../../../src/engine/relay.js";
import { MigrateError } from "../../../src/errors.js";
import { takeTurn } from "../../turns.js";
import type { Connection } from "../connection.js";
import type { SessionSocket } from "../driver.js";
import { RUN_LOCKS } from "../lock.js";
import { currentValues } from "../session.js";
import { Client } from "./client.js";
import { Conversation } from "./conversation.js";
import type { Executor } from "./executor.js";
import { close } from "./frames.js";
import { transactionEnded } from "./pipeline.js";
import { Server } from "./server.js";
import { initialSettings, Settings } from "./settings.js";
import type { Shared } from "./shared.js";
import { WRITING_LEVELS } from "./transaction.js";

/** A socket is named after a port, though it has none. */
const PORT = "5432";
const SERVICE = "migrate";
const REPORTED = [
  ...["server_version", "server_encoding", "client_encoding", "application_name", "is_superuser", "TimeZone"],
  ...["session_authorization", "DateStyle", "IntervalStyle", "integer_datetimes", "standard_conforming_strings"],
];

const TRIPWIRE = "migrate_relay_tripwire";
/**
 * A commit computes the rows of each cursor WITH HOLD, and this cursor's row is an error. So while the cursor is open,
 * the server itself fails any commit of the runner's transaction.
 */
const SET_TRIPWIRE = `DECLARE ${TRIPWIRE} CURSOR WITH HOLD FOR
  SELECT ('a migration cannot commit its transaction' || pg_catalog.left(pg_catalog.random()::text, 0))::int`;
const TRANSACTION_ID = "SELECT pg_catalog.txid_current()::text AS id";
const WHERE = `SELECT pg_catalog.current_database() AS database, session_user::text AS login,
  pg_catalog.pg_backend_pid() AS pid, (${RUN_LOCKS}) AS locks`;

const TWO_TRANSACTIONS =
  "The migration used a second connection while its first had uncommitted work. All of a migration's connections share one " +
  "session, so commit or roll back on the first connection before using the second.";

/** Opens a socket in `options.folder`, and serves each connection to it on the session of `connection`. */
export async function openRelay(
  connection: Connection,
  session: SessionSocket,
  options: RelayOptions & Pick<Shared, "observe">,
): Promise<Relay> {
  const { folder, managed } = options;
  const where = await connection.first(WHERE);
  const [database, user, processId] = [String(where.database), String(where.login), Number(where.pid)];
  const reported = await currentValues(connection, REPORTED);
  const initial = await initialSettings(connection);
  const address = addressOf(folder, database, user);
  const listener = createServer().listen(join(folder, `.s.PGSQL.${PORT}`));
  await once(listener, "listening");
  let transactionId: unknown;
  let levels: string | undefined;
  try {
    if (managed) {
      transactionId = (await connection.first(`${SET_TRIPWIRE}; ${TRANSACTION_ID}`)).id;
      levels = String((await connection.first(WRITING_LEVELS)).count);
    }
  } catch (error) {
    listener.close();
    throw error;
  }

  const server = new Server(session);
  for (const [name, value] of reported) if (value !== null) server.reported.set(name, value);
  const greeting = { database, processId, reported: new Map(server.reported) };
  const settings = new Settings(connection, server, initial, options.observe);
  const [broken, closing] = [new AbortController(), new AbortController()];
  const served = new Map<Socket, Promise<void>>();
  let last: Executor | undefined;

  async function turnOf(executor: Executor, serial: number): Promise<() => void> {
    const endTurn = await takeTurn(server);
    // A connection that closes out of turn has no savepoint, and only gives up its names.
    if (executor.isLeaving) return endTurn;
    try {
      broken.signal.throwIfAborted();
      if (last && last !== executor && !(await last.standAside(levels)))
        throw new MigrateError("MIGRATION_FAILED", TWO_TRANSACTIONS);
      last = executor;
      await settings.giveTo(serial);
      return endTurn;
    } catch (error) {
      endTurn();
      throw error;
    }
  }

  const shared: Shared = { ...options, server, settings, closing: closing.signal };
  async function serve(socket: Socket, serial: number): Promise<void> {
    const client = new Client(socket, server);
    if (await client.greet(greeting)) await new Conversation(client, shared, turnOf, serial).serve();
  }
  listener.on("connection", (socket) => {
    const serving = serve(
      socket.on("error", () => {}),
      served.size,
    ).catch((error: unknown) => broken.abort(error));
    // asyncpg waits for the server to close its side.
    served.set(
      socket,
      serving.finally(() => socket.destroySoon()),
    );
  });

  async function handBack(): Promise<void> {
    closing.abort();
    listener.close();
    for (const socket of served.keys()) socket.destroy();
    await server.cancel();
    await Promise.all(served.values());
    await server.send([close("portal", TRIPWIRE)], () => {});
    await server.sync();
    if (!broken.signal.aborted) await settings.giveBack();
  }

  return {
    ...address,
    broken: broken.signal,
    async close() {
      await handBack()
        .catch((error: unknown) => broken.abort(error))
        .finally(() => server.detach());
      broken.signal.throwIfAborted();
      if (server.encoding !== "utf8") await connection.send("SET client_encoding = 'UTF8'");
      if (managed && (await connection.first(TRANSACTION_ID)).id !== transactionId) throw transactionEnded();
      if ((await connection.first(WHERE)).locks !== where.locks)
        throw new MigrateError("LOCK_LOST", "The migration released the run's lock, as pg_advisory_unlock_all() does.");
    },
  };
}

/** Leads libpq and asyncpg to the socket, whether they are given the URL, the service's name or nothing. */
function addressOf(folder: string, database: string, user: string): Pick<Relay, "url" | "environment"> {
  const serviceFile = join(folder, "pg_service.conf");
  writeFileSync(serviceFile, `[${SERVICE}]\nhost=${folder}\nport=${PORT}\ndbname=${database}\nuser=${user}\n`);
  const [host, name, login] = [folder, database, user].map(encodeURIComponent);
  return {
    url: `postgresql:///${name}?host=${host}&port=${PORT}&user=${login}`,
    environment: {
      ...{ PGHOST: folder, PGPORT: PORT, PGDATABASE: database, PGUSER: user },
      ...{ PGSERVICE: SERVICE, PGSERVICEFILE: serviceFile, PGSYSCONFDIR: folder },
      // No such file exists, so the drivers do not fall back on the user's own passwords.
      PGPASSFILE: join(folder, "no-passwords"),
    },
  };
}
