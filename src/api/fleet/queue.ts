import { randomInt } from "node:crypto";
import { sleep } from "../../abort.js";

const FIRST_PAUSE_MS = 50;
const MAX_PAUSE_MS = 2000;

export interface Pace {
  jobs: number;
  signal: AbortSignal | undefined;
  /** Once this function returns true, no further item is started. */
  stopped?(): boolean;
}

/**
 * Works on at most `jobs` items at a time, in order. One that answers "later" is taken again after all others.
 * It settles only when no work is running, so that nothing is left holding a lock.
 */
export async function workThrough<T>(
  items: readonly T[],
  { jobs, signal: shared, stopped }: Pace,
  work: (item: T, signal: AbortSignal | undefined) => Promise<"finished" | "later">,
): Promise<void> {
  let fresh = items.map((item) => ({ item, pauseMs: 0, dueAt: 0 }));
  const deferred: typeof fresh = [];
  const take = (): (typeof fresh)[number] | undefined => fresh.shift() ?? deferred.shift();
  const errors: unknown[] = [];
  const goesOn = (): boolean => errors.length === 0 && !shared?.aborted && !stopped?.();

  async function job(): Promise<void> {
    // Node warns of a leak when more than ten listen to one signal.
    const signal = shared && AbortSignal.any([shared]);
    for (let next = take(); next; next = take()) {
      const waitMs = next.dueAt - Date.now();
      if (waitMs > 0 && goesOn()) await sleep(waitMs, signal).catch(() => undefined);
      if (!goesOn()) return;
      if ((await work(next.item, signal)) === "finished") continue;
      const pauseMs = Math.min(next.pauseMs * 2 || FIRST_PAUSE_MS, MAX_PAUSE_MS);
      deferred.push({ item: next.item, pauseMs, dueAt: Date.now() + pauseMs });
      // Another machine is at this place in the list. In step with it, this one would meet its lock at every item.
      const elsewhere = randomInt(fresh.length + 1);
      fresh = [...fresh.slice(elsewhere), ...fresh.slice(0, elsewhere)];
    }
  }

  const running = Array.from({ length: Math.min(jobs, items.length) }, job);
  await Promise.all(running.map((each) => each.catch((error: unknown) => errors.push(error))));
  if (errors.length > 0) throw errors[0];
}
