import type { Connection as Driver, FieldPacket, ResultSetHeader } from "mysql2/promise";
import { whileRunning } from "../../src/abort.js";
import type { QueryOptions, QueryResult } from "../../src/backend.js";
import type { DatabaseError } from "../../src/errors.js";
import type { Row } from "../../src/migration.js";
import { exactInteger, isJsonValue } from "../values.js";
import { translate } from "./errors.js";

const LONGLONG = 8;
const STATUS_IN_TRANSACTION = 1;
/** Whatever a caller's handle is set to. */
const SHAPE = {
  rowsAsArray: false,
  nestTables: false,
  namedPlaceholders: false,
  supportBigNumbers: true,
  bigNumberStrings: true,
};

export interface Result extends QueryResult {
  /** Absent for a statement that returns rows. */
  header?: ResultSetHeader;
}

export class Connection {
  private lost: DatabaseError | undefined;

  /** `openSecond` gives the connection from which a statement of this one is cancelled. */
  constructor(
    readonly driver: Driver,
    private readonly openSecond: () => Promise<Driver>,
  ) {}

  async send(sql: string, { values = [], signal }: QueryOptions = {}): Promise<Result> {
    if (this.lost) throw this.lost;
    let cancelling: Promise<void> | undefined;
    try {
      // Bound by the server: the driver's own escaping is wrong under NO_BACKSLASH_ESCAPES.
      const running =
        values.length > 0
          ? this.driver.execute({ sql, ...SHAPE }, values.map(bind) as never[])
          : this.driver.query({ sql, ...SHAPE });
      const [result, fields] = await whileRunning(running, signal, () => {
        cancelling = this.cancel().catch(() => undefined);
      });
      return toResult(result, fields);
    } catch (cause) {
      const error = translate(cause, sql);
      if (error.reason === "disconnected") this.lost = error;
      throw error;
    } finally {
      // A KILL that arrived late may hit the next statement, so it is given one that does not matter.
      await cancelling?.then(() => this.driver.query("DO 0")).catch(() => undefined);
    }
  }

  async first(sql: string): Promise<Row> {
    return (await this.send(sql)).rows[0] ?? {};
  }

  async inTransaction(): Promise<boolean> {
    return (((await this.send("DO 0")).header?.serverStatus ?? 0) & STATUS_IN_TRANSACTION) !== 0;
  }

  private async cancel(): Promise<void> {
    const second = await this.openSecond();
    try {
      await second.query(`KILL QUERY ${this.driver.threadId}`);
    } finally {
      await second.end();
    }
  }
}

function bind(value: unknown): unknown {
  // The driver sends a number as a double, which from this size on a text column would store as "1e15".
  if (Number.isSafeInteger(value) && Math.abs(Number(value)) >= 1e15) return String(value);
  if (value instanceof Uint8Array) return Buffer.from(value.buffer, value.byteOffset, value.byteLength);
  return isJsonValue(value) ? JSON.stringify(value) : value;
}

function toResult(result: unknown, fields: (FieldPacket | FieldPacket[])[] | undefined): Result {
  if (!Array.isArray(result)) {
    const header = result as ResultSetHeader;
    return { rows: [], count: Number(header.affectedRows), header };
  }
  // CALL gives a list of results.
  if (Array.isArray(fields?.[0])) return toResult(result[0], fields[0]);
  const rows: Row[] = result;
  for (const { name, columnType } of (fields ?? []).flat().filter(Boolean)) {
    if (columnType !== LONGLONG) continue;
    for (const row of rows) if (typeof row[name] === "string") row[name] = exactInteger(row[name]);
  }
  return { rows, count: rows.length };
}
