import type { BackfillPosition, Checkpoint, Progress } from "../../history/history.js";
import type { BackfillTask } from "../task.js";
import { type BatchRunner, runBatches } from "./batches.js";
import { keyedTable } from "./key.js";

/** What the attempt at a migration lends to one of its backfills. */
export interface BackfillHost extends Omit<BatchRunner, "commit"> {
  /** The point that the migration reaches when the backfill ends. */
  ifDone: Checkpoint;
  /** Reads the migration's stored progress, if that is of the direction that is running. */
  storedProgress(): Promise<Progress | undefined>;
  /** Commits with a progress row that stands before the backfill, and that holds this position. */
  commitAt(backfill: Progress["backfill"]): Promise<void>;
  /** Commits with a progress row that stands after the backfill. */
  finish(): Promise<void>;
  undo(): Promise<unknown>;
  /** Warns of an error that a forced run survives. It throws any other error. */
  ignore(error: unknown): void;
}

/**
 * Commits what came before a backfill, and then each batch with the progress row that holds its position. A forced run
 * passes over a backfill that fails before its first batch has committed.
 */
export async function runBackfill(host: BackfillHost, task: BackfillTask): Promise<void> {
  const { backend, ifDone } = host;
  const commitAt = (position: BackfillPosition | undefined): Promise<void> =>
    host.commitAt(position && { position, ifDone });
  // A session's own role can be put aside only in a transaction.
  await host.begin();
  const stored = (await host.storedProgress())?.backfill;
  const start = stored?.ifDone.checksum === ifDone.checksum ? stored.position : undefined;
  const table = await keyedTable(backend, task, start).catch((error: unknown) =>
    task.tolerant ? host.ignore(error) : Promise.reject(error),
  );
  if (!table) return host.finish();
  await commitAt(start);

  let hasBegun = start !== undefined;
  function commit(position: BackfillPosition | undefined): Promise<void> {
    hasBegun = true;
    return position ? commitAt(position) : host.finish();
  }
  await runBatches({ ...host, commit }, task, table, start).catch(async (error: unknown) => {
    if (!task.tolerant || hasBegun) throw error;
    host.ignore(error);
    await host.undo();
    await host.finish();
  });
}
