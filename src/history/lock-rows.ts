import { reasonOf } from "../errors.js";
import { identity } from "./log.js";
import { type HistoryTables, isoTime, optional, timestamp } from "./tables.js";

/**
 * A run holds two rows. The one in `_migrate_lock` says who it is and, for a lease, until when. The one in
 * `yoyo_lock` keeps yoyo out; its pid is negative, which tells it from a row of yoyo's after a crash.
 */
export interface LockRow {
  token: string;
  holder: string;
  /** The state of the lock's row. With "session", the row counts only while its session holds the engine's lock. */
  state: "session" | "leased" | "expired";
  /** When a lease ends, in seconds since 1970. Each renewal changes this time. */
  expiry: number | undefined;
}

export async function createLockTables(tables: HistoryTables): Promise<void> {
  const existing = await tables.inspect();
  const missing = (["yoyoLock", "lock"] as const).filter((table) => !existing.has(table));
  async function createAll(): Promise<true> {
    for (const table of missing) await tables.create(table);
    return true;
  }
  // One commit is quicker than two. It fails as a whole if another run is creating either table.
  const atOnce = missing.length > 1 && tables.backend.dialect.transactionalDdl;
  if (atOnce && (await tables.transaction(createAll).catch(ignoreConflict))) return;
  for (const table of missing) await tables.create(table).catch(ignoreConflict);
}

export function ignoreConflict(error: unknown): false {
  if (reasonOf(error) === "conflict") return false;
  throw error;
}

export async function readLockRow(tables: HistoryTables): Promise<LockRow | undefined> {
  const { now } = tables.backend.dialect;
  const [row] = await tables.select(
    `SELECT token, holder, expires_at AS expiry, expires_at - ${now} AS remaining FROM ${tables.name("lock")}`,
  );
  if (!row) return undefined;
  const state = optional(row.remaining, (seconds) => (Number(seconds) >= 0 ? "leased" : "expired")) ?? "session";
  return { token: String(row.token), holder: String(row.holder), state, expiry: optional(row.expiry, Number) };
}

/** Describes the real yoyo that holds `yoyo_lock`, if one does. */
export async function readYoyoHolder(tables: HistoryTables): Promise<string | undefined> {
  const since = tables.backend.dialect.timestampText("ctime");
  const [row] = await tables.select(`SELECT pid, ${since} AS since FROM ${tables.name("yoyoLock")} WHERE pid >= 0`);
  return row && `yoyo (pid ${row.pid}, since ${isoTime(row.since) ?? "an unknown time"})`;
}

/** Takes both lock rows, in place of a dead run's. Resolves to false if another run got there first. */
export function claimRows(
  tables: HistoryTables,
  token: string,
  leaseMs: number | undefined,
  dead?: LockRow,
): Promise<boolean> {
  const { backend, literal, name } = tables;
  const { username, hostname } = identity();
  const holder = `${username}@${hostname} (pid ${process.pid}, since ${new Date().toISOString()})`;
  const claim = async (): Promise<true> => {
    if (dead) {
      const unrenewed = `(expires_at IS NULL OR expires_at < ${backend.dialect.now})`;
      await backend.query(
        `DELETE FROM ${name("lock")} WHERE locked = 1 AND token = ${literal(dead.token)} AND ${unrenewed}`,
      );
    }
    const expiry = leaseMs === undefined ? null : { sql: expiryOf(tables, leaseMs) };
    await tables.insert("lock", { locked: 1, token, holder, expires_at: expiry });
    await deleteOurYoyoRow(tables);
    await tables.insert("yoyoLock", { locked: 1, ctime: timestamp(), pid: -process.pid });
    return true;
  };
  return tables.transaction(claim).catch(ignoreConflict);
}

/** Returns a FROM clause that gives one row while the lock is this token's, and otherwise none. */
export function whileHeld({ name, literal }: HistoryTables, token: string): string {
  return `FROM ${name("lock")} WHERE locked = 1 AND token = ${literal(token)}`;
}

/**
 * Returns two writes that undo each other within one transaction. They need no privilege that taking the lock did not
 * need.
 */
export function idleWrites({ insertion, name }: HistoryTables): string[] {
  return [insertion("lock", { locked: 0, token: "", holder: "" }), `DELETE FROM ${name("lock")} WHERE locked = 0`];
}

export async function renewLease(tables: HistoryTables, token: string, leaseMs: number): Promise<void> {
  const sql = `UPDATE ${tables.name("lock")} SET expires_at = ${expiryOf(tables, leaseMs)}`;
  await tables.backend.query(`${sql} WHERE locked = 1 AND token = ${tables.literal(token)}`);
}

export function releaseRows(tables: HistoryTables, token: string): Promise<void> {
  return tables.transaction(async () => {
    if ((await tables.delete("lock", { locked: 1, token })) > 0) await deleteOurYoyoRow(tables);
  });
}

async function deleteOurYoyoRow({ backend, name }: HistoryTables): Promise<void> {
  await backend.query(`DELETE FROM ${name("yoyoLock")} WHERE locked = 1 AND pid < 0`);
}

/** The expiry goes by the server's clock, so that the clocks of the clients do not matter. */
function expiryOf({ backend }: HistoryTables, leaseMs: number): string {
  return `${backend.dialect.now} + ${Math.max(1, Math.ceil(leaseMs / 1000))}`;
}
