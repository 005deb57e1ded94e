import type { Backend, QueryOptions, QueryResult, SessionLock, SessionSettings } from "../../src/backend.js";
import { DatabaseError, reasonOf } from "../../src/errors.js";
import { groupColumns } from "../columns.js";
import type { Connection } from "./connection.js";
import { dialect } from "./dialect.js";
import { namedLock } from "./lock.js";
import { Session } from "./session.js";

const INCOMPLETE_ROLLBACK = 1196;
const ONE_YEAR_IN_SECONDS = 31_536_000;

export interface Parts {
  connection: Connection;
  database: string;
  /** The server compares the names of tables without regard to case. */
  foldsCase: boolean;
  release(): Promise<void>;
  connectAgain(): Promise<Backend>;
}

export class MysqlBackend implements Backend {
  readonly dialect = dialect;
  readonly readsSnapshots = true;
  readonly sessionLock: SessionLock;
  private readonly connection: Connection;
  private session: Session | undefined;
  private migration: SessionSettings | undefined;

  constructor(private readonly parts: Parts) {
    this.connection = parts.connection;
    this.sessionLock = namedLock(parts.connection, parts.database);
  }

  get raw(): unknown {
    if (this.session) this.session.dirty = true;
    return this.connection.driver;
  }

  async query(text: string, options: QueryOptions = {}): Promise<QueryResult> {
    if (this.migration) await this.session?.observe(text);
    const limitMs = this.migration?.statementTimeoutMs;
    if (!limitMs) return this.connection.send(text, options);
    // Timed here, since MySQL's own limit covers only SELECT.
    const timeout = new AbortController();
    const timer = setTimeout(() => timeout.abort(), limitMs);
    const signal = options.signal ? AbortSignal.any([options.signal, timeout.signal]) : timeout.signal;
    try {
      return await this.connection.send(text, { ...options, signal });
    } catch (error) {
      if (!timeout.signal.aborted || reasonOf(error) !== "cancelled") throw error;
      throw new DatabaseError(`Cancelled by the statement timeout of ${limitMs} ms.`, { reason: "cancelled" });
    } finally {
      clearTimeout(timer);
    }
  }

  async begin(statement = "START TRANSACTION"): Promise<void> {
    await this.connection.send(statement);
  }

  async commit(): Promise<void> {
    await this.connection.send("COMMIT AND NO CHAIN NO RELEASE");
  }

  async rollback(): Promise<boolean> {
    const { header } = await this.connection.send("ROLLBACK AND NO CHAIN NO RELEASE");
    if (!header?.warningStatus) return true;
    // Tables of an engine without transactions keep what was written to them.
    return !(await this.connection.send("SHOW WARNINGS")).rows.some(({ Code }) => Code === INCOMPLETE_ROLLBACK);
  }

  inTransaction(): Promise<boolean> {
    return this.connection.inTransaction();
  }

  table(name: string): string {
    return `${dialect.quoteName(this.parts.database)}.${dialect.quoteName(name)}`;
  }

  async columns(tables: readonly string[]): Promise<Map<string, string[]>> {
    const { database, foldsCase } = this.parts;
    const { rows } = await this.connection.send(
      `SELECT table_name AS tbl, column_name AS col FROM information_schema.columns
       WHERE table_schema = ${dialect.quoteText(database)} AND table_name IN (${tables.map(dialect.quoteText).join(", ")})`,
    );
    const asked = (name: string): string =>
      (foldsCase && tables.find((it) => it.toLowerCase() === name.toLowerCase())) || name;
    return groupColumns(rows.map(({ tbl, col }) => [asked(String(tbl)), String(col)]));
  }

  async configure(settings: SessionSettings): Promise<void> {
    this.session ??= await Session.capture(this.connection, this.parts.database);
    this.migration = settings;
    if (settings.ddlLockTimeoutMs === undefined) return;
    const seconds = Math.ceil(settings.ddlLockTimeoutMs / 1000) || ONE_YEAR_IN_SECONDS;
    await this.query(`SET SESSION lock_wait_timeout = ${seconds}, innodb_lock_wait_timeout = ${seconds}`);
  }

  async reset(): Promise<void> {
    this.migration = undefined;
    await this.session?.restore();
  }

  autocommits(): boolean {
    return this.session?.autocommits ?? false;
  }

  withOwnSettings<T>(write: () => Promise<T>): Promise<T> {
    return this.session?.asAtStart(write) ?? write();
  }

  connectAgain(): Promise<Backend> {
    return this.parts.connectAgain();
  }

  close(): Promise<void> {
    return this.parts.release();
  }
}
