import { messageOf } from "../../../src/errors.js";
import type { Row } from "../../../src/migration.js";
import { ALL_PAGES, type Connection, firstColumn, mainFile, type Open, type Value } from "../connection.js";
import { withCodeName } from "../result-codes.js";

/** The part of node:sqlite that is used here. Node 22.13 lacks the optional members, and Deno lacks some. */
interface NodeSqlite {
  DatabaseSync: new (path: string, options?: { allowExtension?: boolean }) => DatabaseSync;
  backup?(source: DatabaseSync, to: string, options: { rate: number; progress(): void }): Promise<unknown>;
}

interface DatabaseSync {
  readonly isOpen?: boolean;
  readonly isTransaction?: boolean;
  prepare(text: string): StatementSync;
  exec(text: string): void;
  loadExtension(path: string): void;
  function(name: string, options: { directOnly: boolean }, body: (...values: unknown[]) => null): void;
  enableDefensive?(on: boolean): void;
  close(): void;
}

interface StatementSync {
  all(...values: Value[]): Row[];
  run(...values: Value[]): { changes: number | bigint };
  columns?(): unknown[];
  setReadBigInts(on: boolean): void;
  setReturnArrays?(on: boolean): void;
}

const WRITES_ROWS = /^(INSERT|REPLACE|UPDATE|DELETE)\b/i;

/** Deno's `exec` leaves out the result code. These are the codes that a run acts on, by the start of their messages. */
const CODES_BY_MESSAGE = Object.entries({
  "database is locked": 5,
  "attempt to write a readonly database": 8,
  "database or disk is full": 13,
  "unable to open database file": 14,
  "UNIQUE constraint failed": 2067,
});

export function adapt(database: DatabaseSync): Connection {
  const backup = builtIn()?.backup;
  const isOpen = (): boolean => database.isOpen ?? succeeds(() => database.exec(""));

  const prepare: Connection["prepare"] = (text) => {
    const statement = naming(() => database.prepare(text));
    statement.setReadBigInts(true);
    statement.setReturnArrays?.(false);
    return (values) =>
      naming(() => {
        if (statement.columns?.().length === 0) return { rows: [], count: Number(statement.run(...values).changes) };
        const rows = statement.all(...values);
        const changes = WRITES_ROWS.test(text) ? Number(firstColumn({ prepare }, "SELECT changes()")) : 0;
        return { rows, count: rows.length || changes };
      });
  };

  return {
    raw: database,
    library: process.versions.bun ? "bun:sqlite" : "node:sqlite",
    file: mainFile(prepare),
    isOpen,
    // Before Node 22.16 the only sign of a transaction is that BEGIN fails.
    inTransaction: () => isOpen() && (database.isTransaction ?? !succeeds(() => database.exec("BEGIN; COMMIT"))),
    prepare,
    exec: (text) => naming(() => database.exec(text)),
    loadExtension: (path) => database.loadExtension(path),
    openAnother: opener(database.constructor as NodeSqlite["DatabaseSync"]),
    close: () => database.close(),
    setDefensive: database.enableDefensive?.bind(database),
    // Deno hangs when such a function throws.
    defineFunction: process.versions.deno
      ? undefined
      : (name, body) => database.function(name, { directOnly: true }, body),
    backup: backup && (async (to, check) => void (await backup(database, to, { rate: ALL_PAGES, progress: check }))),
  };
}

/** Loads node:sqlite. The result is undefined on a runtime without node:sqlite. */
export function load(): Open | undefined {
  const sqlite = builtIn();
  return sqlite && opener(sqlite.DatabaseSync);
}

function opener(Database: NodeSqlite["DatabaseSync"]): Open {
  return (path, { loadsExtensions = false } = {}) =>
    adapt(naming(() => new Database(path, { allowExtension: loadsExtensions })));
}

/** An import would make bundlers look for the module, and would print Node's warning that the module is experimental. */
function builtIn(): NodeSqlite | undefined {
  const { emitWarning } = process;
  process.emitWarning = () => {};
  try {
    return process.getBuiltinModule?.("node:sqlite") as NodeSqlite | undefined;
  } finally {
    process.emitWarning = emitWarning;
  }
}

/** Makes a call, and names the result code in its error. */
function naming<T>(call: () => T): T {
  try {
    return call();
  } catch (error) {
    const [, guessed] = CODES_BY_MESSAGE.find(([start]) => messageOf(error).startsWith(start)) ?? [];
    throw withCodeName(error, Object(error).errcode ?? guessed);
  }
}

function succeeds(call: () => void): boolean {
  try {
    call();
    return true;
  } catch {
    return false;
  }
}
