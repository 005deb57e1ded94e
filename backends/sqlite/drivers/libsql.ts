import { MigrateError, messageOf } from "../../../src/errors.js";
import type { Row } from "../../../src/migration.js";
import { type Connection, mainFile, type Value } from "../connection.js";
import { isBusy } from "../errors.js";
import { withCodeName } from "../result-codes.js";

/** The part of libsql's Database that is used here. */
export interface Database {
  readonly open: boolean;
  readonly inTransaction: boolean;
  prepare(text: string): Statement;
  exec(text: string): void;
  loadExtension(path: string): void;
  interrupt?(): void;
  sync(): unknown;
  syncUntil?(replicationIndex: number): unknown;
  close(): void;
}

interface Statement {
  safeIntegers(on: boolean): Statement;
  raw(on: boolean): Statement;
  columns(): { name: string }[];
  run(values: readonly Value[]): { changes: number };
  get(values: readonly Value[]): unknown;
  all(values: readonly Value[]): unknown[][];
  iterate(values: readonly Value[]): Iterable<unknown>;
}

export function adapt(database: Database): Connection {
  refuseUnlessLocal(database);
  /** The statements that have met a lock, by their text. Before libsql 0.5, only running one again can end it. */
  const stalled = new Map<string, Statement>();

  const prepare: Connection["prepare"] = (text) => {
    const statement = stalled.get(text) ?? database.prepare(text).safeIntegers(true);
    stalled.delete(text);
    const names = statement.columns().map(({ name }) => name);
    const toRow = (cells: unknown[]): Row => Object.fromEntries(names.map((name, index) => [name, cells[index]]));
    return (values) => {
      try {
        if (names.length === 0) return { rows: [], count: statement.run(values).changes };
        // Only in raw mode is a blob a Buffer.
        const rows = statement.raw(true).all(values).map(toRow);
        return { rows, count: rows.length };
      } catch (error) {
        if (isBusy(error) && !abandon(database, () => statement.get(values))) stalled.set(text, statement);
        throw withCodeName(error, Object(error).rawCode);
      }
    };
  };

  return {
    raw: database,
    library: "libsql",
    // The lock closes its file to release it, and a prepared statement would keep that file open.
    get file() {
      return mainFile(prepare);
    },
    isOpen: () => database.open,
    // Asking a closed database aborts the process.
    inTransaction: () => database.open && database.inTransaction,
    prepare,
    exec: (text) => database.exec(text),
    loadExtension: (path) => database.loadExtension(path),
    openAnother: (path) => adapt(new (database.constructor as new (path: string) => Database)(path)),
    close: () => database.close(),
  };
}

/** The error for a libSQL database that is on a server, or is a replica of one that is. */
export function notLocal(): MigrateError {
  return new MigrateError(
    "UNSUPPORTED",
    "This libSQL database is remote, or is a replica of a remote one. Migrations need a local file or :memory:, " +
      "because a file lock cannot keep two runs on a server apart.",
  );
}

function tooOld(): MigrateError {
  const advice = "Update libsql or @libsql/client, or pass the file's URL before the application opens the file.";
  return new MigrateError("UNSUPPORTED", `This release of libSQL is too old to run migrations. ${advice}`);
}

/** A handle does not say what it is. Only when it is asked to synchronise does a local one name its kind, in the error. */
function refuseUnlessLocal(database: Database): void {
  let answer: unknown;
  try {
    answer = database.syncUntil ? database.syncUntil(0) : database.sync();
  } catch (error) {
    if (/^SyncNotSupported\("(File|Memory)"\)/.test(messageOf(error))) return;
    // This wording is that of libsql 0.3, whose `exec` fails on any statement that returns rows.
    if (/^Sync is not supported in databases opened in (File|Memory) /.test(messageOf(error))) throw tooOld();
  }
  if (!(answer instanceof Promise)) throw notLocal();
  answer.catch(() => undefined);
  throw new MigrateError("USAGE", 'A Database of "libsql/promise" cannot run migrations. Pass one of "libsql".');
}

/**
 * Ends a statement that has met a lock, and says whether it could. libsql leaves such a statement in progress, which
 * fails every later COMMIT, and has no call that resets it. So the statement is resumed under an interrupt. SQLite
 * keeps an interrupt only while some statement is in progress, and the bystander makes sure of that. Without the
 * bystander, a statement that had ended after all would run again.
 */
function abandon(database: Database, resume: () => unknown): boolean {
  if (!database.interrupt) return false;
  const bystander = database.prepare("VALUES (1), (2)").iterate([]);
  database.interrupt();
  for (const step of [resume, () => [...bystander]]) {
    try {
      step();
    } catch {
      // Each step ends in the interrupt's error.
    }
  }
  return true;
}
