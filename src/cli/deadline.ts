const TICK_MS = 25;

/** A limit on the time that the process spends waiting. */
export interface Deadline {
  signal: AbortSignal;
  /** Gives the whole time again. */
  renew(): void;
}

/**
 * Aborts with `reason` once the process has waited for `limitMs`. On a starved processor our own work can take seconds,
 * which says nothing about the database. Such work delays the timer, so a late tick counts as two at most.
 */
export function deadlineAfter(limitMs: number, reason: Error): Deadline {
  const controller = new AbortController();
  let [waitedMs, lastTick] = [0, performance.now()];
  const timer = setInterval(() => {
    const now = performance.now();
    waitedMs += Math.min(now - lastTick, 2 * TICK_MS);
    lastTick = now;
    if (waitedMs < limitMs) return;
    clearInterval(timer);
    controller.abort(reason);
  }, TICK_MS);
  return {
    signal: controller.signal,
    renew() {
      waitedMs = 0;
    },
  };
}
