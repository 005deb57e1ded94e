import { MigrateError, reasonOf } from "../errors.js";
import type { Migration } from "../migration.js";
import { checksumOf, sha256 } from "../text/checksum.js";
import { type Applied, BACKFILL_MARK, type History, type Progress } from "./history.js";
import { appendLog, countLogEntries, logInsertion } from "./log.js";
import { type ModuleState, saveModuleState } from "./module-state.js";
import { refusalToStore, rollbackRemoval, rollbackWrites, type StoredRollback } from "./stored-rollbacks.js";
import { type HistoryTables, optional, type StaleRow, timestamp, type Values } from "./tables.js";

/** Wraps one write to the history, and throws if the run has lost the right to make it. */
export type WriteGuard = (write: () => Promise<void>) => Promise<void>;

/** Changes the history. Every write joins the caller's open transaction. */
export interface HistoryWriter {
  /**
   * Lets the writer store and delete rollbacks, and has to be called outside a transaction. If the account lacks the
   * rights, it resolves to the server's refusal, and the writer leaves the stored rollbacks alone.
   */
  prepareToStore(): Promise<string | undefined>;
  add(migration: Migration, operation: "apply" | "mark", rollback?: StoredRollback): Promise<void>;
  /**
   * Returns the statements that `add` would run for a migration that is new to the history. They fail without the lock,
   * and unless the history has exactly `applied` migrations before them.
   */
  additions(migration: Migration, applied: number, rollback?: StoredRollback): string[];
  /** Returns the statements that `add` would run for a migration that is new to the history. They check nothing. */
  recordWrites(migration: Migration, rollback?: StoredRollback): string[];
  remove(id: string, operation: "rollback" | "unmark"): Promise<void>;
  /** Records that a hook has run. A hook goes in the log alone. */
  addHook(id: string): Promise<void>;
  saveProgress(id: string, progress: Progress): Promise<void>;
  /** Saves the progress in one statement, which needs no transaction. Resolves to false if nothing was saved. */
  saveProgressAtOnce(id: string, progress: Progress): Promise<boolean>;
  /**
   * Resolves to the statements of `saveProgress`, for the caller to run in one transaction. They fail without the lock.
   * Without `progress`, the statements are those of `clearProgress`, which do nothing without the lock.
   */
  progressWrites(id: string, progress: Progress | undefined): Promise<string[]>;
  clearProgress(id: string): Promise<void>;
  /** Records the file's present text as the one that was applied. */
  accept(migration: Migration, record: Applied, rollback?: StoredRollback): Promise<void>;
  /** Stores the values that a migration has given to parameters. Call it before that migration is added or removed. */
  changeParameters(state: ModuleState): Promise<void>;
  removeStale(rows: readonly StaleRow[]): Promise<void>;
}

const REPLACES = "replaces ";

/** Says whether this text of a repeatable migration has run, and another has since. */
export async function wasReplaced(tables: HistoryTables, migration: Migration): Promise<boolean> {
  const comment = REPLACES + checksumOf(migration.text() ?? "");
  const rows = await tables.select(
    `SELECT 1 FROM ${tables.name("log")}
     WHERE migration_hash = ${tables.literal(sha256(migration.id))} AND comment = ${tables.literal(comment)}`,
  );
  return rows.length > 0;
}

