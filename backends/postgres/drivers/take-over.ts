import { AsyncLocalStorage, AsyncResource } from "node:async_hooks";
import { MigrateError } from "../../../src/errors.js";
import { takeTurn } from "../../turns.js";

/** The right to use a single connection that the application may use too. */
export interface Takeover {
  /** Calls the handle's own method, past the queries that are held back. */
  call(...args: unknown[]): unknown;
  /** Calls a migration's function, whose queries on the handle are let through. */
  runCode<T>(code: () => T): T;
  /** Gives the handle its method back, and sends the queries that were held back. */
  end(): void;
}

const insideMigration = new WeakMap<object, AsyncLocalStorage<true>>();

/**
 * Waits for the handle, and then holds back the application's calls of `method`, as a pool of one connection would.
 * Such a query would otherwise become part of a migration's transaction, and be lost if that is rolled back.
 */
export async function takeOver(handle: object, method: string): Promise<Takeover> {
  if (insideMigration.get(handle)?.getStore()) {
    throw new MigrateError("USAGE", "A migration cannot start another command on the connection that it runs on.");
  }
  const endTurn = await takeTurn(handle);
  const inside = new AsyncLocalStorage<true>();
  const own = Object.getOwnPropertyDescriptor(handle, method);
  const original = Reflect.get(handle, method);
  const call = (...args: unknown[]): unknown => Reflect.apply(original, handle, args);
  let letGo = (): void => {};
  const ended = new Promise<void>((resolve) => {
    letGo = resolve;
  });

  function guarded(...args: unknown[]): unknown {
    // A callback would otherwise run in the socket's context, where its own queries would be held back.
    if (inside.getStore()) return call(...args.map((it) => (typeof it === "function" ? keepContext(it) : it)));
    const result = ended.then(() => call(...args));
    // For a cursor or a stream, pg returns the argument itself.
    return typeof Object(args[0]).submit === "function" ? args[0] : result;
  }

  insideMigration.set(handle, inside);
  Object.defineProperty(handle, method, { value: guarded, configurable: true, writable: true });
  return {
    call,
    runCode: (code) => inside.run(true, code),
    end() {
      if (own) Object.defineProperty(handle, method, own);
      else Reflect.deleteProperty(handle, method);
      inside.disable();
      letGo();
      endTurn();
    },
  };
}

function keepContext(callback: unknown): unknown {
  return AsyncResource.bind(callback as () => unknown);
}
