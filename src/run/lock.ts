import { randomUUID } from "node:crypto";
import { sleep } from "../abort.js";
import { during, MigrateError, messageOf, reasonOf } from "../errors.js";
import {
  claimRows,
  createLockTables,
  type LockRow,
  readLockRow,
  readYoyoHolder,
  releaseRows,
  renewLease,
  whileHeld,
} from "../history/lock-rows.js";
import { openStore, type Store } from "../history/tables.js";
import type { Context } from "./context.js";

export interface Lock {
  /** Throws if the lock is no longer this run's. */
  verify(): Promise<void>;
  /** For a write that verifies the lock by itself: a FROM clause with one row, or with none if the lock is lost. */
  held: string;
  /** Fires when the caller's signal does, or when a lease is found to be lost. */
  signal: AbortSignal;
}

const MAX_POLL_MS = 500;

/** Holds the lock for `work`. `prepare` makes room for the lock's tables. */
export async function withLock<T>(
  context: Context,
  store: Store,
  prepare: () => Promise<void>,
  work: (lock: Lock) => Promise<T>,
): Promise<T> {
  const { settings, emit, signal } = context;
  const { backend } = store;
  if (settings.lockMode === "session" && !backend.sessionLock) {
    throw new MigrateError("BAD_CONFIG", "This backend has no session locks. Set lock_mode = table.");
  }
  const sessionLock = settings.lockMode === "table" || backend.pooled ? undefined : backend.sessionLock;
  const leaseMs = sessionLock ? undefined : settings.lockLeaseMs;
  const token = randomUUID();
  const waitWhile = waiter(context);
  const lost = new AbortController();
  const undo: (() => Promise<void>)[] = [];

  /** Nothing once the rows are ours; otherwise who has them. */
  async function claim(): Promise<string | undefined> {
    const row = await readLockRow(store);
    if (row && (await isAlive(store, row, sessionLock !== undefined))) return row.holder;
    const yoyo = await readYoyoHolder(store);
    if (yoyo) return `${yoyo}. If that process is dead, run: migrate break-lock`;
    return (await claimRows(store, token, leaseMs, row)) ? undefined : "another run";
  }

  try {
    if (sessionLock) {
      await waitWhile(async () => ((await sessionLock.tryAcquire()) ? undefined : describeHolder(store)));
      undo.push(() => sessionLock.release());
    }
    await prepare();
    await during("Creating the history tables", () => createLockTables(store));
    await during("Taking the lock", () => waitWhile(claim));
    undo.push(async () => {
      // The run may have dropped its own schema.
      if ((await store.inspect()).has("lock")) await releaseRows(store, token);
    });
    const second = leaseMs === undefined ? undefined : await backend.connectAgain?.();
    const keeper = second ? openStore(second, store.migrationTable) : store;
    if (second) undo.push(() => second.close());
    if (leaseMs !== undefined) undo.push(keepLease(keeper, token, leaseMs, lost));
    return await work({
      // A snapshot may be from before the lease was lost. Otherwise the second connection is avoided,
      // since it could be waiting for the very transaction that asks.
      verify: () => verify(backend.readsSnapshots ? keeper : store, token),
      held: whileHeld(store, token),
      signal: signal ? AbortSignal.any([signal, lost.signal]) : lost.signal,
    });
  } finally {
    for (const release of undo.reverse()) {
      await release().catch((error: unknown) => {
        if (reasonOf(error) === "disconnected") return;
        emit({
          type: "warning",
          message: `The lock was not released (${messageOf(error)}). The next run takes it over.`,
        });
      });
    }
  }
}

async function isAlive({ backend }: Store, { state }: LockRow, holdingSessionLock: boolean): Promise<boolean> {
  if (state !== "session") return state === "leased";
  if (holdingSessionLock) return false;
  return !backend.sessionLock || (await backend.sessionLock.holder()) !== undefined;
}

/** Who holds the session lock, with the name that it left in the lock's table if it has got that far. */
export async function describeHolder(store: Store): Promise<string> {
  const session = await store.backend.sessionLock?.holder();
  const row = (await store.inspect()).has("lock") ? await readLockRow(store) : undefined;
  return [row?.holder, session].filter(Boolean).join(", ") || "another run";
}

/** Polls until `holder` names nobody. All waits of one run share the one timeout. */
function waiter({
  settings,
  emit,
  signal,
  onLocked,
}: Context): (holder: () => Promise<string | undefined>) => Promise<void> {
  const deadline = Date.now() + settings.lockTimeoutMs;
  let told: string | undefined;
  return async (holder) => {
    for (let delay = 20; ; delay = Math.min(delay * 1.5, MAX_POLL_MS)) {
      const current = await holder();
      if (current === undefined) return;
      onLocked?.(current);
      if (Date.now() >= deadline) {
        const message = `Gave up after ${settings.lockTimeoutMs / 1000} s of waiting for the lock, held by ${current}`;
        throw new MigrateError("LOCK_TIMEOUT", message);
      }
      if (current !== told) emit({ type: "wait", message: `Waiting for the lock, held by ${current}` });
      told = current;
      await sleep(Math.max(1, Math.min(delay * (0.5 + Math.random()), deadline - Date.now())), signal);
    }
  };
}

async function verify(store: Store, token: string): Promise<void> {
  const row = await readLockRow(store);
  if (row?.token === token) return;
  throw new MigrateError("LOCK_LOST", `This run has lost its lock${row ? ` to ${row.holder}` : ""}.`);
}

/** Renews the lease until the function that it resolves to is called. */
function keepLease(keeper: Store, token: string, leaseMs: number, lost: AbortController): () => Promise<void> {
  const stop = new AbortController();
  const renewing = (async (): Promise<never> => {
    for (;;) {
      await sleep(Math.max(leaseMs, 1000) / 4, stop.signal);
      await renewLease(keeper, token, leaseMs);
      await verify(keeper, token);
    }
  })().catch((error: unknown) => {
    if (stop.signal.aborted) return;
    lost.abort(new MigrateError("LOCK_LOST", `The lease could not be renewed: ${messageOf(error)}`));
  });
  return async () => {
    stop.abort();
    await renewing;
  };
}
