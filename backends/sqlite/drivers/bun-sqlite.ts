import { createRequire } from "node:module";
import type { Row } from "../../../src/migration.js";
import { type Connection, mainFile, type Open, type Value } from "../connection.js";
import { withCodeName } from "../result-codes.js";

/** The part of bun:sqlite's Database that is used here. */
interface Database {
  readonly inTransaction: boolean;
  prepare(text: string): Statement;
  run(text: string): unknown;
  loadExtension(path: string): void;
  close(): void;
}

interface Statement {
  readonly columnNames: string[];
  safeIntegers(on: boolean): unknown;
  all(...values: Value[]): Row[];
  run(...values: Value[]): { changes: number | bigint };
  finalize(): void;
}

type DatabaseClass = new (path: string) => Database;

export function adapt(database: Database): Connection {
  /** The result is undefined for a closed database, on which every member throws. */
  function transactionState(): boolean | undefined {
    try {
      return database.inTransaction;
    } catch {
      return undefined;
    }
  }

  const prepare: Connection["prepare"] = (text) => {
    let statement: Statement;
    try {
      statement = database.prepare(text);
    } catch (error) {
      throw named(error);
    }
    statement.safeIntegers(true);
    return (values) => {
      try {
        if (statement.columnNames.length === 0) return { rows: [], count: Number(statement.run(...values).changes) };
        const rows = statement.all(...values);
        return { rows, count: rows.length };
      } catch (error) {
        throw named(error);
      } finally {
        // A statement that waits for the garbage collector keeps the file open after `close`.
        statement.finalize();
      }
    };
  };

  return {
    raw: database,
    library: "bun:sqlite",
    file: mainFile(prepare),
    isOpen: () => transactionState() !== undefined,
    inTransaction: () => transactionState() ?? false,
    prepare,
    exec: (text) => void database.run(text),
    loadExtension: (path) => database.loadExtension(path),
    openAnother: opener(database.constructor as DatabaseClass),
    close: () => database.close(),
  };
}

/**
 * Loads bun:sqlite. The result is undefined on any runtime but Bun. An import would make bundlers look for the module.
 */
export function load(): Open | undefined {
  return process.versions.bun ? opener(createRequire(process.execPath)("bun:sqlite").Database) : undefined;
}

/** Bun 1.2 has no name for the commonest code, SQLITE_ERROR. */
function named(error: unknown): unknown {
  return withCodeName(error, Object(error).errno);
}

function opener(Database: DatabaseClass): Open {
  return (path) => adapt(new Database(path));
}
