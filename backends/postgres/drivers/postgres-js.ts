import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import type { PendingQuery, ReservedSql, Row, Sql } from "postgres";
import { sleep } from "../../../src/abort.js";
import type { Backend, ConnectOptions } from "../../../src/engine/backend.js";
import { codeOf, MigrateError, messageOf } from "../../../src/errors.js";
import { takeTurn } from "../../turns.js";
import type { DriverConnection, TextResult } from "../driver.js";
import { disconnection, translate } from "../errors.js";
import { openBackend } from "../open.js";
import { cancellable } from "./cancel.js";
import { refusalOf, watchForLoss } from "./postgres-js-3.js";
import { noteBatch } from "./postgres-js-garbage.js";
import { askForEachText, askForText } from "./postgres-js-text.js";

/** The server infers the type of such a value and parses its text, as it does for a literal. */
const UNKNOWN = 705;
const SPARE_PATIENCE_MS = 3000;

/** Borrows a pool or a reserved connection of postgres.js, version 3 or 4. */
export async function borrow(handle: Sql | ReservedSql, options: ConnectOptions): Promise<Backend> {
  if (!Reflect.has(handle, "typed")) throw lookalike(handle);
  if (!("reserve" in handle)) {
    const endTurn = await takeTurn(handle);
    return openBackend({ driver: postgresJsConnection(handle, undefined, async () => endTurn()) }, options);
  }
  // The pool itself would silently replace a lost connection.
  const sql = await reserve(handle).catch((error: unknown) => Promise.reject(translate(classify(error))));
  const driver = postgresJsConnection(sql, handle.options, async (usable) => void (usable && sql.release()));
  const connectAgain = handle.options.max > 1 ? () => borrowSpare(handle, options) : undefined;
  return openBackend({ driver, connectAgain }, options);
}

/** postgres.js cannot say whether it has a connection to spare, and those that are taken may be waiting for this run. */
async function borrowSpare(pool: Sql, options: ConnectOptions): Promise<Backend> {
  const borrowing = borrow(pool, options);
  const done = new AbortController();
  const spare = await Promise.race([borrowing, sleep(SPARE_PATIENCE_MS, done.signal)]).finally(() => done.abort());
  if (spare) return spare;
  borrowing.then((late) => late.close()).catch(() => undefined);
  throw new MigrateError("LIMIT_EXCEEDED", "The pool has no connection to spare.");
}

async function reserve(pool: Sql): Promise<ReservedSql> {
  // If version 3 has to connect for a reservation, it hangs under `fetch_types: false`, and early releases crash on a refusal.
  if (isVersion3(pool)) await pool.unsafe("SELECT");
  return pool.reserve();
}

function isVersion3(sql: object): boolean {
  return !("batch" in sql);
}

/** Other libraries have copied the interface of postgres.js, without the calls that migrations need. */
function lookalike(handle: object): MigrateError {
  const isNeon = "query" in handle && !("reserve" in handle);
  return new MigrateError(
    "USAGE",
    isNeon
      ? "Neon's HTTP function neon() has no sessions, which migrations need for their lock and transactions. " +
          "Pass the database's URL, or a Pool of @neondatabase/serverless."
      : "Bun.SQL cannot run migrations, since it does not hand over the server's values unconverted. " +
          "Pass the database's URL, which works under Bun too.",
  );
}

/**
 * Makes a driver of a reserved connection. `pool` has the options of its pool, which `sql` itself does not show.
 * `release` is given the query that is still unanswered, if a reader has stopped waiting for one.
 */
export function postgresJsConnection(
  sql: ReservedSql,
  pool: Sql["options"] | undefined,
  release: (usable: boolean, unanswered?: Pick<PendingQuery<Row[]>, "cancel">) => Promise<void>,
): DriverConnection {
  let processId: number | undefined;
  let unanswered: PendingQuery<Row[]> | undefined;
  const watch = isVersion3(sql) ? watchForLoss() : undefined;

  function queryOf(text: string, values: readonly unknown[]): PendingQuery<Row[]> {
    return sql.unsafe(text, values as never[], watch?.queryOptions() ?? {});
  }

  function prepare(text: string, values: readonly unknown[]): PendingQuery<Row[]> {
    // No serializer of the application's applies to a value of unknown type.
    const bound = values.map((it) => (typeof it === "string" || it === null ? sql.typed(it, UNKNOWN) : it));
    return queryOf(text, bound);
  }

  function finish<T>(work: PromiseLike<T>, query: object, signal: AbortSignal | undefined): Promise<T> {
    const cancel = (): unknown => (query as PendingQuery<Row[]>).cancel();
    return cancellable(work, signal, cancel).catch((error: unknown) => Promise.reject(classify(error)));
  }

  async function run(text: string, values: readonly unknown[], signal?: AbortSignal): Promise<TextResult> {
    const query = prepare(text, values);
    unanswered = query;
    const result = await finish(askForText(query, pool), query, signal).finally(() => {
      if (unanswered === query) unanswered = undefined;
    });
    processId ??= result.processId;
    return result;
  }

  function runEach(text: string): Promise<TextResult[]> {
    const query = queryOf(text, []);
    return finish(askForEachText(query, pool), query, undefined);
  }

  async function batch(statements: readonly string[], signal?: AbortSignal): Promise<void> {
    noteBatch(statements.length);
    const query = sql.batch(statements.map((text) => sql.unsafe(text)));
    await finish(query, query, signal);
  }

  return {
    raw: sql,
    run,
    async describe(text, parameterCount, signal) {
      const query = queryOf(text, Array(parameterCount).fill(null));
      const description = query.describe();
      // Version 3 would otherwise leave a named statement in the session.
      Object.assign(Reflect.get(query, "options"), { prepare: false });
      const { types, columns } = await finish(description, query, signal);
      return { parameters: types, columns: (columns ?? []).map(({ type }) => type) };
    },
    async copyIn(text, data, signal) {
      const query = queryOf(text, []);
      const copying = query.writable().then((input) => pipeline(Readable.from([Buffer.from(data)]), input, { signal }));
      await finish(watch ? Promise.race([copying, refusalOf(query)]) : copying, query, signal);
    },
    processId: () => processId,
    release: (lost) => release(watch?.end(lost) ?? true, unanswered),
    // Version 3 has no batches.
    batch: isVersion3(sql) ? undefined : batch,
    runEach: isVersion3(sql) ? undefined : runEach,
    runWithGuessedTypes: pool?.infer === false ? undefined : run,
  };
}

/** Turns the errors with which postgres.js reports a lost connection into ours. */
export function classify(error: unknown): unknown {
  const code = codeOf(error) ?? "";
  if (!/^CONNECT(ION)?_/.test(code)) return error;
  return code === "CONNECTION_CLOSED" ? disconnection() : disconnection(messageOf(error), code);
}
