import type { Backend, Dialect, QueryOptions, QueryResult, SessionSettings } from "../../src/engine/backend.js";
import type { Relays } from "../../src/engine/relay.js";
import type { TableKeys, TablePath } from "../../src/engine/table-keys.js";
import { DatabaseError } from "../../src/errors.js";
import type { Row } from "../../src/migration.js";
import type { Connection } from "./connection.js";
import { dialect, dialectWith } from "./dialect.js";
import { CAUGHT_ERROR } from "./errors.js";
import { invalidIndexes } from "./leftovers.js";
import { advisoryLock } from "./lock.js";
import type { Parts } from "./parts.js";
import { policiesHideRows } from "./row-security.js";
import { deferredSeries } from "./series.js";
import { assignments, currentValues, IDENTITY, type Session, type Values } from "./session.js";
import { OutputStyles } from "./styles.js";

/** Text reaches the server as UTF-8, whatever a dump says that it was saved in. */
const SETS_ENCODING = /^SET\s+(SESSION\s+|LOCAL\s+)?(client_encoding|NAMES)\b/i;

const COPIES_OUT = /^COPY\b.*\bTO\s+STDOUT\b/is;

const NO_SOCKET =
  "Python's driver has to share the session's socket. PGlite has none, and a handle of postgres.js or Neon does not " +
  "hand its socket over. Pass the URL of a PostgreSQL server, or a Pool or Client of pg.";
const NO_SESSION =
  "Behind a connection pooler, Python can run only inside a transaction. Connect to the server directly for this migration.";

/**
 * Returns the query for the columns of these tables in these schemas. It avoids information_schema, which would hide a
 * history that the user may not read and so show it as empty.
 */
export function columnsQuery(schemas: readonly string[], tables: readonly string[]): string {
  const list = (names: readonly string[]): string => names.map(dialect.quoteText).join(", ");
  return `SELECT n.nspname, c.relname, pg_catalog.json_agg(a.attname ORDER BY a.attnum) AS names,
      CASE WHEN c.relrowsecurity THEN pg_catalog.row_security_active(c.oid) END AS secured
    FROM pg_catalog.pg_class c
      JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
      JOIN pg_catalog.pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
    WHERE n.nspname IN (${list(schemas)}) AND c.relname IN (${list(tables)})
    GROUP BY n.nspname, c.relname, c.oid, c.relrowsecurity`;
}

/** The part of a backend that is the same whether the server is reached directly or through a pooler. */
export abstract class PostgresBackend implements Backend {
  /** The dialect follows what a migration's statements do to the way that the server reads strings. */
  dialect: Dialect;
  readonly pooled: Backend["pooled"];
  readonly schema: Parts["schema"];
  readonly sessionLock: Backend["sessionLock"];
  readonly batch: Backend["batch"];
  readonly runCode: Backend["runCode"];
  protected readonly connection: Connection;
  /** The settings of the migration that is running, if one is. */
  protected migration: Values | undefined;
  private readonly styles: OutputStyles;
  /** The tables that `columns` has found, and on which row-level security applies to this user. */
  private readonly secured = new Set<string>();

  constructor(readonly parts: Parts) {
    this.connection = parts.connection;
    this.dialect = dialectWith(parts.login.backslashEscapes);
    this.styles = new OutputStyles(parts.connection);
    this.schema = parts.schema;
    this.sessionLock = parts.login.hasAdvisoryLocks ? advisoryLock(parts.connection, parts.schema.name) : undefined;
    this.runCode = parts.connection.driver.runCode;
    this.batch = parts.connection.driver.batch ? this.sendTogether : undefined;
  }

  get raw(): unknown {
    this.styles.stopWatching();
    return this.connection.driver.raw;
  }

  get connectAgain(): Parts["connectAgain"] {
    return this.parts.hasSpare() ? this.parts.connectAgain : undefined;
  }

  /** The settings that each reading of the history has to make for its own transaction. */
  get readingSettings(): Values {
    return new Map();
  }

  readonly relays: Relays = {
    obstacle: (inTransaction) => {
      if (!this.connection.driver.sessionSocket) return NO_SOCKET;
      return this.pooled && !inTransaction ? NO_SESSION : undefined;
    },
    open: async (options) => {
      const session = await this.connection.driver.sessionSocket?.();
      if (!session) throw new DatabaseError(NO_SOCKET);
      this.styles.stopWatching();
      const observe = (text: string): Promise<void> => this.beforeStatement(text).then(() => this.follow(text));
      return (await import("./relay/index.js")).openRelay(this.connection, session, { ...options, observe });
    },
  };

