import { randomUUID } from "node:crypto";
import { sleep, whileRunning } from "../../src/abort.js";
import type { QueryOptions, QueryResult } from "../../src/engine/backend.js";
import type { DatabaseError } from "../../src/errors.js";
import type { Row } from "../../src/migration.js";
import { exactInteger } from "../values.js";
import { translate } from "./errors.js";
import type { Answers, Header, Link } from "./link.js";
import { bind, convert, FLOAT, shortenFloats } from "./values.js";
import { dataLosses, READS_DIAGNOSTICS } from "./warnings.js";

const MAY_RETURN_FLOATS = /^(\(|SELECT\b|WITH\b)|\bRETURNING\b/i;
const STATUS_IN_TRANSACTION = 1;
const KILL_EVERY_MS = 200;

/**
 * When to send the first KILL QUERY. A KILL that lands in a block just before or after a statement leaves the statement
 * in doubt, so "patiently" takes the connection's `stopLock`, and gives the block a moment to end by itself.
 */
type Cancelling = "at-once" | "patiently";

export interface Result extends QueryResult {
  /** The server's summary. Absent for a statement that returns rows. */
  header?: Header;
}

/** Sends statements over a link, cancels them, and turns the answers and errors into the engine's own. */
export class Connection {
  /** The quoted name of a lock. A second connection takes the lock to ask a running block to stop. */
  readonly stopLock: string = `'slinky-migrate:stop:${randomUUID()}'`;
  private lost: DatabaseError | undefined;
  /** Set while the server holds warnings that have yet to be read. */
  private onDataLoss: QueryOptions["onDataLoss"];
  private takesSeveral = false;
  /** True if code other than ours has the driver's connection. */
  private shared = false;

  constructor(readonly link: Link) {}

  async send(sql: string, options: QueryOptions = {}): Promise<Result> {
    const { values = [], signal, from, unconverted, onDataLoss } = options;
    const { link } = this;
    const readsDiagnostics = from !== undefined && READS_DIAGNOSTICS.test(sql);
    if (!readsDiagnostics) await this.reportWarnings();
    if (sql.includes(";")) await this.takeOnlyOne();
    // As text, the server gives a FLOAT only six digits.
    const forFloats =
      from === "function" &&
      !unconverted &&
      values.length === 0 &&
      !readsDiagnostics &&
      (await this.returnsFloats(sql));
    // Values are bound by the server: a driver's own escaping may be wrong under NO_BACKSLASH_ESCAPES.
    const { rows, columns, header, hasWarnings } = await this.cancellable(sql, signal, () =>
      values.length > 0 || forFloats ? link.execute(sql, values.map(bind)) : link.query(sql),
    );
    if (hasWarnings) this.onDataLoss = onDataLoss;
    if (header) {
      const generated = unconverted && { insertId: exactInteger(String(header.insertId)) };
      return { rows, count: Number(header.affectedRows), header, ...generated };
    }
    if (unconverted) return { rows, count: rows.length, columns };
    convert(rows, columns);
    if (forFloats) shortenFloats(rows, columns);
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
    manner?: Cancelling,
  ): Promise<(Answers & { error: DatabaseError | undefined }) | undefined> {
    const { link } = this;
    await this.reportWarnings();
    this.takesSeveral ||= !this.lost && (await link.allowSeveral(true));
    if (!this.takesSeveral) return undefined;
    try {
      const answers = await this.cancellable(subject, signal, () => link.sendSeveral(statements.join(";\n")), manner);
      const error = answers.error ? this.failure(answers.error, subject) : undefined;
      if (this.lost) throw this.lost;
      return { ...answers, error };
    } finally {
      if (this.shared) await this.takeOnlyOne();
    }
  }

  /** Sends a block that stops by itself once `stopLock` is taken. The caller passes any error to `failure`. */
  async sendBlock(sql: string, signal: AbortSignal | undefined): Promise<Answers> {
    await this.reportWarnings();
    return this.cancellable("", signal, () => this.link.sendSeveral(sql), "patiently");
  }

  /** Resolves to the rows of each of these SELECTs, which go in one message if the server takes such a message. */
  async selectEach(statements: readonly string[]): Promise<Row[][]> {
    const answers = statements.length > 1 ? await this.sendSeveral(statements, "", undefined) : undefined;
    if (answers?.error) throw answers.error;
    const results = (answers?.results ?? []) as Row[][];
    if (!answers) for (const sql of statements) results.push((await this.send(sql)).rows);
    else for (const [index, rows] of results.entries()) convert(rows, answers.columns[index] ?? []);
    return results;
  }

  /** Gives the driver's connection to other code, for which it behaves as it was opened. */
  share(): unknown {
    this.shared = true;
    // The driver keeps its commands in order, so this takes effect before that code's first query.
    void this.takeOnlyOne();
    return this.link.raw;
  }

  private async takeOnlyOne(): Promise<void> {
    if (!this.takesSeveral || this.lost) return;
    this.takesSeveral = false;
    await this.link.allowSeveral(false);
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
  private async returnsFloats(sql: string): Promise<boolean> {
    if (this.lost || !MAY_RETURN_FLOATS.test(sql)) return false;
    const shape = await this.link.describe(sql).catch(() => undefined);
    return shape?.parameterCount === 0 && shape.columns.some(({ type }) => type === FLOAT);
  }

  private async cancellable<T>(
    sql: string,
    signal: AbortSignal | undefined,
    start: () => Promise<T>,
    manner: Cancelling = "at-once",
  ): Promise<T> {
    if (this.lost) throw this.lost;
    let cancelling: Promise<void> | undefined;
    let ended: AbortController | undefined;
    try {
      return await whileRunning(start(), signal, () => {
        ended = new AbortController();
        cancelling = this.cancelUntil(ended.signal, manner).catch(() => undefined);
      });
    } catch (cause) {
      throw this.failure(cause, sql);
    } finally {
      ended?.abort();
      // A KILL that arrived late may hit the next statement, so it is given one that does not matter.
      await cancelling?.then(() => this.link.query("DO 0")).catch(() => undefined);
    }
  }

  /** Translates an error of the driver, and notes whether the connection is lost. */
  failure(cause: unknown, sql: string): DatabaseError {
    const error = translate(cause, sql);
    if (error.reason === "disconnected") this.lost = error;
    return error;
  }

  /** The server forgets a KILL that arrives during a commit, and goes on with the message. So the KILL is repeated. */
  private async cancelUntil(ended: AbortSignal, manner: Cancelling): Promise<void> {
    const second = await this.link.dialAgain();
    try {
      if (manner === "patiently")
        await second.query(`DO GET_LOCK(${this.stopLock}, 0)`).then(() => sleep(KILL_EVERY_MS, ended));
      while (!ended.aborted) {
        await second.query(`KILL QUERY ${this.link.threadId}`);
        await sleep(KILL_EVERY_MS, ended);
      }
    } finally {
      await second.release();
    }
  }
}
