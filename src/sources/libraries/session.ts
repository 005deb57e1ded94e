import type { Dialect, QueryResult } from "../../engine/backend.js";
import { type LibraryChannel, libraryChannels } from "../../engine/library-channel.js";
import { DatabaseError, MigrateError } from "../../errors.js";
import type { Db, Row } from "../../migration.js";
import { type Statement, split } from "../../text/sql/split.js";
import type { ExecuteOptions, Manners } from "./manners.js";
import { nestTransactions } from "./transactions.js";

/** The result of one statement, with the values that the engine's usual driver would give. */
export interface Outcome extends Required<Omit<QueryResult, "insertId">>, Pick<QueryResult, "insertId"> {
  /** Whether the statement is one that returns rows, even if it found none. */
  returnsRows: boolean;
}

/** A migration's connection, as another library uses it in place of a driver's. */
export interface Session {
  readonly engine: "postgresql" | "mysql" | "sqlite";
  readonly dialect: Dialect;
  /** Whether the migration runs inside a transaction of the runner's. The library's transactions are then savepoints. */
  readonly managed: boolean;
  /** Runs SQL that has the driver's placeholders, and resolves to the outcome of its last statement. */
  execute(text: string, values?: readonly unknown[], options?: ExecuteOptions): Promise<Outcome>;
  /** Does what `execute` does, and resolves to the outcome of each statement. */
  executeAll(text: string, values?: readonly unknown[], options?: ExecuteOptions): Promise<Outcome[]>;
  /** Resolves to what a library asks the server, or reads from its config, when it connects. */
  describeServer(): Promise<{ version: string; database: string }>;
  /** Calls `connect`, in which a library questions the server. Those queries do not count as the migration's. */
  whileConnecting(connect: () => Promise<unknown>): Promise<void>;
}

const MANNERS: Record<Session["engine"], () => Promise<{ manners: Manners }>> = {
  postgresql: () => import("./pg-manners.js"),
  mysql: () => import("./mysql2-manners.js"),
  sqlite: () => import("./sqlite-manners.js"),
};

/** The properties under which libraries keep the error that their own error wraps. */
const WRAPPED = ["cause", "original", "parent", "driverError"];
const MAX_WRAPPINGS = 5;

export const NO_OUTCOME: Outcome = { rows: [], count: 0, columns: [], command: "", returnsRows: false };

/** Calls `work` with a session on the migration's connection. If a statement makes `work` fail, its own error is thrown. */
export async function withSession(db: Db, work: (session: Session) => unknown): Promise<void> {
  const { engine } = db;
  const channel = libraryChannels.get(db);
  if (!channel || !isKnown(engine))
    throw new MigrateError("BAD_MIGRATION", `A migration that is written for another library cannot run on ${engine}.`);
  const { manners } = await MANNERS[engine]();
  try {
    await work(openSession(engine, channel, manners));
  } catch (error) {
    // The runner knows the statement that each of our errors came from.
    throw ownErrorIn(error, MAX_WRAPPINGS) ?? error;
  }
}

function isKnown(engine: string): engine is Session["engine"] {
  return Object.hasOwn(MANNERS, engine);
}

function openSession(engine: Session["engine"], channel: LibraryChannel, manners: Manners): Session {
  const control = nestTransactions(channel);
  let last: Promise<unknown> = Promise.resolve();
  let isConnecting = false;

  async function run(statement: Statement, values: readonly unknown[], options: ExecuteOptions): Promise<Outcome> {
    const firstWord = /\w+/.exec(statement.text)?.[0].toUpperCase() ?? "";
    if (isConnecting) return { ...NO_OUTCOME, rows: await channel.sendOwn(statement.text), returnsRows: true };
    if (await control(statement)) return { ...NO_OUTCOME, command: firstWord };
    const result = await channel.send(statement, values);
    const { columns = [], command = firstWord } = result;
    const rows: Row[] = manners.convert(result.rows, columns, options);
    return { ...result, rows, columns, command, returnsRows: manners.returnsRows(statement.text, result) };
  }

  async function runAll(text: string, values: readonly unknown[], options: ExecuteOptions): Promise<Outcome[]> {
    const bound = manners.bind(text, values, channel.dialect);
    const statements = split({ name: "SQL", text: bound.text }, channel.dialect);
    if (bound.values.length > 0 && statements.length > 1)
      throw new MigrateError("USAGE", "SQL with values must be one statement.");
    const outcomes: Outcome[] = [];
    for (const statement of statements) outcomes.push(await run(statement, bound.values, options));
    return outcomes;
  }

  /** As on a driver's connection, no other call comes between the statements of one call. */
  function executeAll(text: string, values?: readonly unknown[], options: ExecuteOptions = {}): Promise<Outcome[]> {
    const outcomes = last.then(() => runAll(text, values ?? [], options));
    last = outcomes.catch(() => undefined);
    return outcomes.catch((error: unknown) => Promise.reject(asDriverError(error, manners)));
  }

  return {
    engine,
    dialect: channel.dialect,
    managed: channel.managed,
    executeAll,
    execute: async (text, values, options) => (await executeAll(text, values, options)).at(-1) ?? NO_OUTCOME,
    async describeServer() {
      const [{ version, name } = {}] = await channel.sendOwn(manners.serverQuery);
      return { version: String(version), database: String(name) };
    },
    async whileConnecting(connect) {
      isConnecting = true;
      try {
        await connect();
      } finally {
        isConnecting = false;
      }
    },
  };
}

/** Migrations and libraries test an error's `code`, and some libraries rewrite its message. So they get a copy. */
class DriverError extends Error {}

function asDriverError(error: unknown, manners: Manners): unknown {
  if (!(error instanceof MigrateError)) return error;
  const fields = error instanceof DatabaseError ? manners.errorFields(error) : {};
  return Object.assign(new DriverError(error.message, { cause: error }), fields);
}

function ownErrorIn(error: unknown, depth: number): unknown {
  if (error instanceof DriverError) return error.cause;
  if (depth === 0 || !(error instanceof Error)) return undefined;
  return WRAPPED.map((key) => ownErrorIn(Reflect.get(error, key), depth - 1)).find(Boolean);
}
