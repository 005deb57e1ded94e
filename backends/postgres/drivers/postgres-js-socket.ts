import { once } from "node:events";
import { connect, isIP, type Socket } from "node:net";
import { connect as connectTls } from "node:tls";
import type { Options } from "postgres";
import { DatabaseError } from "../../../src/errors.js";
import { disconnection } from "../errors.js";
import { cancelRequest, SSL_REQUEST } from "../messages.js";

const CANCEL_TIMEOUT_MS = 5000;

type Address = { path: string } | { host: string; port: number };
type DriverOptions = Options<Record<string, never>>;
/** The driver's type for a socket. Node's sockets serve, though the overloads of their `end` do not match it. */
type DriverSocket = Awaited<ReturnType<NonNullable<DriverOptions["socket"]>>>;
type TlsChoice = Pick<DriverOptions, "ssl" | "sslnegotiation">;

/** Opens the sockets of one postgres.js connection, which has no way to hand over a socket that it opened itself. */
export interface OwnSockets {
  /** The value for the driver's `socket` option. */
  open: NonNullable<DriverOptions["socket"]>;
  /** Returns the socket that was opened last. Once the driver has logged in, that is the session's. */
  latest(): Socket | undefined;
  /** Asks the server to cancel what the session with this key is running. */
  cancel(processId: number, secret: number): Promise<void>;
  /** Closes the sockets that are still open, such as one whose server has never answered. */
  destroy(): void;
}

export function ownSockets(tls: TlsChoice): OwnSockets {
  const opened: Socket[] = [];
  let latest: Socket | undefined;
  let address: Address;

  async function dial(signal?: AbortSignal): Promise<Socket> {
    const plain = connect({ ...address, noDelay: true, signal });
    // An "error" event without a listener would end the process. The socket's "close" event follows it.
    opened.push(plain.on("error", () => {}));
    try {
      await once(plain, "connect");
      return await secured(plain, "host" in address ? address.host : undefined, tls);
    } catch (error) {
      plain.destroy();
      throw error;
    }
  }

  return {
    async open({ path }, host, port) {
      address = path ? { path } : { host, port };
      latest = await dial();
      // This keeps the driver from asking the server for TLS again.
      return Object.assign(latest, { negotiated: true }) as DriverSocket;
    },
    latest: () => latest,
    async cancel(processId, secret) {
      const socket = await dial(AbortSignal.timeout(CANCEL_TIMEOUT_MS));
      // The server closes the connection once it has acted on the request.
      await once(socket.end(cancelRequest(processId, secret)).resume(), "close");
    },
    destroy() {
      for (const socket of opened) socket.destroy();
    },
  };
}

/** Negotiates TLS as postgres.js would with the same options. */
async function secured(plain: Socket, host: string | undefined, { ssl, sslnegotiation }: TlsChoice): Promise<Socket> {
  if (!ssl) return plain;
  const isDirect = sslnegotiation === "direct";
  if (!isDirect && !(await agreesToTls(plain))) {
    if (ssl === "prefer") return plain;
    throw new DatabaseError("The server does not support SSL connections", { engineCode: "SSL_NOT_SUPPORTED" });
  }
  const secure = connectTls({
    socket: plain,
    host,
    servername: host && !isIP(host) ? host : undefined,
    ...(typeof ssl === "object" ? ssl : { rejectUnauthorized: false }),
    ...(isDirect && { ALPNProtocols: ["postgresql"] }),
  });
  await once(secure, "secureConnect");
  return secure.on("error", () => {});
}

function agreesToTls(plain: Socket): Promise<boolean> {
  return new Promise((resolve, reject) => {
    plain.once("close", () => reject(disconnection()));
    plain.once("data", (answer: Buffer) => resolve(answer.toString("latin1", 0, 1) === "S"));
    plain.write(SSL_REQUEST);
  });
}
