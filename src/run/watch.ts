import { during, MigrateError, messageOf } from "../errors.js";
import { copyHistory, type HistoryCopy, putBack } from "../history/copy.js";
import { historyNamePattern, historyScreen, refuseHistoryWrites } from "../history/screen.js";
import { type HistoryTables, isOwnColumn, TABLES, type Table } from "../history/tables.js";
import { sha256 } from "../text/checksum.js";
import type { LockedDatabase } from "./locked-database.js";
import type { Script } from "./script.js";
import { leavesOf, statementsOf } from "./task.js";

/** Keeps one script from changing the history tables. */
export interface HistoryWatch {
  /** Says what is wrong with a statement that a function is about to send, if anything is. */
  screen(statement: string): string | undefined;
  /** Throws if the history has changed since the script began. Call it before the script's last commit. */
  verify(): Promise<void>;
  /** Checks more cheaply than `verify` does. Call it before each of the script's earlier commits. */
  glance(): Promise<void>;
  /** Restores the history tables if damage has outlasted a rollback, and resolves to a sentence about what was done. */
  repair(): Promise<string | undefined>;
}

/** What was seen of the history. Two readings are equal if the text for each table is. */
interface Reading {
  digests: Map<Table, string>;
  applied: number;
  logEntries?: number;
  copy?: HistoryCopy;
}

export const NO_WATCH: HistoryWatch = {
  screen: () => undefined,
  verify: async () => {},
  glance: async () => {},
  repair: async () => undefined,
};

/** These statements can run SQL that their text does not show, or drop tables that they do not name. */
const REACHES_FURTHER =
  /^(\/\*M?!\d*\s*)?(DO|EXECUTE|SELECT|WITH|COPY|SET\s+STATEMENT|(DROP|ALTER)\s+(SCHEMA|DATABASE|OWNED))\b/i;

/**
 * Says whether the script could change the history in any way. Other scripts can do so only through a trigger or a
 * function.
 */
export function mayReachHistory(script: Script, tables: HistoryTables): boolean {
  return (
    namesHistory(script, tables) ||
    script.tasks
      .flatMap(leavesOf)
      .some(
        (leaf) =>
          leaf.type === "function" || leaf.statement.kind === "call" || REACHES_FURTHER.test(leaf.statement.text),
      )
  );
}

function namesHistory({ tasks }: Script, tables: HistoryTables): boolean {
  const pattern = historyNamePattern(tables);
  return statementsOf(tasks).some(({ text }) => pattern.test(text));
}

/**
 * Reads the history before the script runs. The more the script could do, the more is read: the number of applied
 * migrations, a tally of every table or, if a rollback may not undo the script (`commitsEarly`), every row.
 * A caller that knows the number of applied migrations can pass it as `applied`, which saves counting them.
 */
export async function watchHistory(
  database: LockedDatabase,
  script: Script,
  commitsEarly: boolean,
  applied?: number,
): Promise<HistoryWatch> {
  const { tables, lock, scratchGuard, asOwner, conventions } = database;
  // A scratch database's history is thrown away, and a file that was applied long ago must still replay there.
  if (scratchGuard) return NO_WATCH;
  refuseHistoryWrites(statementsOf(script.tasks), tables);
  const ownHash = sha256(script.migration.id);
  const reaches = mayReachHistory(script, tables);
  const method = !reaches ? countApplied : commitsEarly || namesHistory(script, tables) ? readRows : tally;
  const read = (): Promise<Reading> => during("Checking the history", () => method(tables, ownHash));
  // A module's scripts share a session, and the role that an earlier one took can be put aside only in a transaction.
  const needsTransaction = conventions.sessionPerVersion && !(await tables.backend.inTransaction());
  const known = reaches || applied === undefined ? undefined : readingOfCount(applied);
  const before = known ?? (await (needsTransaction ? tables.transaction(() => asOwner(read)) : asOwner(read)));

  /** Throws LOCK_LOST if the changes are the work of another run. */
  async function damagedTables(): Promise<Table[]> {
    const now = await read();
    const damaged = TABLES.filter((table) => now.digests.get(table) !== before.digests.get(table));
    if (damaged.length === 0 || damaged.includes("lock")) return damaged;
    // The script may have removed the lock's row along with the rest. Another run would have added to the log,
    // and break-lock removes nothing but the rows of the lock.
    const logGrew = now.logEntries === undefined || now.logEntries > (before.logEntries ?? 0);
    if (logGrew || damaged.join() === "yoyoLock" || (await lock.isTaken())) await lock.verify();
    return damaged;
  }

  const describe = (damaged: readonly Table[]): string =>
    `the history ${damaged.length > 1 ? "tables" : "table"} ${damaged.map(tables.plainName).join(", ")}`;

  async function verify(): Promise<void> {
    const damaged = await asOwner(damagedTables);
    if (damaged.length === 0) return;
    const advice =
      "Only slinky-migrate may change the history tables. Remove the statements that change them from the migration.";
    throw new MigrateError("BAD_MIGRATION", `The migration changed ${describe(damaged)}. ${advice}`);
  }

  return {
    screen: historyScreen(tables),
    verify,
    async glance() {
      const { applied } = await during("Checking the history", () => asOwner(() => countApplied(tables, ownHash)));
      if (applied !== before.applied) await verify();
    },
    async repair() {
      const damaged = await damagedTables();
      if (damaged.length === 0) return undefined;
      const problem = `The migration's changes to ${describe(damaged)} had committed`;
      const lost = `${problem}, and could not be undone. Restore those tables from a backup before the next run.`;
      if (!before.copy) return lost;
      return putBack(tables, before.copy, damaged).then(
        () => `${problem}. The history was put back as it was before the migration.`,
        (error: unknown) => `${lost} (${messageOf(error)})`,
      );
    },
  };
}

