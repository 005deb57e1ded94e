import { setTimeout } from "node:timers/promises";
import { MigrateError } from "./errors.js";

export function abortError(signal: AbortSignal): MigrateError {
  if (signal.reason instanceof MigrateError) return signal.reason;
  return new MigrateError("ABORTED", "Interrupted.", { cause: signal.reason });
}

export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw abortError(signal);
}

export async function sleep(ms: number, signal: AbortSignal | undefined): Promise<void> {
  await setTimeout(ms, undefined, { signal }).catch(() => throwIfAborted(signal));
}

/** Calls `listener` if the signal fires before `work` settles. */
export async function whileRunning<T>(
  work: PromiseLike<T>,
  signal: AbortSignal | undefined,
  listener: (signal: AbortSignal) => void,
): Promise<T> {
  if (!signal) return work;
  const notify = (): void => listener(signal);
  if (signal.aborted) notify();
  else signal.addEventListener("abort", notify, { once: true });
  try {
    return await work;
  } finally {
    signal.removeEventListener("abort", notify);
  }
}

/** Rejects as soon as the signal fires, for work that cannot be cancelled. The work itself carries on. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  return new Promise((resolve, reject) => {
    whileRunning(work, signal, (aborted) => reject(abortError(aborted))).then(resolve, reject);
  });
}
