import { reasonOf } from "../../src/errors.js";
import type { Connection } from "./connection.js";
import { dialect } from "./dialect.js";
import { LIFT_LIMITS, LIMIT_COLUMNS, limitsOf } from "./limits.js";
import { variablesIn } from "./variables.js";

const { quoteName, quoteText } = dialect;

/** These change by themselves or with USE, or are restored as part of the `Identity`. */
const VOLATILE =
  /^(timestamp|rand_seed\d|identity|(last_)?insert_id|(warning|error)_count|in_transaction|.*gtid.*|statement_id|sql_(safe_updates|select_limit|big_selects)|\w+_database)$/;
const MAY_CHANGE_SESSION = /^(\/\*M?!\d*\s*)?(SET|USE|LOCK|CALL|EXECUTE|BEGIN|IF|CASE|LOOP|WHILE|REPEAT|FOR)\b/i;
const TEMPORARY_TABLE =
  /^CREATE\s+(?:OR\s+REPLACE\s+)?TEMPORARY\s+TABLE\s+(?:IF\s+NOT\s+EXISTS\s+)?((?:`[^`]+`|[^\s(`])+)/i;

/** What decides whether, and as what time, a history row is written. */
interface Identity {
  zone: string;
  role: string;
  /** The statement that sets them. */
  limits: string;
}

/**
 * Undoes what a migration does to its session. The protocol's own reset would also free the lock, and wipe what
 * the owner of a borrowed connection had set.
 */
export class Session {
  /** Set once something has run that may have changed a setting. */
  dirty = false;
  private carriesUnicode = false;
  private readonly undo: string[] = [];
  private readonly savedVariables = new Set<string>();

  private constructor(
    private readonly connection: Connection,
    private readonly database: string,
    private readonly settings: Map<string, string>,
    private readonly identity: Identity,
    private readonly label: string,
  ) {}

  /** Notes the session's state. `label` keeps apart the saved variables of two captures of one connection. */
  static async capture(connection: Connection, database: string, label = "saved"): Promise<Session> {
    const identity = await readIdentity(connection);
    const limited = identity.limits !== LIFT_LIMITS;
    if (limited) await connection.send(LIFT_LIMITS);
    const settings = await readSettings(connection);
    if (limited) await connection.send(identity.limits);
    return new Session(connection, database, settings, identity, label);
  }

  get autocommits(): boolean {
    return !this.dirty && this.settings.get("autocommit") === "ON";
  }

  /** Notes what a migration's statement may change. Call it before the statement runs. */
  async observe(statement: string): Promise<void> {
    this.dirty ||= MAY_CHANGE_SESSION.test(statement);
    if (!this.carriesUnicode && /\P{ASCII}/u.test(statement)) await this.allowUnicode();
    if (MAY_CHANGE_SESSION.test(statement) && /\b(NAMES|CHAR|COLLATION)/i.test(statement)) this.carriesUnicode = false;
    const table = TEMPORARY_TABLE.exec(statement)?.[1];
    if (table) {
      const { name } = await this.connection.first("SELECT DATABASE() AS name LIMIT 1");
      this.undo.push(`USE ${quoteName(String(name))}`, `DROP TEMPORARY TABLE IF EXISTS ${table}`);
      this.dirty = true;
    }
    for (const { name } of variablesIn(statement)) {
      if (this.savedVariables.has(name)) continue;
      const copy = `@migrate_${this.label}_${this.savedVariables.add(name).size}`;
      await this.connection.send(`SET ${copy} = ${name}`);
      this.undo.push(`SET ${name} = ${copy}, ${copy} = NULL`);
    }
  }

  async restore(): Promise<void> {
    const { connection } = this;
    if (this.dirty) await connection.send("UNLOCK TABLES");
    for (const statement of this.undo.splice(0)) await connection.send(statement);
    this.savedVariables.clear();
    if (!this.dirty) return;
    this.dirty = false;
    this.carriesUnicode = false;
    await this.become(this.identity, await readIdentity(connection));
    await connection.send(`USE ${quoteName(this.database)}`);
    await connection.send(`${LIFT_LIMITS}, timestamp = DEFAULT`);
    let limitsKept = this.identity.limits === LIFT_LIMITS;
    const now = await readSettings(connection);
    for (const [name, value] of this.settings) {
      if (now.get(name) === value) continue;
      // Setting this one also sets sql_big_selects.
      if (name.endsWith("max_join_size")) limitsKept = false;
      // The list also has the server's global settings, which others may change and a session cannot.
      await connection
        .send(`SET SESSION ${name} = ${/^[\d.]+$/.test(value) ? value : quoteText(value)}`)
        .catch((error: unknown) => {
          if (reasonOf(error)) throw error;
        });
    }
    if (!limitsKept) await connection.send(this.identity.limits);
  }

  /**
   * Says whether the history can be written as the session now is, by statements that store no time and use their keys.
   */
  async hasOwnRole(): Promise<boolean> {
    return !this.dirty || (await readIdentity(this.connection)).role === this.identity.role;
  }

  async asAtStart<T>(work: () => Promise<T>): Promise<T> {
    if (!this.dirty) return work();
    const current = await readIdentity(this.connection);
    await this.become(this.identity, current);
    const result = await work();
    await this.become(current, this.identity);
    return result;
  }

  /**
   * Lets the session take any character again. After a dump's SET NAMES latin1, the driver would send a question mark
   * for each character that latin1 lacks.
   */
  private async allowUnicode(): Promise<void> {
    const { narrow } = await this.connection.first(
      "SELECT @@character_set_client <> 'utf8mb4' OR @@character_set_connection <> 'utf8mb4' AS narrow LIMIT 1",
    );
    this.carriesUnicode = true;
    if (!narrow) return;
    await this.connection.send("SET NAMES utf8mb4");
    this.dirty = true;
  }

  private async become(wanted: Identity, current: Identity): Promise<void> {
    if (wanted.role !== current.role) await this.connection.send(`SET ROLE ${wanted.role}`);
    if (wanted.zone !== current.zone) await this.connection.send(`SET time_zone = ${quoteText(wanted.zone)}`);
    if (wanted.limits !== current.limits) await this.connection.send(wanted.limits);
  }
}

/** Says whether `observe` has anything to do for a statement that neither sets the session nor makes a temporary table. */
export function concernsSession(statement: string): boolean {
  return /\P{ASCII}/u.test(statement) || variablesIn(statement).length > 0;
}

async function readSettings(connection: Connection): Promise<Map<string, string>> {
  const { rows } = await connection.send("SHOW SESSION VARIABLES");
  const entries = rows.map(({ Variable_name, Value }) => [String(Variable_name), String(Value)] as const);
  return new Map(entries.filter(([name]) => !VOLATILE.test(name)));
}

async function readIdentity(connection: Connection): Promise<Identity> {
  const { zone, role, ...limits } = await connection.first(
    `SELECT @@time_zone AS zone, ${LIMIT_COLUMNS}
       /*M!100005 , CURRENT_ROLE() AS role */ /*!80000 , CURRENT_ROLE() AS role */ LIMIT 1`,
  );
  // MySQL gives NONE or a quoted list, and MariaDB NULL or one bare name.
  const name = String(role ?? "NONE");
  return {
    zone: String(zone),
    role: name === "NONE" || name.startsWith("`") ? name : quoteName(name),
    limits: limitsOf(limits),
  };
}
