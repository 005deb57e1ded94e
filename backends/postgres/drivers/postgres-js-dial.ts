import { userInfo } from "node:os";
import postgres from "postgres";
import { unlessAborted } from "../../../src/abort.js";
import type { ConnectOptions } from "../../../src/engine/backend.js";
import type { DatabaseUrl } from "../../../src/engine/url.js";
import type { Emit } from "../../../src/events.js";
import type { DriverConnection, SessionSocket } from "../driver.js";
import { reportNotice, translate } from "../errors.js";
import { addresses, driverOptions } from "../options.js";
import { preparedPassword, storedPassword } from "../password.js";
import { classify, postgresJsConnection } from "./postgres-js.js";

const GOODBYE_SECONDS = 0.5;
const CANCEL_MS = 250;

/**
 * Opens a connection of our own. Once `signal` has fired, closing it does not wait for the server's goodbye. Only with `mayRelay` can it hand
 * over its socket.
 */
export async function dial(
  url: DatabaseUrl,
  signal: AbortSignal | undefined,
  emit?: Emit,
  { mayRelay, readOnly }: Partial<Pick<ConnectOptions, "mayRelay" | "readOnly">> = {},
): Promise<DriverConnection> {
  const options = driverOptions(url);

  async function logIn(credentials: object = {}): Promise<DriverConnection> {
    const sockets = mayRelay ? (await import("./postgres-js-socket.js")).ownSockets(options) : undefined;
    const pool = postgres({
      ...options,
      ...(sockets && { socket: sockets.open }),
      ...credentials,
      // Only a migration's own use of `db.raw` needs the driver to know the types.
      ...(readOnly && { fetch_types: false }),
      onnotice: (notice) => emit && reportNotice(emit, notice),
    });
    // The server closes its side once it has freed the slot, so the next connection never counts beside this one.
    const end = (): Promise<void> =>
      pool.end({ timeout: signal?.aborted ? 0 : GOODBYE_SECONDS }).finally(sockets?.destroy);
    try {
      const sql = await pool.reserve().signal(signal);
      const driver = postgresJsConnection(sql, pool.options, async (_, unanswered) => {
        // The server does not notice that its client has gone while a query waits for a lock, and keeps the session.
        if (unanswered)
          await unlessAborted(Promise.allSettled([unanswered.cancel()]), AbortSignal.timeout(CANCEL_MS)).catch(
            () => undefined,
          );
        sql.release();
        return end();
      });
      const socket = sockets?.latest();
      async function sessionSocket(): Promise<SessionSocket> {
        if (!sockets || !socket) throw new Error("The connection was not opened with mayRelay.");
        const { pid, secret } = (
          await sql.unsafe("SELECT").catch((error: unknown) => Promise.reject(translate(classify(error))))
        ).state;
        return { socket, cancel: () => sockets.cancel(pid, secret) };
      }
      return { ...driver, sessionSocket };
    } catch (error) {
      await end();
      throw translate(classify(error));
    }
  }

  const password = preparedPassword(passwordFor(url));
  if (password === undefined) return logIn();
  // Only SCRAM prepares a password. A server that asks for another method is not sent this one.
  const method = url.parameters.require_auth ?? process.env.PGREQUIREAUTH ?? "scram-sha-256";
  return logIn({ password, require_auth: method }).catch(() => logIn());
}

function passwordFor(url: DatabaseUrl): string {
  const given = url.password || url.parameters.password || process.env.PGPASSWORD;
  if (given) return given;
  const { hosts, ports } = addresses(url);
  const [host = "localhost"] = hosts;
  try {
    const user = url.parameters.user ?? url.user ?? process.env.PGUSER ?? userInfo().username;
    const database = url.database || process.env.PGDATABASE || user;
    return storedPassword({ host: host.startsWith("/") ? "localhost" : host, port: String(ports[0]), database, user });
  } catch {
    // The process's user has no name, or may not read the file. The driver then finds no password either.
    return "";
  }
}
