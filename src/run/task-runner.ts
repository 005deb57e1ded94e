import { throwIfAborted } from "../abort.js";
import type { QueryOptions, QueryResult } from "../engine/backend.js";
import type { RelayObserver } from "../engine/relay.js";
import { inTransaction } from "../engine/transaction.js";
import { DatabaseError, MigrateError, StepError } from "../errors.js";
import type { Emit, MigrateEvent } from "../events.js";
import { locate } from "../text/position.js";
import { redact } from "../text/redact.js";
import type { Statement } from "../text/sql/split.js";
import { callWithDb, type Origin, type Payload, type Scope } from "./db.js";
import { isControl, type Task } from "./task.js";

const PLAIN_READ = /^select\b(?!.*(\(|\binto\b))/is;
const SETS_FOR_TRANSACTION = /^SET\s+(LOCAL|CONSTRAINTS|TRANSACTION)\b/i;

const CHANGES_ROWS = /^(INSERT|UPDATE|DELETE)\b/i;
/** A few statements gain little, and are easier to follow if each is reported as it starts. */
const MIN_BATCH = 20;
const MAX_BATCH = 500;
const MAX_BATCH_CHARACTERS = 1_000_000;
const MAX_DATA_LOSS_WARNINGS = 10;

/** Sends a statement of a file in place of `Backend.query`. */
export type Sender = (text: string, options: QueryOptions) => Promise<void>;

/** Runs the tasks of one try at one migration, and keeps what is needed to judge a failure. */
export class TaskRunner {
  /** Counts the statements that may have changed something. */
  effects = 0;
  /** A function has run to its end, and changed the session's settings on its way. */
  sessionChanged = false;
  readonly origins = new Map<unknown, Origin>();
  /** The engine has dropped the transaction: a function that catches this must not write on without it. */
  private fatal: DatabaseError | undefined;
  private savepoints = 0;
  private readonly reportDataLoss: (origin: Origin, problem: string) => void;

  constructor(private readonly scope: Scope) {
    this.reportDataLoss = dataLossReporter(scope.id, scope.emit);
  }

  /** Runs one task. `managed` says that the task is inside a transaction of the runner's. */
  async perform(task: Task, managed: boolean, sender?: Sender): Promise<void> {
    if (task.type === "statement") await this.send({ statement: task.statement }, managed, { sender });
    else if (task.type === "function") await this.call(task, managed);
    else if (task.type === "backfill") throw new Error("A backfill runs only where its position can be recorded.");
    else {
      const all = async (): Promise<void> => {
        for (const inner of task.tasks) await this.perform(inner, managed, sender);
      };
      await (task.tolerant ? this.tolerate(all) : all());
    }
  }

  /** Runs one batch of a backfill, inside a transaction of the runner's. Resolves to the number of rows that it updated. */
  async update(statement: Statement): Promise<number> {
    return (await this.send({ statement }, true, {})).count;
  }

  /**
   * Sends the changes of rows that begin at `from` together, if there are many and the backend can. Call it only inside
   * a transaction of the runner's. Resolves to the number of tasks that it ran.
   */
  async performBatch(tasks: readonly Task[], from: number): Promise<number> {
    const { backend, signal } = this.scope;
    const statements = backend.batch ? rowChanges(tasks, from) : [];
    if (statements.length < MIN_BATCH) return 0;
    for (const statement of statements) this.announce({ statement });
    try {
      await backend.batch?.(
        statements.map(({ text }) => text),
        signal,
      );
    } catch (error) {
      const statement = culprit(statements, error);
      throw statement ? this.blame({ statement }, error) : error;
    }
    this.effects += statements.length;
    return statements.length;
  }

  private announce(origin: Origin): void {
    const { id, emit, signal, scratchGuard } = this.scope;
    throwIfAborted(signal);
    if (this.fatal) throw this.fatal;
    try {
      scratchGuard?.beforeStatement(origin.statement);
    } catch (error) {
      this.origins.set(error, origin);
      throw error;
    }
    emit(statementEvent(id, origin.statement));
  }

  private async send(
    origin: Origin,
    managed: boolean,
    { sender, ...payload }: Payload & { sender?: Sender },
  ): Promise<QueryResult> {
    const { backend, signal } = this.scope;
    const { text, input, kind } = origin.statement;
    this.announce(origin);
    const onDataLoss = (message: string): void => this.reportDataLoss(origin, message);
    const from = origin.stack === undefined ? "file" : "function";
    const options: QueryOptions = { ...payload, input, signal, from, onDataLoss };
    try {
      const result = await (sender ? sender(text, options) : backend.query(text, options));
      if (mayHaveEffect(origin.statement)) this.effects++;
      return result ?? { rows: [], count: 0 };
    } catch (error) {
      // Stored code can commit some of its work before it fails.
      if (kind === "call" || (error instanceof DatabaseError && error.partlyDone)) this.effects++;
      if (managed && error instanceof DatabaseError && error.rolledBack) this.fatal = error;
      throw error instanceof StepError ? error : this.blame(origin, error);
    }
  }

  /** Notes which statement an error came from, and gives the error to throw. */
  private blame(origin: Origin, cause: unknown): unknown {
    const error = this.scope.scratchGuard?.afterFailure?.(origin.statement, cause) ?? cause;
    this.origins.set(error, origin);
    return error;
  }

  private async tolerate(work: () => Promise<void>): Promise<void> {
    const { backend } = this.scope;
    try {
      await ((await backend.inTransaction()) ? this.inSavepoint(work) : work());
    } catch (error) {
      this.ignore(error);
    }
  }

  /** Warns of an error with which the database has refused a statement, and throws any other error on. */
  ignore(error: unknown): void {
    const { id, emit } = this.scope;
    // A timeout or a lost connection says nothing about the statement, so it is never ignored.
    const refused = error instanceof DatabaseError && (!error.reason || error.reason === "conflict");
    if (!refused || this.fatal || error instanceof StepError) throw error;
    this.origins.delete(error);
    emit({ type: "warning", message: `${id}: ignored an error: ${error.message}` });
  }

  private async inSavepoint<T>(work: () => T | Promise<T>): Promise<T> {
    const { backend } = this.scope;
    const name = `migrate_${++this.savepoints}`;
    await backend.query(`SAVEPOINT ${name}`);
    // Where DDL commits, it takes the savepoints with it.
    const end = async (...verbs: string[]): Promise<void> => {
      if (await backend.inTransaction()) for (const verb of verbs) await backend.query(`${verb} SAVEPOINT ${name}`);
    };
    try {
      const result = await work();
      await end("RELEASE");
      return result;
    } catch (error) {
      await end("ROLLBACK TO", "RELEASE");
      throw error;
    }
  }

  private async call(task: Extract<Task, { type: "function" }>, managed: boolean): Promise<void> {
    const scope = { ...this.scope, parameters: task.parameters ?? this.scope.parameters };
    const { backend } = this.scope;
    let sessionChanged = false;
    await callWithDb(task.run, scope, {
      managed,
      send: (origin, payload) => {
        const { kind } = origin.statement;
        sessionChanged ||= changesSession(origin.statement);
        if (managed && (isControl(kind) || kind === "unsupported")) {
          const advice = "Use db.savepoint(), or export transactional = false.";
          throw new MigrateError("USAGE", `A function cannot begin or end its migration's transaction. ${advice}`);
        }
        this.screen(origin);
        return this.send(origin, managed, payload);
      },
      isolate: async (work) =>
        (await backend.inTransaction()) ? this.inSavepoint(work) : inTransaction(backend, work),
      onRaw: () => this.effects++,
      observer: this.relayObserver((statement) => {
        sessionChanged ||= changesSession(statement);
      }),
    });
    if (this.fatal) throw this.fatal;
    this.sessionChanged ||= sessionChanged;
  }

  private screen(origin: Origin): void {
    const problem = this.scope.watch.screen(origin.statement.text);
    if (problem) throw this.blame(origin, new MigrateError("BAD_MIGRATION", problem));
  }

  /** Gives the statements of another program the checks that `send` gives to those of a function. */
  private relayObserver(onStatement: (statement: Statement) => void): RelayObserver {
    const { backend, scratchGuard } = this.scope;
    return {
      before: (statement) => {
        onStatement(statement);
        this.screen({ statement, stack: "" });
        this.announce({ statement, stack: "" });
      },
      after: (statement) => {
        if (mayHaveEffect(statement)) this.effects++;
      },
      failed: (statement, cause) => {
        // Stored code can commit some of its work before it fails, and so can a concurrent index build.
        if (statement.kind === "call" || /\bCONCURRENTLY\b/i.test(statement.text)) this.effects++;
        const error = this.blame({ statement, stack: "" }, cause);
        if (error !== cause) throw error;
      },
      beforeUnseen: () => {
        scratchGuard?.beforeRaw(backend);
        this.effects++;
      },
    };
  }
}

/** Makes the function that warns of the values which the engine has changed in one migration. */
export function dataLossReporter(id: string, emit: Emit): (origin: Origin, problem: string) => void {
  let count = 0;
  return ({ statement, stack }, problem) => {
    const place = stack === undefined ? locate(statement.source, statement.offset) : id;
    const shown = ++count <= MAX_DATA_LOSS_WARNINGS;
    emit({ type: shown ? "warning" : "notice", message: redact(`${place}: ${problem}`) });
    if (!shown) emit({ type: "warning", message: `${id} has more warnings about lost data. To see them, pass -vv.` });
  };
}

function mayHaveEffect({ kind, text }: Statement): boolean {
  return kind !== "session" && kind !== "lock" && !PLAIN_READ.test(text);
}

function changesSession({ kind, text }: Statement): boolean {
  return kind === "session" && !SETS_FOR_TRANSACTION.test(text);
}

/**
 * Returns the event that announces a statement. Passwords are hidden only when a listener reads the text, since that
 * takes time.
 */
export function statementEvent(id: string, { text }: Statement): MigrateEvent {
  return {
    type: "statement",
    id,
    get text() {
      return redact(text);
    },
  };
}

/** Returns the statement that has failed, of several that were sent together. */
export function culprit(statements: readonly Statement[], error: unknown): Statement | undefined {
  return error instanceof DatabaseError ? statements[error.index ?? -1] : undefined;
}

function rowChanges(tasks: readonly Task[], from: number): Statement[] {
  const statements: Statement[] = [];
  for (let size = 0; statements.length < MAX_BATCH && size < MAX_BATCH_CHARACTERS; ) {
    const task = tasks[from + statements.length];
    if (task?.type !== "statement" || !CHANGES_ROWS.test(task.statement.text)) break;
    statements.push(task.statement);
    size += task.statement.text.length;
  }
  return statements;
}
