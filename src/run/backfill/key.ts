import type { Backend } from "../../engine/backend.js";
import type { TableKey, TableKeys } from "../../engine/table-keys.js";
import { DatabaseError, MigrateError } from "../../errors.js";
import type { BackfillPosition } from "../../history/history.js";
import { type BackfillTask, leavesOf, type Task } from "../task.js";

/** A table, and the key by which a backfill walks it. */
export interface KeyedTable extends Omit<TableKeys, "keys"> {
  key: TableKey;
}

const CHANGES_ROWS_OR_ADDS = /^(INSERT|UPDATE|DELETE|ALTER\s+TABLE\s+\S+\s+ADD)\b/i;
const MAY_MAKE_A_KEY = /\b(KEY|UNIQUE|\w*SERIAL\d?|MODIFY|CHANGE|RENAME|DROP|ENGINE|SET\s+NOT)\b/i;

/** Finds the key for a backfill, which is the one that it began with if it has a `position`. Throws if there is none. */
export async function keyedTable(
  backend: Backend,
  task: BackfillTask,
  position?: BackfillPosition,
): Promise<KeyedTable> {
  const table = await describe(backend, task);
  if (!table) throw new DatabaseError(`The backfill's table ${task.table} does not exist.`);
  return choose(table, task, position);
}

/**
 * Refuses the backfills among `tasks` that can be seen to be impossible before any task has run. A backfill cannot be
 * judged yet if an earlier task may give its table a key.
 */
export async function refuseImpossible(backend: Backend, tasks: readonly Task[]): Promise<void> {
  for (const task of tasks.flatMap(leavesOf)) {
    if (task.type === "function") return;
    if (task.type === "backfill") {
      const table = await describe(backend, task);
      if (table) choose(table, task);
    } else if (!CHANGES_ROWS_OR_ADDS.test(task.statement.text) || MAY_MAKE_A_KEY.test(task.statement.text)) return;
  }
}

function describe(backend: Backend, { path }: BackfillTask): Promise<TableKeys | undefined> {
  if (backend.tableKeys) return backend.tableKeys(path);
  throw new MigrateError("UNSUPPORTED", "This backend cannot find a table's key, so it cannot run a backfill.");
}

function choose({ keys, ...table }: TableKeys, task: BackfillTask, position?: BackfillPosition): KeyedTable {
  const refuse = (problem: string): MigrateError =>
    new MigrateError("UNSUPPORTED", `The table ${task.table} cannot be backfilled: ${problem}`);
  if (!table.transactional)
    throw refuse("its storage engine has no transactions, so a crash could leave half of a batch done.");
  const candidates = keys.filter(({ signature }) => !position || signature === position.key);
  const assignedOf = ({ names }: TableKey): string | undefined =>
    names.find((name) => task.assigned.includes(name.toLowerCase()));
  const key = candidates.find((it) => assignedOf(it) === undefined);
  if (key) return { ...table, key };
  if (candidates[0])
    throw refuse(
      `"set" changes ${assignedOf(candidates[0])}, which is in the key, so a later batch could update the same row again.`,
    );
  if (position) throw refuse(`the backfill began with the key (${position.key}), which the table no longer has.`);
  throw refuse(
    "it has no key by which to divide its rows into batches. A backfill needs a primary key that holds no NULL, or a unique index on NOT NULL columns. " +
      "The database must not compute any of those columns.",
  );
}
