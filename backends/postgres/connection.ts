import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import type { PendingQuery, ReservedSql, RowList } from "postgres";
import { sleep, whileRunning } from "../../src/abort.js";
import type { QueryOptions } from "../../src/engine/backend.js";
import { atIndex, DatabaseError } from "../../src/errors.js";
import type { Row } from "../../src/migration.js";
import { FAILED_TRANSACTION, translate } from "./errors.js";
import { bind, withExactIntegers, withExactValues } from "./values.js";

const CANCEL_AGAIN_MS = 250;

/** One reserved connection. The driver's pool would silently replace a lost one, and with it the lock. */
export class Connection {
  private lost: DatabaseError | undefined;

  /** `guessesTypes`: the handle is a caller's, and may choose the type of a bound value instead of asking the server. */
  constructor(
    readonly sql: ReservedSql,
    private readonly guessesTypes = false,
  ) {}

  async send(text: string, { values, input, signal, from }: QueryOptions = {}): Promise<RowList<Row[]>> {
    if (this.lost) throw this.lost;
    try {
      const query = this.prepare(text, values);
      const read = (): PromiseLike<RowList<Row[]>> => (from === "function" ? withExactValues(query) : query);
      const result = input === undefined ? read() : copyIn(query, input, signal);
      return withExactIntegers(await cancellable(result, query, signal));
    } catch (cause) {
      throw this.failure(cause, text);
    }
  }

  /** The ids of the types of the columns that a statement would return. The statement does not run. */
  async resultTypes(text: string, { values, signal }: QueryOptions): Promise<number[]> {
    if (this.lost) throw this.lost;
    try {
      const query = this.prepare(text, values);
      const { columns } = await cancellable(query.describe(), query, signal);
      return (columns ?? []).map(({ type }) => type);
    } catch (cause) {
      throw this.failure(cause, text);
    }
  }

  /** Version 3 of the driver, which a caller's handle may come from, has no batches. */
  get batches(): boolean {
    return "batch" in this.sql;
  }

  async batch(statements: readonly string[], signal?: AbortSignal): Promise<void> {
    if (this.lost) throw this.lost;
    try {
      const query = this.sql.batch(statements.map((text) => this.sql.unsafe(text)));
      await cancellable(query, query, signal);
    } catch (cause) {
      const index = Number(Object(cause).index);
      const error = this.failure(cause, statements[index]);
      // The server holds its answers back, so those that a lost connection lacks say nothing.
      throw this.lost ?? atIndex(error, index);
    }
  }

  async first(text: string): Promise<Row> {
    return (await this.send(text))[0] ?? {};
  }

  async inTransaction(): Promise<boolean> {
    try {
      // The two are equal only in the first statement of a transaction.
      return (await this.first("SELECT pg_catalog.now() <> pg_catalog.statement_timestamp() AS open")).open === true;
    } catch (error) {
      if (error instanceof DatabaseError && error.engineCode === FAILED_TRANSACTION) return true;
      throw error;
    }
  }

  private failure(cause: unknown, statement: string | undefined): DatabaseError {
    const error = translate(cause, statement);
    if (error.reason === "disconnected") this.lost = error;
    return error;
  }

  private prepare(text: string, values: readonly unknown[] = []): PendingQuery<Row[]> {
    return this.sql.unsafe<Row[]>(text, values.map((value) => bind(this.sql, value, this.guessesTypes)) as never[]);
  }
}

/** The server ignores a request that comes between two statements of a batch, so it is asked until it stops. */
async function cancellable<T>(work: PromiseLike<T>, query: object, signal: AbortSignal | undefined): Promise<T> {
  const settled = new AbortController();
  let cancelling: Promise<void> | undefined;
  async function cancel(): Promise<void> {
    while (!settled.signal.aborted) {
      // One at a time: of two requests for a query that is still queued, the driver never answers the first.
      await Promise.allSettled([(query as PendingQuery<Row[]>).cancel()]);
      await sleep(CANCEL_AGAIN_MS, settled.signal).catch(() => undefined);
    }
  }
  try {
    return await whileRunning(work, signal, () => {
      cancelling = cancel();
    });
  } finally {
    if (cancelling) settled.abort();
    // A request that arrived late would cancel the next statement.
    await cancelling;
  }
}

async function copyIn(
  query: PendingQuery<Row[]>,
  input: string,
  signal: AbortSignal | undefined,
): Promise<RowList<Row[]>> {
  await pipeline(Readable.from([Buffer.from(input)]), await query.writable(), { signal });
  return [] as unknown as RowList<Row[]>;
}
