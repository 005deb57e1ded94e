import { randomInt } from "node:crypto";
import { setMaxListeners } from "node:events";
import { sleep } from "../../abort.js";
import { SharedReader } from "./shared-reader.js";

const FIRST_PAUSE_MS = 50;
const MAX_PAUSE_MS = 2000;

export interface Pace {
  jobs: number;
  signal: AbortSignal | undefined;
  /** The first job's reader. If there is no other job, its connection is left open for the caller to use or close. */
  reader: SharedReader;
  /** Once this function returns true, no further item is started. */
  stopped?(): boolean;
}

/** One of the loops that take items from the queue. */
export interface Job {
  signal: AbortSignal | undefined;
  /** The connection that the job may keep from one item to the next. The job closes it before it pauses. */
  reader: SharedReader;
}

/**
 * Works on at most `jobs` items at a time, in order. One that answers "later" is taken again after all others.
 * It settles only when no work is running, so that nothing is left holding a lock.
 */
export async function workThrough<T>(
  items: readonly T[],
  { jobs, signal: shared, reader: first, stopped }: Pace,
  work: (item: T, job: Job) => Promise<"finished" | "later">,
): Promise<void> {
  let fresh = items.map((item) => ({ item, pauseMs: 0, dueAt: 0 }));
  const deferred: typeof fresh = [];
  const take = (): (typeof fresh)[number] | undefined => fresh.shift() ?? deferred.shift();
  const errors: unknown[] = [];
  const goesOn = (): boolean => errors.length === 0 && !shared?.aborted && !stopped?.();

  async function job(reader: SharedReader): Promise<void> {
    // Node warns of a leak when more than ten listen to one signal, as the jobs and their looks ahead would.
    const signal = shared && AbortSignal.any([shared]);
    if (signal) setMaxListeners(0, signal);
    for (let next = take(); next; next = take()) {
      const waitMs = next.dueAt - Date.now();
      if (waitMs > 0 && goesOn()) await Promise.all([reader.close(), sleep(waitMs, signal).catch(() => undefined)]);
      if (!goesOn()) return;
      if ((await work(next.item, { signal, reader })) === "finished") continue;
      const pauseMs = Math.min(next.pauseMs * 2 || FIRST_PAUSE_MS, MAX_PAUSE_MS);
      deferred.push({ item: next.item, pauseMs, dueAt: Date.now() + pauseMs });
      // Another machine is at this place in the list. In step with it, this one would meet its lock at every item.
      const elsewhere = randomInt(fresh.length + 1);
      fresh = [...fresh.slice(elsewhere), ...fresh.slice(0, elsewhere)];
    }
  }

  const readers = Array.from({ length: Math.min(jobs, items.length) }, (_, index) =>
    index === 0 ? first : new SharedReader(),
  );
  // Another job may be waiting for the very connection that a job has kept.
  const running = readers.map((reader) => job(reader).finally(() => (readers.length > 1 ? reader.close() : undefined)));
  await Promise.all(running.map((each) => each.catch((error: unknown) => errors.push(error))));
  if (errors.length > 0) throw errors[0];
}
