import util from "node:util";
import { shortPath } from "./text/phrases.js";
import { redact } from "./text/redact.js";

/** The reason for a failure, for programs to test. The codes are stable between releases, and the messages are not. */
export type ErrorCode =
  | "USAGE"
  | "BAD_CONFIG"
  | "BAD_MIGRATION"
  | "DUPLICATE_ID"
  | "UNKNOWN_DEPENDENCY"
  | "DEPENDENCY_CYCLE"
  | "BROKEN_DEPENDENCY"
  | "PYTHON_MIGRATION"
  | "MISSING_MIGRATION"
  | "CHANGED_MIGRATION"
  | "PARTIAL_MIGRATION"
  | "MIGRATION_FAILED"
  | "LIMIT_EXCEEDED"
  | "MISSING_DRIVER"
  | "CONNECTION_FAILED"
  | "DATABASE_ERROR"
  | "SCHEMA_ERROR"
  | "LOCK_TIMEOUT"
  | "LOCK_HELD"
  | "LOCK_LOST"
  | "NEWER_FORMAT"
  | "FILE_ERROR"
  | "OUTSIDE_SCRATCH"
  | "SQUASH_DIFFERS"
  | "BAD_PARAMETER"
  | "MODULE_STATE"
  | "UNSUPPORTED"
  | "TOOL_FAILED"
  | "NOT_CONFIRMED"
  | "REHEARSAL_FAILED"
  | "FOREIGN_HISTORY"
  | "IMPORT_REFUSED"
  | "FLEET_FAILED"
  | "UNFINISHED_RESTORE"
  | "CANNOT_GENERATE"
  | "BAD_MODEL"
  | "ABORTED";

/** A migration that a run has finished applying, rolling back or marking. */
export interface Outcome {
  id: string;
  /** The time that the migration took, in milliseconds. */
  durationMs: number;
}

/**
 * Makes `instanceof` hold for the errors of any copy of this package. The command has a copy of its own, so a backend or
 * a module that imports the installed copy throws and catches the classes of another.
 */
function shareAcrossCopies(type: abstract new (...args: never[]) => Error, name: string): void {
  const mark = Symbol.for(`slinky-migrate.${name}`);
  Object.defineProperty(type.prototype, mark, { value: true });
  Object.defineProperty(type, Symbol.hasInstance, {
    value(this: unknown, error: unknown): boolean {
      // A subclass inherits this method.
      return this === type ? mark in Object(error) : Function.prototype[Symbol.hasInstance].call(this, error);
    },
  });
}

/** The base of every error that this package throws. */
export class MigrateError extends Error {
  static {
    shareAcrossCopies(MigrateError, "MigrateError");
  }

  override name = "MigrateError";
  /** The reason for the failure. Test this code, and not the message. */
  readonly code: ErrorCode;
  /** The id of the migration at fault, if there is one. */
  readonly migration: string | undefined;
  /** The migrations that the run committed before it stopped, in the order in which they ran. */
  committed: Outcome[] = [];

  constructor(code: ErrorCode, message: string, options: { cause?: unknown; migration?: string } = {}) {
    super(redact(message), "cause" in options ? { cause: options.cause } : undefined);
    this.code = code;
    this.migration = options.migration;
  }
}

/** Tells the command that a run needs a thread of its own. The run has changed nothing. */
export class WouldBlock extends Error {}

/** What a backend knows about a failure, beyond its message. */
export interface DatabaseErrorDetails {
  /** The engine's own code for the error, such as a SQLSTATE, `ER_DUP_ENTRY` or `SQLITE_BUSY`. */
  engineCode?: string;
  /**
   * The kind of failure, if it is one that a run treats specially. It is absent when the engine simply refused the
   * statement.
   */
  reason?:
    | "disconnected"
    | "lock-timeout"
    | "cancelled"
    | "needs-no-transaction"
    /** A "conflict" means that another session got there first: a duplicate key, a table that exists, a deadlock. */
    | "conflict";
  /** The index in the statement's text at which the engine stopped. */
  offset?: number;
  /** The index of the statement that failed, if several were sent together. */
  index?: number;
  /** True if the engine rolled back the whole transaction, so that later statements would each commit alone. */
  rolledBack?: boolean;
  /** True if the statement failed, and yet may have done some of its work for good. */
  partlyDone?: boolean;
  /**
   * Advice in whole sentences, for a failure whose cause lies in the server or the account and not in the statement.
   * Examples are a read-only server, a missing privilege and a time limit.
   */
  hint?: string;
}

