import type { Backend } from "../engine/backend.js";
import { RESTORE_MARKER, unfinishedRestore } from "../engine/restore-marker.js";
import { inTransaction } from "../engine/transaction.js";
import { MigrateError } from "../errors.js";
import type { Row } from "../migration.js";

export const YOYO_VERSION = 2;
/** The format version of the `_migrate_*` tables. */
export const FORMAT_VERSION = 1;

/** The first four tables are yoyo's, column for column. */
const COLUMNS = {
  migration:
    "migration_hash VARCHAR(64), migration_id VARCHAR(255), applied_at_utc TIMESTAMP, PRIMARY KEY (migration_hash)",
  log: `id VARCHAR(36), migration_hash VARCHAR(64), migration_id VARCHAR(255), operation VARCHAR(10),
    username VARCHAR(255), hostname VARCHAR(255), comment VARCHAR(255), created_at_utc TIMESTAMP, PRIMARY KEY (id)`,
  yoyoVersion: "version INT NOT NULL PRIMARY KEY, installed_at_utc TIMESTAMP",
  yoyoLock: "locked INT DEFAULT 1, ctime TIMESTAMP, pid INT NOT NULL, PRIMARY KEY (locked)",
  version: "version INT NOT NULL PRIMARY KEY",
  applied: `migration_table VARCHAR(64) NOT NULL, migration_hash VARCHAR(64) NOT NULL, applied_at_utc TIMESTAMP NULL,
    ordinal INT, checksum VARCHAR(160), format VARCHAR(16), PRIMARY KEY (migration_table, migration_hash)`,
  progress: `migration_table VARCHAR(64) NOT NULL, migration_hash VARCHAR(64) NOT NULL,
    migration_id VARCHAR(255) NOT NULL, direction VARCHAR(10) NOT NULL, total INT NOT NULL,
    done INT NOT NULL, checksum VARCHAR(160) NOT NULL, doubt_text TEXT, doubt_done INT, doubt_checksum VARCHAR(160),
    session_changed INT NOT NULL, was_applied INT NOT NULL, log_entries INT NOT NULL,
    PRIMARY KEY (migration_table, migration_hash)`,
  state: `migration_table VARCHAR(64) NOT NULL, name VARCHAR(64) NOT NULL, content TEXT NOT NULL,
    PRIMARY KEY (migration_table, name)`,
  lock: "locked INT NOT NULL PRIMARY KEY, token VARCHAR(36) NOT NULL, holder VARCHAR(512) NOT NULL, expires_at BIGINT",
};

/** Tells the history's own columns from those that a migration added, as a loop over every table of a schema does. */
export function isOwnColumn(table: Table, column: string): boolean {
  return COLUMNS[table].split(",").some((definition) => definition.trim().startsWith(`${column} `));
}

export type Table = keyof typeof COLUMNS;
export const TABLES = Object.keys(COLUMNS) as Table[];

type Value = string | number | null | undefined | { sql: string };
/** The values of a row, by the name of their column. */
export type Values = Record<string, Value>;

/** The history tables of one database. */
export interface HistoryTables {
  backend: Backend;
  migrationTable: string;
  /** The names of all the history tables, unquoted. */
  tableNames: readonly string[];
  plainName(table: Table): string;
  /** Returns the table's name, quoted and qualified. */
  name(table: Table): string;
  /** Resolves to the columns of each table that exists. */
  inspect(): Promise<Map<Table, string[]>>;
  create(table: Table): Promise<void>;
  literal(value: Value): string;
  /** Gives `column = literal` for each of the values. */
  equations(values: Values): string[];
  select(sql: string): Promise<Row[]>;
  /** Returns the statement that `insert` runs. */
  insertion(table: Table, row: Values): string;
  insert(table: Table, row: Values): Promise<void>;
  /** Resolves to the number of rows deleted. */
  delete(table: Table, where: Values): Promise<number>;
  /** Runs writes in the open transaction, in as few round trips as the backend allows. */
  write(statements: readonly string[]): Promise<void>;
  /** Runs `work` in a transaction, which is all or nothing as far as the engine allows. */
  transaction<T>(work: () => Promise<T>): Promise<T>;
}

