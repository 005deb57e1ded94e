import type { QueryOptions, QueryResult, SessionSettings } from "../../src/engine/backend.js";
import { inTransaction } from "../../src/engine/transaction.js";
import { MigrateError } from "../../src/errors.js";
import type { Emit } from "../../src/events.js";
import type { Statement } from "../../src/text/sql/split.js";
import { badOnConnect, runOnConnect } from "../on-connect.js";
import { PostgresBackend } from "./backend.js";
import type { Connection } from "./connection.js";
import type { Login } from "./login.js";
import type { Parts } from "./parts.js";
import { assignments, IDENTITY, sessionValues, type Values } from "./session.js";

const OUTLIVES_TRANSACTION =
  /^(SET\s+(?!LOCAL\b|CONSTRAINTS\b|TRANSACTION\b)|CREATE\s+(LOCAL\s+)?TEMP)|\bset_config\s*\(/i;

const IF_NOT_POOLED = "If the pooler keeps one session for each client, set lock_mode = session.";

interface Opening {
  /** The session before `on_connect`. */
  login: Login;
  statements: readonly Statement[];
  readParts(): Promise<Parts>;
  emit: Emit;
}

/**
 * Opens a backend behind a transaction pooler. `on_connect` is tried in a transaction that is rolled back, to learn
 * which settings it stands for.
 */
export async function openPooled(
  connection: Connection,
  { login, statements, readParts, emit }: Opening,
): Promise<PooledBackend> {
  if (statements.length === 0) return new PooledBackend(await readParts(), login, new Map(), emit);
  const other = statements.find(({ kind }) => kind !== "session");
  if (other)
    throw badOnConnect(
      other,
      `behind a connection pooler, only SET and set_config() can be used in this setting. ${IF_NOT_POOLED}`,
    );
  await connection.send("BEGIN");
  try {
    await runOnConnect(statements, (text) => connection.send(text));
    const parts = await readParts();
    const identity = [...parts.login.identity].filter(([name, value]) => login.identity.get(name) !== value);
    // The role comes last, since it may lack the right to make the other settings.
    const configured = new Map([...(await sessionValues(connection, statements)), ...identity]);
    return new PooledBackend(parts, login, configured, emit);
  } finally {
    await connection.send("ROLLBACK");
  }
}

/**
 * Behind a transaction pooler, each transaction may reach another session, which the application then gets.
 * So settings are made for one transaction at a time, and what a migration sets is undone before it commits.
 */
class PooledBackend extends PostgresBackend {
  override readonly pooled = true;
  private open = false;
  private dirty = false;

  constructor(
    parts: Parts,
    private readonly login: Login,
    /** What `on_connect` sets. */
    private readonly configured: Values,
    private readonly emit: Emit,
  ) {
    const create = (): Promise<void> => this.asConfigured(parts.schema.create);
    super({ ...parts, schema: { ...parts.schema, create } });
  }

  override query(text: string, options?: QueryOptions): Promise<QueryResult> {
    return this.migration ? super.query(text, options) : this.asConfigured(() => super.query(text, options));
  }

  override columns(tables: readonly string[], schema?: string): Promise<Map<string, string[]>> {
    // Whether row-level security applies depends on the role.
    return this.migration ? super.columns(tables, schema) : this.asConfigured(() => super.columns(tables, schema));
  }

  protected override policiesHideRows(table: string): Promise<boolean> {
    return this.asConfigured(() => super.policiesHideRows(table));
  }

  /** The history is read and written under the configured role, which holds only inside a transaction. */
  private asConfigured<T>(work: () => Promise<T>): Promise<T> {
    return this.open || !this.changesRole ? work() : inTransaction(this, work);
  }

  override get readingSettings(): Values {
    return this.changesRole ? this.configured : new Map();
  }

  private get changesRole(): boolean {
    return IDENTITY.some((name) => this.configured.has(name));
  }

  protected async beforeStatement(text: string): Promise<void> {
    const lasting = OUTLIVES_TRANSACTION.test(text);
    if (this.open) {
      this.dirty ||= lasting;
      return;
    }
    const needed = new Map([...this.configured, ...(this.migration ?? [])]);
    if (needed.has("search_path") && needed.get("search_path") === (await this.ownSearchPath()))
      needed.delete("search_path");
    if (needed.has("search_path") || this.changesRole) {
      const problem =
        "Behind a connection pooler, a statement outside a transaction may run with the wrong schema or role.";
      throw new MigrateError(
        "SCHEMA_ERROR",
        `${problem} Connect to the server directly for this migration. ${IF_NOT_POOLED}`,
      );
    } else if (lasting || needed.size > 0) {
      const message = `Behind a connection pooler, settings and timeouts do not apply outside a transaction. ${IF_NOT_POOLED}`;
      this.emit({ type: "warning", message });
    }
  }

  /** The schemas that any session of the pool searches by itself. */
  private async ownSearchPath(): Promise<string> {
    const rows = await this.connection.send("SELECT unnest(pg_catalog.current_schemas(false)) AS name");
    return rows.map(({ name }) => this.dialect.quoteName(String(name))).join(", ");
  }

  override async begin(statement?: string): Promise<void> {
    await super.begin(statement);
    [this.open, this.dirty] = [true, false];
    await this.makeSettings();
  }

  /** Several migrations may share the transaction. */
  override async configure(settings: SessionSettings): Promise<void> {
    await super.configure(settings);
    if (this.open) await this.makeSettings();
  }

  override async reset(): Promise<void> {
    const changed = this.dirty || this.migration?.size;
    await super.reset();
    if (!this.open || !changed) return;
    await this.connection.send(this.wipe());
    this.dirty = false;
    await this.makeSettings();
  }

  private wipe(): string {
    return `${assignments(this.login.identity)}; RESET ALL; DISCARD TEMP`;
  }

  private async makeSettings(): Promise<void> {
    const values = new Map([...this.login.patience, ...this.configured, ...(this.migration ?? [])]);
    if (values.size > 0) await this.connection.send(assignments(values, "transaction"));
  }

  override async commit(): Promise<void> {
    this.open = false;
    // A temporary table cannot be dropped while it has checks pending.
    if (this.dirty) await this.connection.send(`SET CONSTRAINTS ALL IMMEDIATE; ${this.wipe()}`);
    await super.commit();
  }

  override rollback(): Promise<boolean> {
    this.open = false;
    return super.rollback();
  }
}
