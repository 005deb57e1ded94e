import { AsyncLocalStorage } from "node:async_hooks";
import { unlessAborted } from "../abort.js";
import type { Backend } from "../backend.js";
import { MigrateError } from "../errors.js";
import type { Emit } from "../events.js";
import type { Db, Row, StepFunction } from "../migration.js";
import { type Statement, split } from "../sql/split.js";
import type { Supervisor } from "./context.js";

export interface Scope {
  id: string;
  backend: Backend;
  emit: Emit;
  signal: AbortSignal | undefined;
  parameters: Db["parameters"];
  supervisor: Supervisor | undefined;
}

/** The statement that an error came from and, if a function sent it, the stack of that call. */
export interface Origin {
  statement: Statement;
  stack?: string;
}

interface Queue {
  last: Promise<unknown>;
}

/** How a `Db` reaches the database. */
interface Channel {
  send(origin: Origin, values: readonly unknown[] | undefined): Promise<Row[]>;
  isolate<T>(work: () => T | Promise<T>): Promise<T>;
  onRaw(): void;
}

/** Calls a migration's function with a `Db` that works until the function, and every query that it began, has ended. */
export async function callWithDb(run: StepFunction, scope: Scope, channel: Channel): Promise<void> {
  const { id, backend, signal, parameters } = scope;
  const pending = new Set<Promise<unknown>>();
  const outermost: Queue = { last: Promise.resolve() };
  const innermost = new AsyncLocalStorage<Queue>();
  let sending: Promise<unknown> = Promise.resolve();
  let over = false;

  /** Calls made at once run one after another: a savepoint that fails would otherwise undo its neighbours too. */
  function inTurn<T>(work: () => Promise<T>): Promise<T> {
    const queue = innermost.getStore() ?? outermost;
    const result = queue.last.then(() => {
      if (over) throw new MigrateError("USAGE", `${id} used db after its function had ended.`);
      return work();
    });
    queue.last = result.catch(() => undefined);
    const tracked: Promise<T> = result.finally(() => pending.delete(tracked));
    pending.add(tracked);
    return tracked;
  }

  async function withOwnQueue<T>(work: (db: Db) => T | Promise<T>): Promise<T> {
    const queue: Queue = { last: Promise.resolve() };
    try {
      return await innermost.run(queue, () => work(db));
    } finally {
      await queue.last;
    }
  }

  async function query<T>(stack: string | undefined, text: string, values?: readonly unknown[]): Promise<T[]> {
    if (typeof text !== "string")
      throw new MigrateError("USAGE", "db.query() takes a string. The template tag is db.sql.");
    const statements = split({ name: "SQL", text }, backend.dialect);
    if (values?.length && statements.length > 1)
      throw new MigrateError("USAGE", "SQL with values must be one statement.");
    let rows: Row[] = [];
    for (const statement of statements) {
      const sent = channel.send({ statement, stack }, values);
      sending = sent.catch(() => undefined);
      rows = await sent;
    }
    return rows as T[];
  }

  async function sql<T>(stack: string | undefined, strings: TemplateStringsArray, values: unknown[]): Promise<T[]> {
    if (!Array.isArray(strings))
      throw new MigrateError("USAGE", "db.sql is a template tag. For a string, use db.query().");
    const absent = values.indexOf(undefined);
    if (absent !== -1)
      throw new MigrateError("USAGE", `Value ${absent + 1} of db.sql is undefined. For NULL, pass null.`);
    return query(
      stack,
      strings.reduce((text, part, index) => text + backend.dialect.placeholder(index) + part),
      values,
    );
  }

  const db: Db = {
    query(text, values) {
      const { stack } = new Error();
      return inTurn(() => query(stack, text, values));
    },
    sql(strings, ...values) {
      const { stack } = new Error();
      return inTurn(() => sql(stack, strings, values));
    },
    savepoint: (work) => inTurn(() => channel.isolate(() => withOwnQueue(work))),
    get raw() {
      scope.supervisor?.beforeRaw();
      channel.onRaw();
      return backend.raw;
    },
    parameters,
  };

  async function toTheEnd(): Promise<void> {
    await run(db);
    // What the function forgot to await still belongs to it.
    while (pending.size > 0) await Promise.all(pending);
  }

  try {
    await unlessAborted(toTheEnd(), signal);
  } finally {
    over = true;
    innermost.disable();
    await sending;
  }
}
