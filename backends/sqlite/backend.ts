import { setImmediate } from "node:timers/promises";
import { sleep, throwIfAborted } from "../../src/abort.js";
import type {
  Backend,
  ConnectOptions,
  QueryOptions,
  QueryResult,
  SessionLock,
  SessionSettings,
} from "../../src/engine/backend.js";
import type { TableKeys, TablePath } from "../../src/engine/table-keys.js";
import { DatabaseError, MigrateError, reasonOf } from "../../src/errors.js";
import { groupColumns } from "../columns.js";
import { exactInteger } from "../values.js";
import { type Connection, firstColumn } from "./connection.js";
import { dialect } from "./dialect.js";
import { isBusy, translate } from "./errors.js";
import { fileLock } from "./lock.js";
import { joinNeighbours, type Neighbours } from "./neighbours.js";
import { PragmaWatch } from "./pragmas.js";
import { prepare } from "./prepare.js";
import { isQuick } from "./quick.js";
import { sharedCommit } from "./series.js";
import { capture } from "./session.js";
import { bindable, plainRow } from "./values.js";

const MAY_INSERT = /^(INSERT|REPLACE|WITH)\b/i;
const YIELD_EVERY_MS = 20;
const MAX_POLL_MS = 50;
const TELL_AFTER_MS = 1000;
/** How long a cancelled run still waits for the database, in order to tidy up. */
const TIDY_UP_MS = 1000;

/** The drivers are synchronous, and their own wait for a busy database would stall the process. So this backend polls. */
export class SqliteBackend implements Backend {
  readonly dialect = dialect;
  readonly raw: object;
  readonly sessionLock: SessionLock;
  /** A migration runs without foreign keys, unless it or `on_connect` turns them on. */
  foreignKeys = false;
  private migration: SessionSettings | undefined;
  private restore: (() => void) | undefined;
  private readonly pragmas: PragmaWatch;
  private readonly file: string | undefined;
  private readonly neighbours: Neighbours;
  private schemaWritten = false;
  private yieldedAt = performance.now();

  constructor(
    private readonly connection: Connection,
    private readonly options: ConnectOptions,
    private readonly release: () => void,
  ) {
    this.raw = connection.raw;
    this.file = connection.file;
    this.sessionLock = fileLock(connection);
    this.neighbours = joinNeighbours(connection, this.file);
    this.pragmas = new PragmaWatch(connection, (message) => options.emit({ type: "warning", message }));
  }

  /** A deferred key is checked at COMMIT, which each migration must then have to itself. */
  get series(): Backend["series"] {
    return this.foreignKeys ? undefined : sharedCommit(this);
  }