export function historyTablesOf(backend: Backend, migrationTable: string): HistoryTables {
  const { dialect } = backend;
  const names: Record<Table, string> = {
    migration: migrationTable,
    log: "_yoyo_log",
    yoyoVersion: "_yoyo_version",
    yoyoLock: "yoyo_lock",
    version: "_migrate_version",
    applied: "_migrate_applied",
    progress: "_migrate_progress",
    state: "_migrate_state",
    lock: "_migrate_lock",
  };
  // PostgreSQL would cut a longer name short without a word.
  if (Buffer.byteLength(migrationTable) > 63 || new Set(Object.values(names)).size < TABLES.length) {
    throw new MigrateError(
      "BAD_CONFIG",
      `The migration table cannot be named "${migrationTable}": the name is longer than 63 bytes, or another history table has it.`,
    );
  }
  const name = (table: Table): string => backend.table(names[table]);

  function literal(value: Value): string {
    if (value === null || value === undefined) return "NULL";
    if (typeof value === "object") return value.sql;
    return typeof value === "number" ? String(value) : dialect.quoteText(value);
  }

  const equations = (values: Values): string[] =>
    Object.entries(values).map(([column, value]) => `${column} = ${literal(value)}`);

  function insertion(table: Table, row: Values): string {
    const values = Object.entries(row).map(([column, value]) =>
      isTimeColumn(column) && typeof value === "string" && dialect.timestampValue
        ? dialect.timestampValue(literal(value))
        : literal(value),
    );
    return `INSERT INTO ${name(table)} (${Object.keys(row).join(", ")}) VALUES (${values.join(", ")})`;
  }

  return {
    backend,
    migrationTable,
    tableNames: Object.values(names),
    plainName: (table) => names[table],
    name,
    literal,
    equations,
    async inspect() {
      const found = await backend.columns([...Object.values(names), RESTORE_MARKER]);
      if (found.has(RESTORE_MARKER)) throw unfinishedRestore();
      return new Map(
        TABLES.filter((table) => found.has(names[table])).map((table) => [table, found.get(names[table]) ?? []]),
      );
    },
    async create(table) {
      await backend.query(
        `CREATE TABLE IF NOT EXISTS ${name(table)} (${COLUMNS[table]}) ${dialect.tableOptions ?? ""}`,
      );
    },
    select: async (sql) => (await backend.query(sql)).rows,
    insertion,
    async insert(table, row) {
      await backend.query(insertion(table, row));
    },
    async delete(table, where) {
      return (await backend.query(`DELETE FROM ${name(table)} WHERE ${equations(where).join(" AND ")}`)).count;
    },
    async write(statements) {
      if (await backend.writeTogether?.(statements)) return;
      for (const statement of statements) await backend.query(statement);
    },
    transaction: (work) => inTransaction(backend, work),
  };
}

export function isTimeColumn(column: string): boolean {
  return column === "ctime" || column.endsWith("_at_utc");
}

/** Returns a TIMESTAMP as yoyo writes it: UTC, with no zone. */
export function timestamp(iso: string = new Date().toISOString()): string {
  return `${iso.slice(0, 10)} ${iso.slice(11, 23)}000`;
}

/** A time as the engines give it, on a day that every year has. */
const PLAIN_TIME =
  /^\d{4}-(?!02-(?:29|3)|(?:0[469]|11)-31)(?:0[1-9]|1[0-2])-(?:0[1-9]|[12]\d|3[01]) (?:[01]\d|2[0-3])(?::[0-5]\d){2}\.\d{6}$/;

export function isoTime(stored: unknown): string | null {
  const text = String(stored);
  // Going through a Date would be the slowest part of reading a long history.
  if (PLAIN_TIME.test(text)) return `${text.slice(0, 10)}T${text.slice(11, 23)}Z`;
  const time = Date.parse(`${text.replace(" ", "T").replace(/Z$/, "")}Z`);
  return Number.isNaN(time) ? null : new Date(time).toISOString();
}

export function optional<T>(value: unknown, convert: (value: unknown) => T): T | undefined {
  return value === null || value === undefined ? undefined : convert(value);
}

/** A row of ours that another tool has overtaken, by applying or rolling back its migration. */
export interface StaleRow {
  table: Table;
  hash: string;
}
