import { sleep, throwIfAborted } from "../../abort.js";
import type { Backend } from "../../engine/backend.js";
import { quotedPath, type TableKey } from "../../engine/table-keys.js";
import { MigrateError } from "../../errors.js";
import type { Emit } from "../../events.js";
import type { BackfillPosition } from "../../history/history.js";
import type { Statement } from "../../text/sql/split.js";
import { checkpointsOf } from "../progress.js";
import type { BackfillTask } from "../task.js";
import type { KeyedTable } from "./key.js";

/** SQLite's waiting writers look for the lock only every 100 ms, and would never find it free between two batches. */
const PAUSE_MS = 110;
const PAUSE_EVERY_MS = 500;

/** What the attempt at a migration lends to a backfill. */
export interface BatchRunner {
  id: string;
  backend: Backend;
  emit: Emit;
  signal: AbortSignal | undefined;
  begin(): Promise<void>;
  /** Runs one of the migration's statements, and resolves to the number of rows that it updated. */
  update(statement: Statement): Promise<number>;
  /** Commits a batch together with the position after it. The last batch has no position. */
  commit(position: BackfillPosition | undefined): Promise<void>;
}

/**
 * Runs the batches that follow `start`. Each batch is a range of the key that begins where the last one ended, and the
 * last range has no end, so every row lies in exactly one.
 */
export async function runBatches(
  runner: BatchRunner,
  task: BackfillTask,
  { key, estimatedRows, excludesWriters }: KeyedTable,
  start: BackfillPosition | undefined,
): Promise<void> {
  const { id, emit, signal } = runner;
  const { table, batchSize } = task;
  const step = checkpointsOf([task])(1).checksum;
  let { after, passed = 0, updated = 0 } = start ?? {};
  for (let pausedAt = performance.now(); ; ) {
    await runner.begin();
    const lower = after ? [key.compare(">", after)] : [];
    after = await endOfBatch(runner, task, key, after);
    const range = after ? [...lower, key.compare("<=", after)] : lower;
    updated += await runner.update(within(task.statement, range));
    passed += batchSize;
    // A cancelled statement can end without an error.
    throwIfAborted(signal);
    await runner.commit(after && { table, step, key: key.signature, after, passed, updated });
    const estimate = estimatedRows ? Math.min(99, Math.floor((100 * passed) / estimatedRows)) : null;
    emit({ type: "backfill", id, table, updated, percent: after ? estimate : 100 });
    if (!after) return;
    if (!excludesWriters || performance.now() - pausedAt < PAUSE_EVERY_MS) continue;
    await sleep(PAUSE_MS, signal);
    pausedAt = performance.now();
  }
}

/** Resolves to the key of the last row of a full batch, or to undefined if fewer rows are left. */
async function endOfBatch(
  { backend, signal }: BatchRunner,
  { table, path, batchSize }: BackfillTask,
  key: TableKey,
  after: readonly string[] | undefined,
): Promise<string[] | undefined> {
  const { rows } = await backend.query(
    `SELECT ${key.texts.map((text, at) => `${text} AS k${at}`).join(", ")} FROM ${quotedPath(path, backend.dialect.quoteName)}
     ${after ? `WHERE ${key.compare(">", after)}` : ""} ORDER BY ${key.order} LIMIT 1 OFFSET ${batchSize - 1}`,
    { signal },
  );
  const end = rows[0] && key.texts.map((_, at) => String(rows[0]?.[`k${at}`]));
  if (!end?.every((text, at) => text === after?.[at])) return end;
  const problem = `The backfill of ${table} cannot get past a row, since the database does not print its key exactly.`;
  throw new MigrateError("UNSUPPORTED", `${problem} Use a larger batchSize.`);
}

function within(statement: Statement, range: readonly string[]): Statement {
  const text = [statement.text, ...range].join("\n  AND ");
  return { ...statement, text, source: { name: statement.source.name, text }, offset: 0, sourceOffset: undefined };
}