  async query(text: string, { values = [], signal, from, unconverted }: QueryOptions = {}): Promise<QueryResult> {
    // Without this, a long migration would keep signals and timers from ever being heard.
    if (performance.now() - this.yieldedAt > YIELD_EVERY_MS) {
      await setImmediate();
      this.yieldedAt = performance.now();
      throwIfAborted(signal);
    }
    if (/^PRAGMA\b/i.test(text)) this.schemaWritten ||= /\bwritable_schema\s*[=(]\s*'?(on|1|true|yes)/i.test(text);
    if (from) this.pragmas.observe(text);
    const result = await this.whenFree(() => this.run(text, values), text);
    if (!unconverted || !MAY_INSERT.test(text)) return result;
    return { ...result, insertId: exactInteger(firstColumn(this.connection, "SELECT last_insert_rowid()").join()) };
  }

  /** Runs the runner's own statements inside a transaction. Unprepared, they take half the time. */
  async execute(statements: readonly string[]): Promise<void> {
    await this.whenFree(() => this.connection.exec(statements.join(";")));
  }

  async begin(): Promise<void> {
    // A deferred transaction that has read cannot wait for the write lock.
    await this.query("BEGIN IMMEDIATE");
  }

  async commit(): Promise<void> {
    await this.query("COMMIT");
  }

  async rollback(): Promise<boolean> {
    this.pragmas.forget();
    if (this.connection.inTransaction()) await this.query("ROLLBACK");
    return true;
  }

  async inTransaction(): Promise<boolean> {
    return this.connection.inTransaction();
  }

  table(name: string): string {
    return `main.${dialect.quoteName(name)}`;
  }

  async columns(tables: readonly string[]): Promise<Map<string, string[]>> {
    const { rows } = await this.query(
      "SELECT t.value AS tbl, c.name FROM json_each(?) AS t, pragma_table_info(t.value, 'main') AS c",
      { values: [tables] },
    );
    return groupColumns(rows.map(({ tbl, name }) => [String(tbl), String(name)]));
  }

  async tableKeys(table: TablePath): Promise<TableKeys | undefined> {
    return (await import("./table-keys.js")).tableKeys(this, table);
  }

  isQuick(texts: readonly string[]): Promise<boolean> {
    return isQuick(this, texts);
  }

  async configure(settings: SessionSettings): Promise<void> {
    this.restore ??= await this.whenFree(() => capture(this.connection));
    this.migration = { ...settings, foreignKeys: settings.foreignKeys ?? this.foreignKeys };
    // With them on, the usual way to rebuild a table deletes the rows that cascade from it.
    await this.query(`PRAGMA foreign_keys = ${this.migration.foreignKeys ? "ON" : "OFF"}`);
    if (settings.statementTimeoutMs) {
      this.options.emit({
        type: "warning",
        message: "statement_timeout has no effect: a SQLite statement cannot be stopped.",
      });
    }
  }

  async reset(): Promise<void> {
    this.migration = undefined;
    // A dump makes its virtual tables by writing to the catalogue, which the connection must then read again.
    if (this.schemaWritten) await this.query("PRAGMA writable_schema = RESET");
    this.schemaWritten = false;
    await this.whenFree(() => this.pragmas.report());
    await this.whenFree(() => this.restore?.());
  }

  async foreignKeyViolations(): Promise<Map<string, number>> {
    const violations = new Map<string, number>();
    const children = await this.query(
      "SELECT DISTINCT m.name FROM main.sqlite_master AS m, pragma_foreign_key_list(m.name, 'main') WHERE m.type = 'table'",
    );
    for (const { name } of children.rows) {
      const sql = "SELECT parent, count(*) AS count FROM pragma_foreign_key_check(?, 'main') GROUP BY parent";
      // A key whose parent column is not unique cannot be checked.
      const checked = await this.query(sql, { values: [name] }).catch((error: unknown) =>
        error instanceof DatabaseError && !reasonOf(error) ? undefined : Promise.reject(error),
      );
      for (const { parent, count } of checked?.rows ?? []) {
        violations.set(`the foreign key from ${name} to ${parent}`, Number(count));
      }
    }
    return violations;
  }

  async close(): Promise<void> {
    // Closing the file would drop the locks of a neighbour's transaction.
    const deadline = Date.now() + Math.max(this.options.lockTimeoutMs, TIDY_UP_MS);
    while (this.neighbours.areWriting() && Date.now() < deadline) await sleep(MAX_POLL_MS, undefined);
    this.neighbours.leave();
    this.release();
  }

  private run(text: string, values: readonly unknown[]): QueryResult {
    const statement = prepare(this.connection, text, () => {
      const message =
        "A word in double quotes names no column, so it is treated as a string, as other SQLite builds do. Write strings in single quotes.";
      this.options.emit({ type: "warning", message });
    });
    const { rows, count } = statement(bindable(text, values));
    return { rows: rows.map(plainRow), count };
  }

  private async whenFree<T>(work: () => T, text = ""): Promise<T> {
    const { lockTimeoutMs, signal, emit } = this.options;
    const started = Date.now();
    const tidyingUp = signal?.aborted ?? false;
    const limitMs = tidyingUp ? TIDY_UP_MS : this.migration?.ddlLockTimeoutMs || Math.max(lockTimeoutMs, TIDY_UP_MS);
    let told = false;
    for (let delay = 1; ; delay = Math.min(delay * 2, MAX_POLL_MS)) {
      const wasInTransaction = this.connection.inTransaction();
      try {
        if (!this.neighbours.areWriting()) return work();
      } catch (error) {
        const rolledBack = wasInTransaction && !this.connection.inTransaction();
        if (!isBusy(error) || rolledBack) throw translate(error, { connection: this.connection, text }, rolledBack);
        if (this.migration && Date.now() - started >= limitMs) throw translate(error);
      }
      if (Date.now() - started >= limitMs) throw this.lockTimeout(limitMs);
      if (!told && Date.now() - started > TELL_AFTER_MS) {
        emit({ type: "wait", message: `Waiting for ${this.file}, which another connection has locked` });
        told = true;
      }
      await sleep(delay, tidyingUp ? undefined : signal);
    }
  }

  private lockTimeout(limitMs: number): MigrateError {
    const message = `Gave up after ${limitMs / 1000} s of waiting for ${this.file}, which another connection has locked.`;
    return new MigrateError("LOCK_TIMEOUT", message);
  }
}