  async query(text: string, options: QueryOptions = {}): Promise<QueryResult> {
    if (SETS_ENCODING.test(text)) return { rows: [], count: 0 };
    if (COPIES_OUT.test(text))
      throw new DatabaseError("A migration cannot use COPY TO STDOUT, because it has no output to write to.");
    if (this.migration) await this.beforeStatement(text);
    const result = await (options.from === "function" ? this.styles : this.connection).send(text, options);
    if (this.migration) this.follow(text);
    const { count, columns, command } = result;
    return { rows: [...result], count, ...(options.unconverted && { columns, command }) };
  }

  private follow(statement: string): void {
    this.styles.observe(statement);
    const escapes = dialect.backslashEscapesAfter?.(statement);
    if (escapes === undefined) return;
    this.dialect = dialectWith(escapes === "default" ? this.parts.login.backslashEscapes : escapes);
  }

  private async sendTogether(statements: readonly string[], signal: AbortSignal | undefined): Promise<void> {
    for (const text of statements) await this.beforeStatement(text);
    await this.connection.batch(statements, signal);
  }

  async writeTogether(statements: readonly string[]): Promise<boolean> {
    if (this.migration) await this.beforeStatement(statements[0] ?? "");
    await this.connection.send(statements.join(";\n"));
    return true;
  }

  protected abstract beforeStatement(text: string): Promise<void>;

  async begin(statement = "BEGIN"): Promise<void> {
    await this.connection.send(statement);
  }

  async commit(): Promise<void> {
    this.styles.observe("COMMIT");
    if ((await this.connection.send("COMMIT")).command !== "COMMIT") throw new DatabaseError(CAUGHT_ERROR);
  }

  async rollback(): Promise<boolean> {
    this.styles.observe("ROLLBACK");
    if (await this.inTransaction()) await this.connection.send("ROLLBACK");
    return true;
  }

  inTransaction(): Promise<boolean> {
    return this.connection.inTransaction();
  }

  table(name: string, schema: string = this.schema.name): string {
    return `${dialect.quoteName(schema)}.${dialect.quoteName(name)}`;
  }

  async columns(tables: readonly string[], schema: string = this.schema.name): Promise<Map<string, string[]>> {
    const rows = await this.columnRows(tables, schema);
    for (const { relname, secured } of rows) if (secured) this.secured.add(this.table(String(relname), schema));
    return new Map(rows.map(({ relname, names }) => [String(relname), names as string[]]));
  }

  protected columnRows(tables: readonly string[], schema: string): Promise<Row[]> {
    return this.connection.send(columnsQuery([schema], tables));
  }

  async hidesRows(table: string): Promise<boolean> {
    return this.secured.has(table) && this.policiesHideRows(table);
  }

  protected policiesHideRows(table: string): Promise<boolean> {
    return policiesHideRows(this.connection, table);
  }

  async tableKeys(table: TablePath): Promise<TableKeys | undefined> {
    return (await import("./table-keys.js")).tableKeys(this, table);
  }

  async configure({ ddlLockTimeoutMs, statementTimeoutMs }: SessionSettings): Promise<void> {
    const values = new Map(this.parts.settings);
    if (ddlLockTimeoutMs !== undefined) values.set("lock_timeout", String(ddlLockTimeoutMs));
    if (statementTimeoutMs !== undefined) values.set("statement_timeout", String(statementTimeoutMs));
    this.migration = values;
    this.styles.reset();
  }

  async reset(): Promise<void> {
    this.migration = undefined;
    this.dialect = dialectWith(this.parts.login.backslashEscapes);
  }

  async withOwnSettings<T>(write: () => Promise<T>): Promise<T> {
    if (!this.migration) return write();
    const { identity } = this.parts.login;
    const current = await currentValues(this.connection, IDENTITY);
    if (IDENTITY.every((name) => current.get(name) === identity.get(name))) return write();
    await this.connection.send(assignments(identity, "transaction"));
    const result = await write();
    await this.connection.send(assignments(current, "transaction"));
    return result;
  }

  leftovers(statement: string): Promise<string | undefined> {
    return invalidIndexes(this.connection, statement);
  }

  close(): Promise<void> {
    return this.parts.release();
  }
}

/** The backend for a connection that is one session of the server from start to end. */
export class DirectBackend extends PostgresBackend {
  readonly series: Backend["series"];

  constructor(
    parts: Parts,
    private readonly session: Session,
  ) {
    super(parts);
    if (this.batch) this.series = deferredSeries(parts, session);
  }

  protected beforeStatement(text: string): Promise<void> {
    return this.session.observe(text);
  }

  override async configure(settings: SessionSettings): Promise<void> {
    await super.configure(settings);
    if (this.migration?.size) await this.connection.send(assignments(this.migration));
  }

  override async reset(): Promise<void> {
    await super.reset();
    await this.session.restore();
  }
}
