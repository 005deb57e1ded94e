import type { Dialect } from "../../src/engine/backend.js";
import { MigrateError } from "../../src/errors.js";
import type { Connection } from "./connection.js";
import { dialect, dialectFor } from "./dialect.js";
import { LIFT_LIMITS, LIMIT_COLUMNS, limitsOf } from "./limits.js";

/** What a server and a newly configured session are like. */
export interface Traits {
  database: string;
  dialect: Dialect;
  /** The server compares the names of tables without regard to case. */
  foldsCase: boolean;
  /** The server runs `BEGIN NOT ATOMIC … END` outside a stored routine, as MariaDB does. */
  runsBlocks: boolean;
  /** The server is Oracle's MySQL, which stores a semicolon after a program's body if another statement follows. */
  storesSemicolon: boolean;
  /** A plain COMMIT would begin another transaction, or close the connection. */
  chains: boolean;
  /** The server is one of several that take writes. */
  clustered: boolean;
  /** The statement that gives the migrations the session's limits back, if it had any. */
  limits: string | undefined;
  /** The session has MariaDB's max_statement_time, which counts a whole block as one statement. */
  timesStatements: boolean;
  /** The size up to which statements are joined into one message. */
  maxMessageBytes: number;
}

/** Reads, updates, deletes and inserts each wait until this node has what the others have committed. */
const GALERA_CAUSAL = 7;
/** A larger message would save little more time, and the server parses all of a block before it runs any of it. */
const MAX_MESSAGE_BYTES = 512 * 1024;

export function chainsUnder(completionType: unknown): boolean {
  return !/^(0|NO_CHAIN)$/.test(String(completionType));
}

export function databaseIn({ name }: { name?: unknown }): string {
  if (typeof name !== "string") throw new MigrateError("USAGE", "The connection has no database selected.");
  return name;
}

/**
 * Gives a borrowed session the character set and the autocommit of a session by URL. Its time zone and its sql_mode
 * stay, since the application's migrations may rest on them. Resolves to the statement that puts the session back.
 */
export async function likeOwnSession(connection: Connection): Promise<string> {
  const texts = ["character_set_client", "character_set_results", "collation_connection"];
  const columns = [...texts, "autocommit"].map((name) => `@@${name} AS ${name}`);
  const row = await connection.first(`SELECT ${columns.join(", ")} LIMIT 1`);
  await connection.send("SET NAMES utf8mb4, autocommit = 1");
  const values = texts.map((name) => `${name} = ${row[name] === null ? "NULL" : dialect.quoteText(String(row[name]))}`);
  return `SET ${values.join(", ")}, autocommit = ${Number(row.autocommit)}`;
}

/** Reads the traits and fits the session for the runner. `undo` receives the statements that put the session back. */
export async function adapt(connection: Connection, undo: string[]): Promise<Traits> {
  async function change(statement: string, inverse: string): Promise<void> {
    await connection.send(statement);
    undo.push(inverse);
  }
  const row = await connection.first(
    `SELECT DATABASE() AS name, @@lower_case_table_names AS folds, @@sql_mode AS mode, @@version AS version,
       @@completion_type AS completion, @@max_allowed_packet AS packet, ${LIMIT_COLUMNS}
       /*M!100101 , @@max_statement_time AS seconds */ LIMIT 1`,
  );
  const limits = limitsOf(row) === LIFT_LIMITS ? undefined : limitsOf(row);
  if (limits) await change(LIFT_LIMITS, limits);

  // Unlike @@name, this is no error on a server that lacks the setting.
  const { rows } = await connection.send(
    `SHOW VARIABLES WHERE Variable_name IN
       ('wsrep_on', 'wsrep_sync_wait', 'group_replication_single_primary_mode', 'group_replication_consistency')`,
  );
  const cluster = Object.fromEntries(rows.map(({ Variable_name, Value }) => [Variable_name, String(Value)]));
  const galera = cluster.wsrep_on === "ON";
  const multiPrimary = cluster.group_replication_single_primary_mode === "OFF";
  if (galera) {
    const waits = Number(cluster.wsrep_sync_wait);
    await change(`SET wsrep_sync_wait = ${waits | GALERA_CAUSAL}`, `SET wsrep_sync_wait = ${waits}`);
  }
  if (multiPrimary && cluster.group_replication_consistency?.match(/^(EVENTUAL|BEFORE_ON_PRIMARY_FAILOVER)$/)) {
    const set = "SET group_replication_consistency =";
    await change(`${set} 'BEFORE'`, `${set} '${cluster.group_replication_consistency}'`);
  }
  return {
    database: databaseIn(row),
    dialect: dialectFor(String(row.mode)),
    foldsCase: row.folds !== 0,
    runsBlocks: String(row.version).includes("MariaDB") && !String(row.mode).includes("ORACLE"),
    storesSemicolon: !String(row.version).includes("MariaDB"),
    chains: chainsUnder(row.completion),
    clustered: galera || multiPrimary,
    limits,
    timesStatements: Number(row.seconds) > 0,
    // The server closes the connection if a message, with its few bytes of protocol, reaches the limit.
    maxMessageBytes: Math.min(MAX_MESSAGE_BYTES, Number(row.packet) - 16),
  };
}
