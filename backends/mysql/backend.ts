import type {
  Backend,
  Bracket,
  BracketOutcome,
  Dialect,
  QueryOptions,
  QueryResult,
  SessionLock,
  SessionSettings,
} from "../../src/engine/backend.js";
import type { ChainLink, ChainOptions, Chains } from "../../src/engine/chain.js";
import type { TableKeys, TablePath } from "../../src/engine/table-keys.js";
import { DatabaseError, reasonOf } from "../../src/errors.js";
import { groupColumns } from "../columns.js";
import { definesProgram, sendInBracket } from "./bracket.js";
import { admitsToChain, sendChain } from "./chain.js";
import type { Connection } from "./connection.js";
import { dialect } from "./dialect.js";
import { namedLock } from "./lock.js";
import { concernsSession, Session } from "./session.js";
import { chainsUnder, type Traits } from "./traits.js";

const INCOMPLETE_ROLLBACK = 1196;
const ONE_YEAR_IN_SECONDS = 31_536_000;

export interface Parts extends Traits {
  connection: Connection;
  release(): Promise<void>;
  connectAgain(): Promise<Backend>;
}

export class MysqlBackend implements Backend {
  readonly dialect: Dialect;
  readonly clustered: boolean;
  readonly readsSnapshots = true;
  readonly sessionLock: SessionLock;
  readonly chains: Chains | undefined;
  private readonly connection: Connection;
  private session: Session | undefined;
  private migration: SessionSettings | undefined;

  constructor(readonly parts: Parts) {
    this.connection = parts.connection;
    this.dialect = parts.dialect;
    this.clustered = parts.clustered;
    this.sessionLock = namedLock(parts.connection, parts.database);
    // Galera may run a whole block again after a conflict, and the limits would hold for the runner's writes in a block.
    const takesChains = parts.runsBlocks && !parts.clustered && !parts.limits && !parts.timesStatements;
    this.chains = takesChains ? { admits: admitsToChain, run: this.runChain.bind(this) } : undefined;
  }

  get raw(): unknown {
    if (this.session) this.session.dirty = true;
    return this.connection.share();
  }

  async query(text: string, options: QueryOptions = {}): Promise<QueryResult> {
    if (this.migration) await this.session?.observe(text);
    return this.timed(options, (limited) => this.connection.send(text, limited));
  }

  async queryInBracket(text: string, bracket: Bracket, options: QueryOptions): Promise<BracketOutcome> {
    if (!(await this.session?.hasOwnRole())) return "not-run";
    // mysqldump would write the stored semicolon where no client can load it, so such a statement is sent alone.
    if (this.parts.storesSemicolon && definesProgram(text)) return "not-run";
    const manner = { runsBlocks: this.parts.runsBlocks, ending: await this.ending() };
    // Our writes are observed too, since the database's name may need another character set than a dump has chosen.
    for (const statement of [text, ...bracket.before]) await this.session?.observe(statement);
    return this.timed(options, (limited) => sendInBracket(this.connection, text, bracket, { ...manner, ...limited }));
  }

  private async runChain(links: readonly ChainLink[], options: ChainOptions): ReturnType<Chains["run"]> {
    const texts = [this.parts.database, ...links.flatMap((link) => (link.type === "commit" ? [] : link.text))];
    // Most runs of plain migrations never have to read the session's settings.
    const observed = texts.filter(concernsSession);
    if (observed.length > 0) await this.configure({});
    for (const text of observed) await this.session?.observe(text);
    const manner = { ending: await this.ending(), maxMessageBytes: this.parts.maxMessageBytes };
    return sendChain(this.connection, links, { ...manner, ...options });
  }

  async writeTogether(statements: readonly string[]): Promise<boolean> {
    if (Buffer.byteLength(statements.join(";\n")) > this.parts.maxMessageBytes) return false;
    if (this.migration) for (const statement of statements) await this.session?.observe(statement);
    const answers = await this.connection.sendSeveral(statements, statements[0] ?? "", undefined);
    if (answers?.error) throw answers.error;
    return answers !== undefined;
  }

  /** Sends a statement under the migration's time limit, since MySQL's own limit covers only SELECT. */
  private async timed<T>(options: QueryOptions, send: (options: QueryOptions) => Promise<T>): Promise<T> {
    const limitMs = this.migration?.statementTimeoutMs;
    if (!limitMs) return send(options);
    const timeout = new AbortController();
    const timer = setTimeout(() => timeout.abort(), limitMs);
    const signal = options.signal ? AbortSignal.any([options.signal, timeout.signal]) : timeout.signal;
    try {
      return await send({ ...options, signal });
    } catch (error) {
      if (!timeout.signal.aborted || reasonOf(error) !== "cancelled") throw error;
      throw new DatabaseError(`The statement was cancelled by the statement timeout of ${limitMs} ms.`, {
        reason: "cancelled",
        partlyDone: error instanceof DatabaseError && error.partlyDone,
        hint: "Make the statement faster, or raise statement_timeout in the config or in the migration's header.",
      });
    } finally {
      clearTimeout(timer);
    }
  }

  async begin(statement = "START TRANSACTION"): Promise<void> {
    await this.connection.send(statement);
  }

  async commit(): Promise<void> {
    await this.connection.send(`COMMIT${await this.ending()}`);
  }

  async rollback(): Promise<boolean> {
    this.connection.dropWarnings();
    const { header } = await this.connection.send(`ROLLBACK${await this.ending()}`);
    if (!header?.warningStatus) return true;
    // Tables of an engine without transactions keep what was written to them.
    return !(await this.connection.send("SHOW WARNINGS")).rows.some(({ Code }) => Code === INCOMPLETE_ROLLBACK);
  }

  /** Vitess takes only a plain COMMIT or ROLLBACK, so the long form is kept for a session that needs it. */
  private async ending(): Promise<string> {
    const chains = this.session?.dirty
      ? chainsUnder((await this.connection.first("SELECT @@completion_type AS type LIMIT 1")).type)
      : this.parts.chains;
    return chains ? " AND NO CHAIN NO RELEASE" : "";
  }

  inTransaction(): Promise<boolean> {
    return this.connection.inTransaction();
  }

  table(name: string): string {
    return `${dialect.quoteName(this.parts.database)}.${dialect.quoteName(name)}`;
  }

  async columns(tables: readonly string[]): Promise<Map<string, string[]>> {
    const { database, foldsCase } = this.parts;
    // Without ORDER BY, the order of MySQL's catalogue can change from one query to the next.
    const { rows } = await this.connection.send(
      `SELECT table_name AS tbl, column_name AS col FROM information_schema.columns
       WHERE table_schema = ${dialect.quoteText(database)} AND table_name IN (${tables.map(dialect.quoteText).join(", ")})
       ORDER BY ordinal_position`,
    );
    const asked = (name: string): string =>
      (foldsCase && tables.find((it) => it.toLowerCase() === name.toLowerCase())) || name;
    return groupColumns(rows.map(({ tbl, col }) => [asked(String(tbl)), String(col)]));
  }

  async tableKeys(table: TablePath): Promise<TableKeys | undefined> {
    return (await import("./table-keys.js")).tableKeys(this, table);
  }

  async configure(settings: SessionSettings): Promise<void> {
    this.session ??= await Session.capture(this.connection, this.parts.database);
    const limits = this.migration ? undefined : this.parts.limits;
    this.migration = settings;
    if (limits) await this.query(limits);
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
