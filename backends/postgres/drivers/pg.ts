import type { EventEmitter } from "node:events";
import { Socket } from "node:net";
import type { Duplex } from "node:stream";
import { whileRunning } from "../../../src/abort.js";
import type { Backend, ConnectOptions } from "../../../src/engine/backend.js";
import { MigrateError } from "../../../src/errors.js";
import type { DriverConnection } from "../driver.js";
import { disconnection, isFromServer, type Notice, reportNotice, translate } from "../errors.js";
import { openBackend } from "../open.js";
import { cancellable } from "./cancel.js";
import { type Takeover, takeOver } from "./take-over.js";
import { type Exchange, wireOver } from "./wire.js";

/** The parts of a `pg` Client that this driver uses. pg has no public way to ask whether a client is connected. */
interface Client extends EventEmitter {
  constructor: { new (config: object): Client; Query: new (config: object) => { callback(): void } };
  connection: EventEmitter & { stream: Duplex; startup(): void; cancel(processId: unknown, secret: unknown): void };
  host: string;
  port: number;
  ssl: unknown;
  sslNegotiation?: string;
  processID: number | null;
  secretKey: unknown;
  _connecting: boolean;
  _connected: boolean;
  _ending: boolean;
  connect(): Promise<unknown>;
  query(query: unknown): unknown;
}

/** The parts of a `pg` Pool that this driver uses. */
interface Pool {
  options: { max: number; stream?: unknown };
  ending: boolean;
  totalCount: number;
  idleCount: number;
  waitingCount: number;
  connect(): Promise<Client & { release(destroy: boolean): void }>;
}

/** A server that answers neither a request to cancel nor the statement within this time is taken to be gone. */
const CANCEL_TIMEOUT_MS = 5000;
/** pg's `query_timeout` stops waiting while the statement runs on, and 0 cannot turn it off for one query. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Borrows a Pool, a Client or a PoolClient of `pg`, or of a package that is built on it, such as Neon's. */
export function borrow(handle: Pool | Client, options: ConnectOptions): Promise<Backend> {
  return "totalCount" in handle ? borrowPool(handle, options) : borrowClient(handle, options);
}

async function borrowPool(pool: Pool, options: ConnectOptions): Promise<Backend> {
  if (pool.ending) throw new MigrateError("USAGE", "The pg Pool has been ended. Pass one that is open.");
  const client = await pool.connect().catch((error: unknown) => Promise.reject(translate(error)));
  if (!client.connection) {
    client.release(false);
    throw nativeBindings();
  }
  const loan: Loan = { call: (query) => client.query(query), end: (broken) => client.release(broken) };
  return openBackend(
    {
      driver: pgConnection(client, loan, options, pool),
      connectAgain: () => borrowPool(pool, options),
      hasSpare: () => pool.options.max - pool.totalCount + pool.idleCount > pool.waitingCount,
    },
    options,
  );
}

async function borrowClient(client: Client, options: ConnectOptions): Promise<Backend> {
  if (!client.connection) throw nativeBindings();
  if (client._ending) throw new MigrateError("USAGE", "The pg Client has been ended. Pass one that is connected.");
  if (!client._connected && !client._connecting) {
    throw new MigrateError("USAGE", "The pg Client is not connected. Call `await client.connect()` before passing it.");
  }
  return openBackend({ driver: pgConnection(client, await takeOver(client, "query"), options) }, options);
}

function nativeBindings(): MigrateError {
  return new MigrateError("USAGE", "pg.native cannot run migrations. Pass a plain pg Pool or Client, or a URL.");
}

type Loan = Pick<Takeover, "call"> & Partial<Pick<Takeover, "runCode">> & { end(broken: boolean): void };

function pgConnection(client: Client, loan: Loan, { emit }: ConnectOptions, pool?: Pool): DriverConnection {
  const { stop, ...wire } = wireOver(async (request, receive, signal) => {
    const answered = submit(client, loan, request, receive);
    let giveUp: NodeJS.Timeout | undefined;
    await whileRunning(
      cancellable(answered, signal, () => sendCancel(client, pool)),
      signal,
      () => {
        giveUp = setTimeout(() => client.connection.stream.destroy(), CANCEL_TIMEOUT_MS);
      },
    ).finally(() => clearTimeout(giveUp));
  });
  const onNotice = (notice: Notice): void => reportNotice(emit, notice);
  // An "error" event without a listener would end the application. The next statement reports the loss.
  const onError = (): void => {};
  const stopListening = (): void => void client.off("error", onError).off("end", stopListening);
  client.on("notice", onNotice).on("error", onError).on("end", stopListening);
  const socket = client.connection.stream;
  const cancel = (): Promise<unknown> => sendCancel(client, pool);
  return {
    ...wire,
    // Neon's driver has a WebSocket in the place of the socket.
    sessionSocket: socket instanceof Socket ? async () => ({ socket, cancel }) : undefined,
    raw: client,
    processId: () => client.processID ?? undefined,
    runCode: loan.runCode,
    async release(lost) {
      client.off("notice", onNotice);
      // A lost client may have yet to see its socket close, which is one more "error" event.
      if (!lost) stopListening();
      loan.end(stop() || lost);
    },
  };
}

/** Queues a query of our own kind, as pg-cursor does. It derives from pg's, since a pipelining client takes no other. */
function submit(
  client: Client,
  loan: Loan,
  request: readonly Buffer[],
  receive: Parameters<Exchange>[1],
): Promise<void> {
  return new Promise((resolve, reject) => {
    const query = new client.constructor.Query({ text: "-- a request of slinky-migrate", callback() {} });
    function end(settle: () => void): void {
      client.connection.off("parameterDescription", receive);
      // This clears the timer of `query_timeout`.
      query.callback();
      settle();
    }
    loan.call(
      Object.assign(query, {
        query_timeout: LONGEST_TIMER_MS,
        submit({ stream }: Client["connection"]) {
          client.connection.on("parameterDescription", receive);
          stream.write(Buffer.concat(request));
        },
        handleRowDescription: receive,
        handleDataRow: receive,
        handleCommandComplete: receive,
        handleEmptyQuery: () => receive({ name: "emptyQuery" }),
        handleCopyInResponse() {},
        handleReadyForQuery: () => end(resolve),
        // Every error that pg itself hands to a query means that the connection is gone.
        handleError: (error: unknown) => end(() => reject(isFromServer(error) ? error : disconnection())),
      }),
    );
  });
}

/** A second client negotiates TLS as the first did, and then sends the request to cancel in place of logging in. */
function sendCancel(client: Client, pool: Pool | undefined): Promise<unknown> {
  const { host, port, ssl, sslNegotiation: sslnegotiation } = client;
  const stream = typeof pool?.options.stream === "function" ? pool.options.stream : undefined;
  const connectionTimeoutMillis = CANCEL_TIMEOUT_MS;
  const second = new client.constructor({ host, port, ssl, sslnegotiation, stream, connectionTimeoutMillis });
  second.connection.startup = () => second.connection.cancel(client.processID, client.secretKey);
  // The server closes the connection once it has acted on the request, which pg takes for an error.
  return new Promise((resolve) => second.on("error", resolve).connect().catch(resolve));
}