// Each reading leaves out the script's own rows: the runner writes its progress, and the key guards its record.
// The row of `_migrate_lock` is left out too, since the lock verifies it and each renewal of a lease changes it.

async function countApplied({ select, name, literal }: HistoryTables, ownHash: string): Promise<Reading> {
  const [row] = await select(
    `SELECT count(*) AS n FROM ${name("migration")} WHERE migration_hash <> ${literal(ownHash)}`,
  );
  return readingOfCount(Number(row?.n));
}

function readingOfCount(applied: number): Reading {
  return { digests: new Map([["migration", String(applied)]]), applied };
}

async function tally({ inspect, select, name, literal }: HistoryTables, ownHash: string): Promise<Reading> {
  // A column that the script adds is let pass. If the runner could not fill it, the script's record fails and undoes it.
  const shapes = new Map(
    [...(await inspect())].map(([table, columns]) => [table, columns.filter((column) => isOwnColumn(table, column))]),
  );
  const sums = [...shapes].flatMap(([table, columns]): [Table, string][] => {
    if (table === "lock") return [];
    const others = columns.includes("migration_hash") ? `WHERE migration_hash <> ${literal(ownHash)}` : "";
    const aggregates = columns.flatMap((column) => AGGREGATES[column] ?? []);
    return ["count(*)", ...aggregates].map((it) => [table, `(SELECT ${it} FROM ${name(table)} ${others})`]);
  });
  // Another run may have applied this very migration, so this count leaves out no row.
  const logged = `${shapes.has("log") ? `(SELECT count(*) FROM ${name("log")})` : 0} AS logged`;
  const [row = {}] = await select(
    `SELECT ${[...sums.map(([, sum], index) => `${sum} AS n${index}`), logged].join(", ")}`,
  );
  const digests = new Map([...shapes].map(([table, columns]) => [table, columns.toSorted().join()]));
  for (const [index, [table]] of sums.entries()) digests.set(table, `${digests.get(table)} ${row[`n${index}`]}`);
  const applied = Number(row[`n${sums.findIndex(([table]) => table === "migration")}`] ?? 0);
  return { digests, applied, logEntries: Number(row.logged) };
}

/** These aggregates, by column, show an UPDATE, which leaves the number of rows as it was. */
const AGGREGATES: Record<string, string[]> = {
  migration_hash: ["min(migration_hash)", "max(migration_hash)", "sum(length(migration_hash))"],
  migration_id: ["sum(length(migration_id))"],
  checksum: ["sum(length(checksum))"],
  version: ["max(version)"],
};

async function readRows(tables: HistoryTables, ownHash: string): Promise<Reading> {
  const copy = await copyHistory(tables);
  const others = (table: Table): string[] =>
    (table === "lock" ? [] : (copy.get(table)?.rows ?? []))
      .filter((row) => row.migration_hash !== ownHash)
      .map((row) => JSON.stringify(row));
  const digests = new Map(
    [...copy].map(([table, { columns }]) => [table, [...columns, ...others(table)].sort().join()]),
  );
  return { digests, applied: others("migration").length, logEntries: copy.get("log")?.rows.length ?? 0, copy };
}
