import { setImmediate } from "node:timers/promises";
import { sleep } from "../../../src/abort.js";
import type { Backend, ConnectOptions } from "../../../src/engine/backend.js";
import { MigrateError, messageOf } from "../../../src/errors.js";
import type { Emit } from "../../../src/events.js";
import { busyHandle } from "../../values.js";
import type { DriverConnection } from "../driver.js";
import { disconnection, isFromServer, type Notice, reportNotice } from "../errors.js";
import { openBackend } from "../open.js";
import { takeOver } from "./take-over.js";
import { type Exchange, type Message, wireOver } from "./wire.js";

/** The parts of a PGlite instance that this package uses. */
export interface PGlite {
  readonly waitReady: Promise<void>;
  readonly closed: boolean;
  isInTransaction(): boolean;
  runExclusive<T>(work: () => Promise<T>): Promise<T>;
  execProtocol(
    request: Uint8Array,
    options: { throwOnError: boolean; syncToFs: boolean },
  ): Promise<{ messages: readonly (Message | (Notice & { name: "notice" }) | Error)[] }>;
  exec(text: string): Promise<unknown>;
  dumpDataDir(compression: "none"): Promise<Blob>;
  close(): Promise<void>;
}

const TRANSACTION_PATIENCE_MS = 2000;

/** Borrows the application's PGlite instance. */
export async function borrow(pglite: PGlite, options: ConnectOptions): Promise<Backend> {
  await pglite.waitReady;
  // PGlite's query(), exec() and transaction() each go through this method.
  const { call, runCode, end } = await takeOver(pglite, "_runExclusiveTransaction");
  try {
    if (pglite.closed) throw new MigrateError("USAGE", "The PGlite instance has been closed. Pass one that is open.");
    const earlierQueries = call(async () => {});
    await letFinish(pglite, earlierQueries);
  } catch (error) {
    end();
    throw error;
  }
  return openBackend({ driver: { ...pgliteConnection(pglite, options.emit, async () => end()), runCode } }, options);
}

/** Waits for the application's earlier queries. They would never finish if this call came from inside transaction(). */
async function letFinish(pglite: PGlite, earlierQueries: unknown): Promise<void> {
  const finished = new AbortController();
  const tooLong = async (): Promise<never> => {
    do await sleep(TRANSACTION_PATIENCE_MS, finished.signal);
    while (!pglite.isInTransaction());
    throw busyHandle();
  };
  await Promise.race([earlierQueries, tooLong()]).finally(() => finished.abort());
}

/** Makes a driver of a PGlite instance, which is a single session. A statement that has begun cannot be cancelled. */
export function pgliteConnection(pglite: PGlite, emit: Emit, release: () => Promise<void>): DriverConnection {
  let status = "I";

  const exchange: Exchange = async (request, receive) => {
    // PGlite works on this thread, and would otherwise keep timers and signals waiting for the whole run.
    await setImmediate();
    await pglite.runExclusive(async () => {
      let failure: Error | undefined;
      for (const part of request) {
        const isLast = part === request.at(-1);
        // A server skips to the end of a request after an error. Early releases of PGlite crash instead.
        if (failure && !isLast) continue;
        for (const message of await send(part, isLast)) {
          if (message instanceof Error) failure ??= message;
          else if (message.name === "notice") reportNotice(emit, message);
          else if (message.name === "readyForQuery") status = message.status;
          else receive(message);
        }
      }
      if (failure) throw failure;
    });
  };

  async function send(
    part: Buffer,
    syncToFs: boolean,
  ): Promise<Awaited<ReturnType<PGlite["execProtocol"]>>["messages"]> {
    if (pglite.closed) throw disconnection("The PGlite instance was closed.");
    try {
      return (await pglite.execProtocol(part, { throwOnError: false, syncToFs })).messages;
    } catch (error) {
      throw isFromServer(error) ? error : disconnection(`PGlite has stopped working: ${messageOf(error)}`);
    }
  }

  const { run, describe, copyIn, stop } = wireOver(exchange);
  return {
    raw: pglite,
    run,
    describe,
    copyIn,
    processId: () => undefined,
    // PGlite's clock counts only milliseconds, so it cannot tell two statements apart.
    async inTransaction() {
      await run("SELECT", []).catch((error: unknown) => (isFromServer(error) ? undefined : Promise.reject(error)));
      return status !== "I";
    },
    release() {
      stop();
      return release();
    },
  };
}
