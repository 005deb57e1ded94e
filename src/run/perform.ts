import { throwIfAborted } from "../abort.js";
import { DatabaseError, MigrateError } from "../errors.js";
import type { Row, StepFunction } from "../migration.js";
import { redact } from "../text/redact.js";
import { inTransaction } from "../transaction.js";
import { callWithDb, type Origin, type Scope } from "./db.js";
import type { Task } from "./task.js";

const PLAIN_READ = /^select\b(?!.*(\(|\binto\b))/is;
const SETS_FOR_TRANSACTION = /^SET\s+(LOCAL|CONSTRAINTS|TRANSACTION)\b/i;

/** Runs the tasks of one try at one migration, and keeps what is needed to judge a failure. */
export class Performer {
  /** Counts the statements that may have changed something. */
  effects = 0;
  /** A function has run to its end, and changed the session's settings on its way. */
  sessionChanged = false;
  readonly origins = new Map<unknown, Origin>();
  /** The engine has dropped the transaction: a function that catches this must not write on without it. */
  private fatal: DatabaseError | undefined;
  private savepoints = 0;

  constructor(private readonly scope: Scope) {}

  /** `managed`: the task is inside a transaction of the runner's. */
  async perform(task: Task, managed: boolean): Promise<void> {
    if (task.type === "statement") await this.send({ statement: task.statement }, managed);
    else if (task.type === "function") await this.call(task.run, managed);
    else {
      const all = async (): Promise<void> => {
        for (const inner of task.tasks) await this.perform(inner, managed);
      };
      await (task.tolerant ? this.tolerate(all) : all());
    }
  }

  private async send(origin: Origin, managed: boolean, values?: readonly unknown[]): Promise<Row[]> {
    const { id, backend, emit, signal } = this.scope;
    const { text, input, kind } = origin.statement;
    throwIfAborted(signal);
    if (this.fatal) throw this.fatal;
    this.scope.supervisor?.beforeStatement(origin.statement);
    emit({
      type: "statement",
      id,
      get text() {
        return redact(text);
      },
    });
    try {
      const { rows } = await backend.query(text, { values, input, signal });
      if (kind !== "session" && kind !== "lock" && !PLAIN_READ.test(text)) this.effects++;
      return rows;
    } catch (error) {
      // Stored code can commit some of its work before it fails.
      if (kind === "call" || (error instanceof DatabaseError && error.partlyDone)) this.effects++;
      if (managed && error instanceof DatabaseError && error.rolledBack) this.fatal = error;
      this.origins.set(error, origin);
      throw error;
    }
  }

  private async tolerate(work: () => Promise<void>): Promise<void> {
    const { id, backend, emit } = this.scope;
    try {
      await ((await backend.inTransaction()) ? this.inSavepoint(work) : work());
    } catch (error) {
      // A timeout or a lost connection says nothing about the statement, so it is never ignored.
      const refused = error instanceof DatabaseError && (!error.reason || error.reason === "conflict");
      if (!refused || this.fatal) throw error;
      this.origins.delete(error);
      emit({ type: "warning", message: `${id}: ignored an error: ${error.message}` });
    }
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

  private async call(run: StepFunction, managed: boolean): Promise<void> {
    const { backend } = this.scope;
    let sessionChanged = false;
    await callWithDb(run, this.scope, {
      send: (origin, values) => {
        sessionChanged ||= origin.statement.kind === "session" && !SETS_FOR_TRANSACTION.test(origin.statement.text);
        if (managed && ["begin", "commit", "rollback", "unsupported"].includes(origin.statement.kind)) {
          const advice = "Use db.savepoint(), or export transactional = false.";
          throw new MigrateError("USAGE", `A function cannot begin or end its migration's transaction. ${advice}`);
        }
        return this.send(origin, managed, values);
      },
      isolate: async (work) =>
        (await backend.inTransaction()) ? this.inSavepoint(work) : inTransaction(backend, work),
      onRaw: () => this.effects++,
    });
    if (this.fatal) throw this.fatal;
    this.sessionChanged ||= sessionChanged;
  }
}
