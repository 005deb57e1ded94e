import { unlessAborted } from "../abort.js";
import type { Backend } from "../backend.js";
import { MigrateError } from "../errors.js";
import type { Emit } from "../events.js";
import type { Db, Row, StepFunction } from "../migration.js";
import { type Statement, split } from "../sql/split.js";

export interface Scope {
  id: string;
  backend: Backend;
  emit: Emit;
  signal: AbortSignal | undefined;
  parameters: Db["parameters"];
}

/** The statement that an error came from and, if a function sent it, the stack of that call. */
export interface Origin {
  statement: Statement;
  stack?: string;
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
  const queries = new Set<Promise<unknown>>();
  const savepoints = new Set<Promise<unknown>>();
  let over = false;

  function track<T>(pending: Set<Promise<unknown>>, work: () => Promise<T>): Promise<T> {
    if (over) return Promise.reject(new MigrateError("USAGE", `${id} used db after its function had ended.`));
    const promise: Promise<T> = work().finally(() => pending.delete(promise));
    pending.add(promise);
    return promise;
  }

  async function query<T>(text: string, values?: readonly unknown[]): Promise<T[]> {
    const { stack } = new Error();
    const statements = split({ name: "SQL", text }, backend.dialect);
    if (values?.length && statements.length > 1)
      throw new MigrateError("USAGE", "SQL with values must be one statement.");
    let rows: Row[] = [];
    for (const statement of statements) rows = await channel.send({ statement, stack }, values);
    return rows as T[];
  }

  async function sql<T>(strings: TemplateStringsArray, values: unknown[]): Promise<T[]> {
    if (!Array.isArray(strings))
      throw new MigrateError("USAGE", "db.sql is a template tag. For a string, use db.query().");
    const absent = values.indexOf(undefined);
    if (absent !== -1)
      throw new MigrateError("USAGE", `Value ${absent + 1} of db.sql is undefined. For NULL, pass null.`);
    return query(
      strings.reduce((text, part, index) => text + backend.dialect.placeholder(index) + part),
      values,
    );
  }

  const db: Db = {
    query: (text, values) => track(queries, () => query(text, values)),
    sql: (strings, ...values) => track(queries, () => sql(strings, values)),
    savepoint: (work) => track(savepoints, () => channel.isolate(() => work(db))),
    get raw() {
      channel.onRaw();
      return backend.raw;
    },
    parameters,
  };

  async function toTheEnd(): Promise<void> {
    await run(db);
    // What the function forgot to await still belongs to it.
    while (queries.size + savepoints.size > 0) await Promise.all([...queries, ...savepoints]);
  }

  try {
    await unlessAborted(toTheEnd(), signal);
  } finally {
    over = true;
    await Promise.allSettled(queries);
  }
}
