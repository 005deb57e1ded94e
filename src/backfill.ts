import { MigrateError } from "./errors.js";
import type { Step, StepAction, StepFunction } from "./migration.js";

export interface BackfillOptions {
  /** The table, as `name` or `schema.name`, in the case in which the database has it. Quote a part that holds a dot. */
  table: string;
  /** The SQL that follows SET, such as `"email_lower = lower(email)"`. */
  set: string;
  /** The SQL that follows WHERE. Without it, every row is updated. */
  where?: string | undefined;
  /** How many rows of the table one transaction covers, whether or not they match `where`. The default is 1000. */
  batchSize?: number | undefined;
  /** How to undo the step: SQL, a function, or another update of the same table in batches. */
  rollback?: StepAction | { set: string; where?: string | undefined } | undefined;
}

/** One direction of a backfill. */
export type Backfill = Omit<BackfillOptions, "rollback">;

/** A migration may import another copy of this package than the one that runs it, so the symbol is a shared one. */
const BACKFILL = Symbol.for("slinky-migrate.backfill");

/**
 * Makes a step that updates a table in batches, in the order of its key, and commits each batch together with its
 * position. After a failure or a crash, the next run goes on from there, so no row is updated twice.
 */
export function backfill(options: BackfillOptions): Step {
  const { rollback, ...forward } = { ...options };
  const apply = actionOf(forward);
  if (typeof rollback !== "object" || rollback === null) return { apply, rollback };
  return { apply, rollback: actionOf({ table: forward.table, batchSize: forward.batchSize, ...rollback }) };
}

/** Returns the backfill that a step's action stands for, if it stands for one. */
export function backfillOf(action: unknown): Backfill | undefined {
  return typeof action === "function" ? Reflect.get(action, BACKFILL) : undefined;
}

function actionOf(backfill: Backfill): StepFunction {
  const { table, set, where, batchSize = 1, ...others } = backfill;
  const fail = (problem: string): MigrateError => new MigrateError("USAGE", `backfill() ${problem}.`);
  const [unknown] = Object.keys(others);
  if (unknown) throw fail(`has no option "${unknown}". Its options are table, set, where, batchSize and rollback`);
  for (const [name, value] of Object.entries({ table, set, ...(where !== undefined && { where }) })) {
    if (typeof value !== "string" || value.trim() === "") throw fail(`needs a string that is not empty for "${name}"`);
  }
  if (!Number.isSafeInteger(batchSize) || batchSize < 1) throw fail('needs a whole number from 1 for "batchSize"');
  const call = (): never => {
    throw fail("makes a step, which runs only from the list that a migration exports as steps");
  };
  return Object.assign(call, { [BACKFILL]: backfill });
}
