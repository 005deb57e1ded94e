import { AsyncLocalStorage, createHook } from "node:async_hooks";
import { setImmediate } from "node:timers/promises";
import { sleep } from "../abort.js";

const POLL_MS = 5;
/** The kinds of asynchronous resource that call back once. */
const ONE_SHOT = /^(PROMISE|Timeout|Immediate|FSREQCALLBACK)$/;

/** Follows the asynchronous work that a migration's function starts, to find what it did not await. */
export interface Stragglers {
  /** Runs the migration's own code. */
  follow<T>(work: () => T): T;
  /** Runs our code on its behalf. */
  ignore<T>(work: () => T): T;
  /** Waits until that work has ended or `enough` is true. Resolves to false if neither happens within `limitMs`. */
  settle(limitMs: number, enough: () => boolean): Promise<boolean>;
  close(): void;
}

export function trackStragglers(signal: AbortSignal | undefined): Stragglers {
  const followed = new AsyncLocalStorage<boolean>();
  const unfinished = new Set<number>();
  const finish = (id: number): void => void unfinished.delete(id);
  const hook = createHook({
    init(id, type) {
      if (followed.getStore() && ONE_SHOT.test(type)) unfinished.add(id);
    },
    after: finish,
    promiseResolve: finish,
  }).enable();
  const atStart = activeResources();
  // A promise that will never settle, or a timer that was cleared, is unfinished too, but keeps nothing active.
  const isBusy = (): boolean =>
    unfinished.size > 0 && [...activeResources()].some(([type, count]) => count > (atStart.get(type) ?? 0));

  return {
    follow: (work) => followed.run(true, work),
    ignore: (work) => followed.run(false, work),
    async settle(limitMs, enough) {
      const deadline = performance.now() + limitMs;
      // This lets the promises that wait for no input or timer run to their end.
      await setImmediate();
      while (!enough() && isBusy()) {
        if (performance.now() > deadline) return false;
        await sleep(POLL_MS, signal);
      }
      return true;
    },
    close() {
      hook.disable();
      followed.disable();
    },
  };
}

/** Counts what keeps the process alive, by type. The standard streams are left out, since a first log line opens them. */
function activeResources(): Map<string, number> {
  const counts = new Map<string, number>();
  for (const type of process.getActiveResourcesInfo()) {
    if (type !== "PipeWrap" && type !== "TTYWrap") counts.set(type, (counts.get(type) ?? 0) + 1);
  }
  return counts;
}
