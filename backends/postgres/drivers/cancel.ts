import { sleep, whileRunning } from "../../../src/abort.js";

const CANCEL_AGAIN_MS = 250;

/**
 * Waits for `work`, and calls `cancel` if the signal fires first. The server ignores a request that comes between two
 * statements of a batch, so it is asked until it stops.
 */
export async function cancellable<T>(
  work: PromiseLike<T>,
  signal: AbortSignal | undefined,
  cancel: () => unknown,
): Promise<T> {
  if (!signal) return work;
  const settled = new AbortController();
  let cancelling: Promise<void> | undefined;
  async function keepCancelling(): Promise<void> {
    while (!settled.signal.aborted) {
      // One at a time: of two requests for a query that is still queued, postgres.js never answers the first.
      await Promise.allSettled([cancel()]);
      await sleep(CANCEL_AGAIN_MS, settled.signal).catch(() => undefined);
    }
  }
  try {
    return await whileRunning(work, signal, () => {
      cancelling = keepCancelling();
    });
  } finally {
    if (cancelling) settled.abort();
    // A request that arrived late would cancel the next statement.
    await cancelling;
  }
}
