import { AsyncLocalStorage } from "node:async_hooks";
import { unlessAborted } from "../abort.js";
import type { ScratchGuard } from "../config/context.js";
import type { Backend, QueryOptions, QueryResult } from "../engine/backend.js";
import { libraryChannels } from "../engine/library-channel.js";
import type { RelayObserver } from "../engine/relay.js";
import { MigrateError } from "../errors.js";
import type { Emit } from "../events.js";
import type { Db, Row, StepFunction } from "../migration.js";
import { type Statement, split } from "../text/sql/split.js";
import { engineNameOf } from "./engine.js";
import { trackStragglers } from "./stragglers.js";
import type { HistoryWatch } from "./watch.js";

/** How long a migration waits, before it commits, for work that its function started and did not await. */
const STRAGGLER_LIMIT_MS = 2000;
const AWAIT_ADVICE = "Await all the work that the function starts: use for…of or Promise.all in place of forEach.";

export interface Scope {
  id: string;
  backend: Backend;
  emit: Emit;
  signal: AbortSignal | undefined;
  parameters: Db["parameters"];
  scratchGuard: ScratchGuard | undefined;
  watch: HistoryWatch;
}

/** The statement that an error came from and, if a function sent it, the stack of that call. */
export interface Origin {
  statement: Statement;
  stack?: string;
}

interface Queue {
  last: Promise<unknown>;
}

/** What a function sends along with a statement. */
export type Payload = Pick<QueryOptions, "values" | "unconverted">;

/** How a `Db` reaches the database. */
interface Channel {
  /** Whether the function runs inside a transaction of the runner's. */
  managed: boolean;
  send(origin: Origin, payload: Payload): Promise<QueryResult>;
  isolate<T>(work: () => T | Promise<T>): Promise<T>;
  onRaw(): void;
  observer: RelayObserver;
}

/** Calls a migration's function with a `Db` that works until the function, and every query that it began, has ended. */
export async function callWithDb(run: StepFunction, scope: Scope, channel: Channel): Promise<void> {
  const { id, backend, emit, signal, parameters } = scope;
  const pending = new Set<Promise<unknown>>();
  const outermost: Queue = { last: Promise.resolve() };
  const innermost = new AsyncLocalStorage<Queue>();
  let sending: Promise<unknown> = Promise.resolve();
  const stragglers = trackStragglers(signal);
  /** "returned": the function has ended, and the migration can still be failed. "over": it is too late for that. */
  let phase: "running" | "returned" | "over" = "running";
  let lateCall: MigrateError | undefined;

  function refuseLateCall(): Promise<never> {
    const error = new MigrateError("USAGE", `${id} used db after its function had ended. ${AWAIT_ADVICE}`);
    if (phase === "returned") lateCall ??= error;
    // The migration fails with the error. A rejection that nothing awaits would also end the caller's process.
    if (lateCall) return new Promise(() => {});
    emit({ type: "warning", message: `${id} used db after its function had ended, and that call was not run.` });
    return Promise.reject(error);
  }

  /** Serves a call on `db`. */
  function serve<T>(work: (stack: string | undefined) => Promise<T>): Promise<T> {
    if (phase !== "running") return refuseLateCall();
    const { stack } = new Error();
    return stragglers.ignore(() => inTurn(() => work(stack)));
  }

  /** Calls made at once run one after another: a savepoint that fails would otherwise undo its neighbours too. */
  function inTurn<T>(work: () => Promise<T>): Promise<T> {
    const queue = innermost.getStore() ?? outermost;
    const result = queue.last.then(() => {
      if (phase === "over") throw new MigrateError("USAGE", `${id} used db after its function had ended.`);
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
      return await innermost.run(queue, () => stragglers.follow(() => work(db)));
    } finally {
      await queue.last;
    }
  }

  /** Notes the call that is using the connection, for which the runner has to wait. */
  function noted<T>(call: Promise<T>): Promise<T> {
    sending = call.catch(() => undefined);
    return call;
  }

  async function query<T>(stack: string | undefined, text: string, values?: readonly unknown[]): Promise<T[]> {
    if (typeof text !== "string")
      throw new MigrateError("USAGE", "db.query() takes a string. For a tagged template, use db.sql.");
    const statements = split({ name: "SQL", text }, backend.dialect);
    if (values?.length && statements.length > 1)
      throw new MigrateError("USAGE", "SQL with values must be one statement.");
    let rows: Row[] = [];
    for (const statement of statements) ({ rows } = await noted(channel.send({ statement, stack }, { values })));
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
    query: (text, values) => serve((stack) => query(stack, text, values)),
    sql: (strings, ...values) => serve((stack) => sql(stack, strings, values)),
    savepoint: (work) => serve(() => channel.isolate(() => withOwnQueue(work))),
    quoteName(name) {
      if (typeof name === "string" && name !== "" && !name.includes("\0")) return backend.dialect.quoteName(name);
      throw new MigrateError("USAGE", "db.quoteName() takes a name: a string that is not empty and has no NUL.");
    },
    engine: engineNameOf(backend),
    get raw() {
      scope.scratchGuard?.beforeRaw(backend);
      if (phase !== "running") emit({ type: "warning", message: `${id} used db.raw after its function had ended.` });
      channel.onRaw();
      return backend.raw;
    },
    parameters,
  };

  /** A library rolls back after its migration was interrupted. Such a late call is no mistake of the migration's. */
  function serveQuietly<T>(work: () => Promise<T>): Promise<T> {
    return stragglers.ignore(() => inTurn(() => noted(work())));
  }

  libraryChannels.set(db, {
    dialect: backend.dialect,
    managed: channel.managed,
    isScratch: scope.scratchGuard !== undefined,
    send: (statement, values) =>
      serve((stack) => noted(channel.send({ statement, stack }, { values, unconverted: true }))),
    sendOwn: (text) => serveQuietly(async () => (await backend.query(text)).rows),
    inTransaction: () => serveQuietly(() => backend.inTransaction()),
    lend: (work) =>
      serveQuietly(() =>
        work({ relays: backend.relays, observer: channel.observer, managed: channel.managed, signal, emit }),
      ),
  });

  async function toTheEnd(): Promise<void> {
    await stragglers.follow(() => (backend.runCode ? backend.runCode(() => run(db)) : run(db)));
    // What the function forgot to await still belongs to it.
    while (pending.size > 0) await Promise.all(pending);
    if (phase === "over") return;
    phase = "returned";
    const settled = await stragglers.settle(STRAGGLER_LIMIT_MS, () => lateCall !== undefined);
    if (lateCall) throw lateCall;
    if (settled) return;
    const message = `${id} left work running when its function ended, and that work can no longer use db.`;
    const tidyUp = "Clear the function's timers, and close the connections that it opens.";
    emit({ type: "warning", message: `${message} ${AWAIT_ADVICE} ${tidyUp}` });
  }

  try {
    await unlessAborted(toTheEnd(), signal);
  } finally {
    phase = "over";
    stragglers.close();
    innermost.disable();
    await sending;
  }
}