/** The error that a backend throws in place of its driver's errors, which may carry SQL text and credentials. */
export class DatabaseError extends MigrateError {
  static {
    shareAcrossCopies(DatabaseError, "DatabaseError");
  }

  override name = "DatabaseError";
  readonly engineCode: string | undefined;
  readonly reason: DatabaseErrorDetails["reason"];
  readonly offset: number | undefined;
  readonly index: number | undefined;
  readonly rolledBack: boolean;
  readonly partlyDone: boolean;
  readonly hint: string | undefined;

  constructor(message: string, details: DatabaseErrorDetails = {}) {
    super("DATABASE_ERROR", message);
    this.engineCode = details.engineCode;
    this.reason = details.reason;
    this.offset = details.offset;
    this.index = details.index;
    this.rolledBack = details.rolledBack ?? false;
    this.partlyDone = details.partlyDone ?? false;
    this.hint = details.hint;
  }
}

/**
 * Returns a copy of a `DatabaseError` that says which of several statements failed. Any other error is returned as it
 * is.
 */
export function atIndex(error: unknown, index: number | undefined): unknown {
  return error instanceof DatabaseError ? new DatabaseError(error.message, { ...error, index }) : error;
}

/** Runs a step of the runner's own. If the database fails it, the error names the `activity` and what would help. */
export async function during<T>(activity: string, step: () => Promise<T>): Promise<T> {
  try {
    return await step();
  } catch (error) {
    if (!(error instanceof DatabaseError) || error instanceof StepError) throw error;
    const lines = [`${activity} failed: ${error.message}`, ...(error.hint ? [error.hint] : [])];
    throw new StepError(lines.join("\n"), { ...error });
  }
}

/** An error whose message already has the activity and the hint. */
export class StepError extends DatabaseError {}

export function messageOf(error: unknown): string {
  // A host with several addresses fails with an AggregateError whose own message is empty.
  if (error instanceof AggregateError && !error.message) return messageOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}

/** Returns the `code` that Node and the drivers put on their errors. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Object && "code" in error && typeof error.code === "string" ? error.code : undefined;
}

export function reasonOf(error: unknown): DatabaseError["reason"] {
  return error instanceof DatabaseError ? error.reason : undefined;
}

/** Says whether the server is there and will not run the statement, as for want of a privilege. */
export function isRefusal(error: unknown): error is DatabaseError {
  return error instanceof DatabaseError && error.reason === undefined;
}

/** Passes over the refusal of a statement that a run can do without. */
export function ignoreRefusal(error: unknown): undefined {
  if (isRefusal(error)) return undefined;
  throw error;
}

/** Runs a file operation. If that fails, it throws a FILE_ERROR whose message begins "Cannot `what`". */
export function onFiles<T>(what: string, operation: () => T): T {
  try {
    return operation();
  } catch (error) {
    throw error instanceof MigrateError ? error : fileError(what, error);
  }
}

export function fileError(what: string, cause: unknown): MigrateError {
  const { errno = 0, path }: NodeJS.ErrnoException = Object(cause);
  // Bun 1.2 lacks this function, and would refuse to load a file that imports it by name.
  const [, reason] = util.getSystemErrorMap?.().get(errno) ?? [];
  // It may be a folder above the subject that is at fault.
  const place = path === undefined || what.endsWith(shortPath(path)) ? "" : ` (${shortPath(path)})`;
  const problem = reason === undefined ? messageOf(cause) : `${reason}${place}.`;
  return new MigrateError("FILE_ERROR", `Cannot ${what}: ${problem}`, { cause });
}
