import type { Connection as Driver, FieldPacket, ResultSetHeader } from "mysql2/promise";
import { whileRunning } from "../../src/abort.js";
import type { QueryOptions, QueryResult } from "../../src/engine/backend.js";
import type { DatabaseError } from "../../src/errors.js";
import type { Row } from "../../src/migration.js";
import { translate } from "./errors.js";
import { type Answers, allowSeveral, sendSeveral } from "./several.js";
import { bind, convert, convertsDates, FLOAT, shortenFloats } from "./values.js";
import { dataLosses, READS_DIAGNOSTICS } from "./warnings.js";

const MAY_RETURN_FLOATS = /^(\(|SELECT\b|WITH\b)|\bRETURNING\b/i;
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
  /** Set while the server holds warnings that have yet to be read. */
  private onDataLoss: QueryOptions["onDataLoss"];
  private takesSeveral = false;
  /** Code other than ours has the driver's connection. */
  private shared = false;

  /** `openSecond` gives the connection from which a statement of this one is cancelled. */
  constructor(
    readonly driver: Driver,
    private readonly openSecond: () => Promise<Driver>,
  ) {}

  async send(sql: string, { values = [], signal, from, onDataLoss }: QueryOptions = {}): Promise<Result> {
    const { driver } = this;
    const readsDiagnostics = from !== undefined && READS_DIAGNOSTICS.test(sql);
    if (!readsDiagnostics) await this.reportWarnings();
    if (sql.includes(";")) await this.takeOnlyOne();
    const query = { sql, ...SHAPE, ...(convertsDates(driver.config) && { dateStrings: true }) };
    // As text, the server gives a FLOAT only six digits.
    const forFloats =
      from === "function" && values.length === 0 && !readsDiagnostics && (await this.returnsFloats(query));
    // Values are bound by the server: the driver's own escaping is wrong under NO_BACKSLASH_ESCAPES.
    const [answer, described] = await this.cancellable(sql, signal, () =>
      values.length > 0 || forFloats ? driver.execute(query, values.map(bind) as never[]) : driver.query(query),
    );
    if (forFloats) driver.unprepare(query);
    // CALL gives a list of results, the last of which is its own.
    const several = Array.isArray(described?.[0]) && Array.isArray(answer);
    const [result, last] = several ? [answer[0], answer.at(-1)] : [answer, answer];
    if ((last as ResultSetHeader).warningStatus > 0) this.onDataLoss = onDataLoss;
    if (!Array.isArray(result)) {
      const header = result as ResultSetHeader;
      return { rows: [], count: Number(header.affectedRows), header };
    }
    const rows = result as Row[];
    const fields = [(several ? described[0] : described) ?? []].flat().filter(Boolean);
    convert(rows, fields, driver.config);
    if (forFloats) shortenFloats(rows, fields);
    return { rows, count: rows.length };
  }

  /**
   * Sends statements as one message. An error is described as if it came from `subject`. Resolves to nothing if the
   * server takes no such message. To save round trips the session goes on taking them, until
   * a text that could be several statements is sent, or the connection is shared.
   */
  async sendSeveral(
    statements: readonly string[],
    subject: string,
    signal: AbortSignal | undefined,
  ): Promise<(Answers & { error: DatabaseError | undefined }) | undefined> {
    const { driver } = this;
    await this.reportWarnings();
    this.takesSeveral ||= !this.lost && (await allowSeveral(driver, true));
    if (!this.takesSeveral) return undefined;
    try {
      const query = { sql: statements.join(";\n"), ...SHAPE };
      const answers = await this.cancellable(subject, signal, () => sendSeveral(driver, query));
      const error = answers.error ? this.failure(answers.error, subject) : undefined;
      if (this.lost) throw this.lost;
      return { ...answers, error };
    } finally {
      if (this.shared) await this.takeOnlyOne();
    }
  }

  /** Gives the driver's connection to other code, for which it behaves as it was opened. */
  share(): Driver {
    this.shared = true;
    // The driver keeps its commands in order, so this takes effect before that code's first query.
    void this.takeOnlyOne();
    return this.driver;
  }

  private async takeOnlyOne(): Promise<void> {
    if (!this.takesSeveral || this.lost) return;
    this.takesSeveral = false;
    await allowSeveral(this.driver, false);
  }

  /** Forgets the warnings of a statement that is about to be rolled back. */
  dropWarnings(): void {
    this.onDataLoss = undefined;
  }

  async first(sql: string): Promise<Row> {
    return (await this.send(sql)).rows[0] ?? {};
  }

  async inTransaction(): Promise<boolean> {
    return (((await this.send("DO 0")).header?.serverStatus ?? 0) & STATUS_IN_TRANSACTION) !== 0;
  }

  private async reportWarnings(): Promise<void> {
    const { onDataLoss } = this;
    if (!onDataLoss) return;
    this.onDataLoss = undefined;
    for (const loss of dataLosses((await this.send("SHOW WARNINGS")).rows)) onDataLoss(loss);
  }

  /** Prepares the statement to learn its columns. */
  private async returnsFloats(query: { sql: string }): Promise<boolean> {
    if (this.lost || !MAY_RETURN_FLOATS.test(query.sql)) return false;
    const prepared = await this.driver.prepare(query).catch(() => undefined);
    if (!prepared) return false;
    const { columns = [], parameters = [] }: { columns?: FieldPacket[]; parameters?: unknown[] } = Object(
      Reflect.get(prepared, "statement"),
    );
    await prepared.close();
    return parameters.length === 0 && columns.some(({ columnType }) => columnType === FLOAT);
  }

  private async cancellable<T>(sql: string, signal: AbortSignal | undefined, start: () => Promise<T>): Promise<T> {
    if (this.lost) throw this.lost;
    let cancelling: Promise<void> | undefined;
    try {
      return await whileRunning(start(), signal, () => {
        cancelling = this.cancel().catch(() => undefined);
      });
    } catch (cause) {
      throw this.failure(cause, sql);
    } finally {
      // A KILL that arrived late may hit the next statement, so it is given one that does not matter.
      await cancelling?.then(() => this.driver.query("DO 0")).catch(() => undefined);
    }
  }

  private failure(cause: unknown, sql: string): DatabaseError {
    const error = translate(cause, sql);
    if (error.reason === "disconnected") this.lost = error;
    return error;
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
