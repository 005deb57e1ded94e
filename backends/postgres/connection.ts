import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import type { PendingQuery, ReservedSql, RowList } from "postgres";
import { whileRunning } from "../../src/abort.js";
import type { QueryOptions } from "../../src/backend.js";
import { DatabaseError } from "../../src/errors.js";
import type { Row } from "../../src/migration.js";
import { exactInteger, isJsonValue } from "../values.js";
import { FAILED_TRANSACTION, translate } from "./errors.js";

const INT8 = 20;
/** The server infers the type of such a value and parses its text, as it does for a literal. */
const UNKNOWN = 705;

/** One reserved connection. The driver's pool would silently replace a lost one, and with it the lock. */
export class Connection {
  private lost: DatabaseError | undefined;

  constructor(readonly sql: ReservedSql) {}

  async send(text: string, { values = [], input, signal }: QueryOptions = {}): Promise<RowList<Row[]>> {
    if (this.lost) throw this.lost;
    let cancelling: Promise<unknown> | undefined;
    try {
      const query = this.sql.unsafe<Row[]>(text, values.map((value) => this.bind(value)) as never[]);
      const result = input === undefined ? query : copyIn(query, input, signal);
      return withExactIntegers(
        await whileRunning(result, signal, () => {
          cancelling = Promise.resolve(query.cancel()).catch(() => undefined);
        }),
      );
    } catch (cause) {
      const error = translate(cause, text);
      if (error.reason === "disconnected") this.lost = error;
      throw error;
    } finally {
      // A request that arrived late would cancel the next statement.
      await cancelling;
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

  /** Left to itself, the driver would encode a string that is bound to a JSON column a second time. */
  private bind(value: unknown): unknown {
    if (typeof value === "string" || typeof value === "number") return this.sql.typed(String(value), UNKNOWN);
    return isJsonValue(value) && !Array.isArray(value) ? this.sql.typed(JSON.stringify(value), UNKNOWN) : value;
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

function withExactIntegers(rows: RowList<Row[]>): RowList<Row[]> {
  for (const { name, type } of rows.columns ?? []) {
    if (type !== INT8) continue;
    for (const row of rows) if (typeof row[name] === "string") row[name] = exactInteger(row[name]);
  }
  return rows;
}
