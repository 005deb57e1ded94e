import { randomUUID } from "node:crypto";
import { sleep } from "../abort.js";
import type { Context } from "../config/context.js";
import type { SessionLock } from "../engine/backend.js";
import { codeOf, during, isRefusal, MigrateError, messageOf, reasonOf } from "../errors.js";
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
import { type HistoryTables, historyTablesOf } from "../history/tables.js";

export interface Lock {
  /** Throws if the lock is no longer this run's. */
  verify(): Promise<void>;
  /** Says whether the lock's row is now another run's. */
  isTaken(): Promise<boolean>;
  /** A FROM clause with one row, or with none if the lock is lost. With it, a write can verify the lock by itself. */
  held: string;
  /** Fires when the caller's signal does, or when a lease is found to be lost. */
  signal: AbortSignal;
}

const IF_DEAD = "If that process is dead, run: migrate break-lock";
const MAX_POLL_MS = 500;
/**
 * A cluster holds back every write during a change of the schema, the renewal of a lease too. So there a lease counts as
 * abandoned only once this many polls in a row have found it expired and unchanged.
 */
const POLLS_BEFORE_TAKEOVER = 10;

/** Holds the lock for `work`. `prepare` makes room for the lock's tables. */
export async function withLock<T>(
  context: Context,
  tables: HistoryTables,
  prepare: () => Promise<void>,
  work: (lock: Lock) => Promise<T>,
): Promise<T> {
  const { settings, emit, signal } = context;
  const { backend } = tables;
  if (settings.lockMode === "session" && !backend.sessionLock) {
    throw new MigrateError("BAD_CONFIG", "This backend has no session locks. Set lock_mode = table.");
  }
  const token = randomUUID();
  const waitWhile = waiter(context);
  const lost = new AbortController();
  const undo: (() => Promise<void>)[] = [];

  let expired = { expiry: 0, polls: 0 };

  /** Resolves to the engine's lock once this run has it, or to nothing if the run has to take a lease instead. */
  async function takeSessionLock(): Promise<SessionLock | undefined> {
    const { sessionLock, pooled, clustered } = backend;
    const auto = settings.lockMode === "auto";
    if (!sessionLock || settings.lockMode === "table" || pooled || (auto && clustered)) return undefined;
    const taken = await sessionLock
      .tryAcquire()
      .catch((error: unknown) => (auto && isRefusal(error) ? "refused" : Promise.reject(error)));
    if (taken === "refused") return undefined;
    if (!taken) await waitWhile(async () => ((await sessionLock.tryAcquire()) ? undefined : describeHolder(tables)));
    undo.push(() => sessionLock.release());
    return sessionLock;
  }

  /** Describes the run that a row belongs to, unless that run is known to be dead. */
  async function liveHolder(row: LockRow, holdingSessionLock: boolean): Promise<string | undefined> {
    const { state, holder, expiry = 0 } = row;
    if (state === "leased") return holder;
    if (state === "expired") {
      expired = { expiry, polls: expired.expiry === expiry ? expired.polls + 1 : 1 };
      return backend.clustered && expired.polls < POLLS_BEFORE_TAKEOVER ? holder : undefined;
    }
    if (holdingSessionLock) return undefined;
    const unsure = `${holder}. ${IF_DEAD}`;
    const session = await sessionHolder(tables);
    if (session) return holder;
    return session === null || backend.clustered ? unsure : undefined;
  }

  /** Tries to take the lock's rows. Resolves to nothing if that worked, and otherwise to who has them. */
  async function claim(leaseMs: number | undefined): Promise<string | undefined> {
    const row = await readLockRow(tables);
    const holder = row && (await liveHolder(row, leaseMs === undefined));
    if (holder !== undefined) return holder;
    const yoyo = await readYoyoHolder(tables);
    if (yoyo) return `${yoyo}. ${IF_DEAD}`;
    return (await claimRows(tables, token, leaseMs, row)) ? undefined : "another run";
  }

  try {
    const leaseMs = (await during("Taking the lock", takeSessionLock)) ? undefined : settings.lockLeaseMs;
    await prepare();
    await during("Creating the history tables", () => createLockTables(tables));
    const unlessHeldUp = (error: unknown): Promise<never> | string =>
      backend.clustered && isPassing(error) ? "another run" : Promise.reject(error);
    await during("Taking the lock", () => waitWhile(() => claim(leaseMs).catch(unlessHeldUp)));
    undo.push(async () => {
      // The run may have dropped its own schema.
      if ((await tables.inspect()).has("lock")) await releaseRows(tables, token);
    });
    const second =
      leaseMs === undefined
        ? undefined
        : await during("Opening a second connection to renew the lock", async () =>
            backend.connectAgain?.().catch(ignoreFullPool),
          );
    const keeper = second ? historyTablesOf(second, tables.migrationTable) : tables;
    if (second) undo.push(() => second.close());
    if (leaseMs !== undefined) undo.push(keepLease(keeper, token, leaseMs, lost));
    return await work({
      // A snapshot may be from before the lease was lost. Otherwise the second connection is avoided,
      // since it could be waiting for the very transaction that asks.
      verify: () => verify(backend.readsSnapshots ? keeper : tables, token),
      isTaken: async () => ((await readLockRow(tables))?.token ?? token) !== token,
      held: whileHeld(tables, token),
      signal: signal ? AbortSignal.any([signal, lost.signal]) : lost.signal,
    });
  } finally {
    for (const release of undo.reverse()) {
      await release().catch((error: unknown) => {
        if (reasonOf(error) === "disconnected") return;
        emit({
          type: "warning",
          message: `The lock was not released (${messageOf(error)}). The next run takes the lock over.`,
        });
      });
    }
  }
}