/** Makes the writer of one run. `held` is a FROM clause that has a row only while the run holds the lock. */
export function historyWriter(tables: HistoryTables, history: History, guard: WriteGuard, held: string): HistoryWriter {
  let lastPosition = [...history.applied.values()].reduce((last, { position }) => Math.max(last, position ?? 0), 0);
  const mayHaveProgress = new Set(history.partial.keys());
  const removed = new Set<string>();
  const marked = new Set<string>();
  /** The log's counts as they were before this run's first write. */
  let logEntries: Map<string, number> | undefined;
  let stores = false;
  const key = (id: string) => ({ migration_table: tables.migrationTable, migration_hash: sha256(id) });

  const fingerprint = (migration: Migration) => ({
    // A health check has no parameters, so it needs the checksum of the text as written too.
    checksum: optional(migration.text(), (text) =>
      [String(text), migration.filledText ?? []].flat().map(checksumOf).join(" "),
    ),
    format: migration.format,
  });

  const progressRemoval = (id: string): string =>
    `DELETE FROM ${tables.name("progress")} WHERE ${tables.equations(key(id)).join(" AND ")}`;

  async function clearProgress(id: string): Promise<void> {
    if (mayHaveProgress.has(id)) await tables.delete("progress", key(id));
  }

  async function deleteRows(id: string): Promise<number> {
    const details = `DELETE FROM ${tables.name("applied")} WHERE ${tables.equations(key(id)).join(" AND ")}`;
    await tables.write(stores ? [details, rollbackRemoval(tables, id)] : [details]);
    return tables.delete("migration", { migration_hash: sha256(id) });
  }

  /** Counts a migration's entries in the log. The sets keep the count right when a transaction is tried again. */
  const entriesOf = (id: string): number =>
    (logEntries?.get(sha256(id)) ?? 0) + Number(marked.has(id)) + Number(removed.has(id));

  /** `added` is the number of entries that the same transaction adds to the log. */
  function storing(id: string, rollback: StoredRollback | undefined, checksums = "", added = 1): string[] {
    const checksum = checksums.split(" ")[0] || undefined;
    if (!stores || !rollback) return [];
    return rollbackWrites(tables, id, { ...rollback, checksum, logEntries: entriesOf(id) + added });
  }

  /** `repeated` is the record of an earlier text. */
  function insertions(
    migration: Migration,
    operation: "apply" | "mark",
    rollback: StoredRollback | undefined,
    repeated?: Applied,
  ): [string, ...string[]] {
    const { id } = migration;
    const [keyed, at] = [key(id), timestamp()];
    const ordinal = repeated?.position ?? ++lastPosition;
    const details = fingerprint(migration);
    return [
      tables.insertion("migration", { migration_hash: keyed.migration_hash, migration_id: id, applied_at_utc: at }),
      tables.insertion("applied", { ...keyed, applied_at_utc: at, ordinal, ...details }),
      logInsertion(tables, { id, operation, at, comment: repeated?.checksum && REPLACES + repeated.checksum }),
      ...storing(id, rollback, details.checksum),
    ];
  }

  async function readLog(): Promise<void> {
    if (logEntries) return;
    logEntries = await countLogEntries(tables);
    // The log already has what this run wrote so far.
    for (const id of [...marked, ...removed]) logEntries.set(sha256(id), (logEntries.get(sha256(id)) ?? 0) - 1);
  }

  async function progressRow(id: string, progress: Progress): Promise<Values> {
    await readLog();
    const { direction, total, done, checksum, backfill, sessionChanged } = progress;
    const inDoubt = backfill
      ? { ...backfill, text: BACKFILL_MARK + JSON.stringify(backfill.position) }
      : progress.inDoubt;
    return {
      ...key(id),
      migration_id: id,
      direction,
      total,
      done,
      checksum,
      doubt_text: inDoubt?.text,
      doubt_done: inDoubt?.ifDone.done,
      doubt_checksum: inDoubt?.ifDone.checksum,
      session_changed: Number(sessionChanged),
      // These two show whether another tool has since applied the migration, or rolled it back.
      was_applied: Number(history.applied.has(id) && !removed.has(id)),
      log_entries: entriesOf(id),
    };
  }

  return {
    async prepareToStore() {
      const refusal = await refusalToStore(tables);
      stores = refusal === undefined;
      if (stores) await readLog();
      return refusal;
    },
    add: (migration, operation, rollback) =>
      guard(async () => {
        const { id } = migration;
        // A migration that is half rolled back still has its row, and so does a repeatable one.
        const former = removed.has(id) ? undefined : history.applied.get(id);
        if (former) await deleteRows(id);
        const repeated = history.partial.get(id)?.direction === "rollback" ? undefined : former;
        const [row, ...details] = insertions(migration, operation, rollback, repeated);
        // The primary key stops a second commit of the same migration, even if the lock has failed.
        await tables.backend.query(row).catch((error: unknown) => {
          throw reasonOf(error) === "conflict" ? overtaken(`added ${id} to`) : error;
        });
        await tables.write(mayHaveProgress.has(id) ? [...details, progressRemoval(id)] : details);
        if (operation === "mark") marked.add(id);
      }),
    additions: (migration, applied, rollback) => [
      // The key cannot be null.
      `INSERT INTO ${tables.name("lock")} (locked) SELECT NULL WHERE NOT EXISTS (SELECT 1 ${held})
         OR (SELECT count(*) FROM ${tables.name("migration")}) <> ${applied}`,
      // A migration that the log has never seen has no earlier rollback to delete. If it has one, the key says so.
      ...insertions(migration, "apply", rollback).filter((sql) => entriesOf(migration.id) > 0 || /^INSERT/.test(sql)),
    ],
    recordWrites: (migration, rollback) => [
      ...insertions(migration, "apply", rollback),
      ...(mayHaveProgress.has(migration.id) ? [progressRemoval(migration.id)] : []),
    ],
    remove: (id, operation) =>
      guard(async () => {
        if ((await deleteRows(id)) === 0 && history.applied.has(id)) throw overtaken(`removed ${id} from`);
        await appendLog(tables, { id, operation });
        // A reapply goes on to record progress for the same migration.
        removed.add(id);
        await clearProgress(id);
      }),
    addHook: (id) =>
      guard(async () => {
        await appendLog(tables, { id, operation: "apply" });
        await clearProgress(id);
      }),
    saveProgress: (id, progress) =>
      guard(async () => {
        await clearProgress(id);
        mayHaveProgress.add(id);
        await tables.insert("progress", await progressRow(id, progress));
      }),
    async saveProgressAtOnce(id, progress) {
      const [table, row] = [tables.name("progress"), await progressRow(id, progress)];
      const sql = mayHaveProgress.has(id)
        ? `UPDATE ${table} SET ${tables.equations(row).join(", ")}
           WHERE ${tables.equations(key(id)).join(" AND ")} AND EXISTS (SELECT 1 ${held})`
        : `INSERT INTO ${table} (${Object.keys(row).join(", ")})
           SELECT ${Object.values(row).map(tables.literal).join(", ")} ${held}`;
      mayHaveProgress.add(id);
      return (await tables.backend.query(sql)).count > 0;
    },
    async progressWrites(id, progress) {
      // The count is read under the connection's own role and settings.
      if (!logEntries) await guard(readLog);
      mayHaveProgress.add(id);
      if (!progress) return [`${progressRemoval(id)} AND EXISTS (SELECT 1 ${held})`];
      // Without the lock this is NULL, which an INSERT of one row may not store even in a lax sql_mode.
      const total = { sql: `(SELECT ${progress.total} ${held})` };
      const insertion = tables.insertion("progress", { ...(await progressRow(id, progress)), total });
      const { hasReplace } = tables.backend.dialect;
      return hasReplace ? [insertion.replace(/^INSERT/, "REPLACE")] : [progressRemoval(id), insertion];
    },
    clearProgress: (id) => guard(() => clearProgress(id)),
    accept: (migration, { id, position }, rollback) =>
      guard(async () => {
        const where = `migration_hash = ${tables.literal(sha256(id))}`;
        const at = { sql: `(SELECT applied_at_utc FROM ${tables.name("migration")} WHERE ${where})` };
        await tables.delete("applied", key(id));
        await tables.insert("applied", {
          ...key(id),
          applied_at_utc: at,
          ordinal: position,
          ...fingerprint(migration),
        });
        if (!stores) return;
        await tables.write([rollbackRemoval(tables, id), ...storing(id, rollback, fingerprint(migration).checksum, 0)]);
      }),
    changeParameters: ({ parameters, parameterChanges }) =>
      guard(() => saveModuleState(tables, { parameters, parameterChanges })),
    removeStale: (rows) =>
      guard(async () => {
        for (const { table, hash } of rows) {
          await tables.delete(table, { migration_table: tables.migrationTable, migration_hash: hash });
        }
      }),
  };
}

export function overtaken(what: string): MigrateError {
  return new MigrateError("LOCK_LOST", `Another run has ${what} the history in the meantime.`);
}
