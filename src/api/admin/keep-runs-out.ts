import type { Context } from "../../config/context.js";
import { readLockRow } from "../../history/lock-rows.js";
import { withHistoryTables } from "../../run/connect.js";
import { waiter } from "../../run/lock.js";

/**
 * Waits for a run of migrations to end, and keeps the next one out for as long as `work` takes. A run's lock also has
 * rows in tables, which `work` is about to replace, so only the engine's own lock is taken. Where runs take a lease
 * instead, one that starts meanwhile stops when it finds its row gone.
 */
export function keepingRunsOut<T>(context: Context, work: () => Promise<T>): Promise<T> {
  return withHistoryTables(context, "write", async (tables) => {
    const { sessionLock, pooled, clustered } = tables.backend;
    const lock = pooled || clustered || context.settings.lockMode === "table" ? undefined : sessionLock;
    const waitWhile = waiter(context);
    // A restore is the cure for a broken database, so a lock that is refused or unreadable does not stop it.
    await waitWhile(async () => ((await lock?.tryAcquire().catch(() => true)) === false ? "another run" : undefined));
    try {
      await waitWhile(async () => {
        const row = await readLockRow(tables).catch(() => undefined);
        return row?.state === "leased" ? row.holder : undefined;
      });
      return await work();
    } finally {
      await lock?.release().catch(() => undefined);
    }
  });
}