/** A run whose pool has no second connection renews its lease on the first. */
function ignoreFullPool(error: unknown): undefined {
  if (codeOf(error) !== "LIMIT_EXCEEDED") throw error;
}

/** Another session was in the way, so the same statement may work the next time. */
function isPassing(error: unknown): boolean {
  return reasonOf(error) === "conflict" || reasonOf(error) === "lock-timeout";
}

/**
 * Describes the session that holds the engine's lock. The result is undefined if none does, and null if the server
 * cannot say.
 */
export async function sessionHolder({ backend }: HistoryTables): Promise<string | undefined | null> {
  if (!backend.sessionLock) return null;
  return backend.sessionLock.holder().catch((error: unknown) => (isRefusal(error) ? null : Promise.reject(error)));
}

/**
 * Describes the run that holds the session lock, by the name that it left in the lock's table if it has got that far.
 */
export async function describeHolder(tables: HistoryTables): Promise<string> {
  const session = await sessionHolder(tables);
  const row = (await tables.inspect()).has("lock") ? await readLockRow(tables) : undefined;
  return [row?.holder, session].filter(Boolean).join(", ") || "another run";
}

/** Polls until `holder` names nobody. All waits of one run share the one timeout. */
export function waiter({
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
        const message = `Gave up after ${settings.lockTimeoutMs / 1000} s of waiting for the migration lock, held by ${current}`;
        throw new MigrateError("LOCK_TIMEOUT", message);
      }
      if (current !== told) emit({ type: "wait", message: `Waiting for the migration lock, held by ${current}` });
      told = current;
      await sleep(Math.max(1, Math.min(delay * (0.5 + Math.random()), deadline - Date.now())), signal);
    }
  };
}

async function verify(tables: HistoryTables, token: string): Promise<void> {
  const row = await readLockRow(tables);
  if (row?.token === token) return;
  const how = row
    ? ` to ${row.holder}`
    : `: break-lock or a migration has emptied the history table ${tables.plainName("lock")}`;
  throw new MigrateError("LOCK_LOST", `This run has lost its lock${how}.`);
}

/** Renews the lease until the function that it resolves to is called. */
function keepLease(keeper: HistoryTables, token: string, leaseMs: number, lost: AbortController): () => Promise<void> {
  const stop = new AbortController();
  const renewing = (async (): Promise<never> => {
    for (let began = performance.now(); ; ) {
      // A renewal that was held up has stored a time that is already old, so the next one follows at once.
      await sleep(Math.max(1, began + Math.max(leaseMs, 1000) / 4 - performance.now()), stop.signal);
      began = performance.now();
      await renewLease(keeper, token, leaseMs)
        .then(() => verify(keeper, token))
        .catch((error: unknown) => (isPassing(error) ? undefined : Promise.reject(error)));
    }
  })().catch((error: unknown) => {
    if (stop.signal.aborted) return;
    lost.abort(new MigrateError("LOCK_LOST", `This run could not renew its migration lock: ${messageOf(error)}`));
  });
  return async () => {
    stop.abort();
    await renewing;
  };
}
