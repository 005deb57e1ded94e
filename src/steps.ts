import { backfillOf } from "./backfill.js";
import { MigrateError } from "./errors.js";
import type { Step, StepAction, StepOptions } from "./migration.js";

/** Makes one step of a migration, from what it does and, optionally, how to undo that. */
export function step(apply: StepAction, options?: StepOptions): Step;
export function step(apply: StepAction, rollback: StepAction | null | undefined, options?: StepOptions): Step;
export function step(apply: StepAction, second?: StepAction | StepOptions | null, options?: StepOptions): Step {
  if (typeof second === "string" || typeof second === "function") return { ...options, apply, rollback: second };
  return { ...second, ...options, apply };
}

/** Makes a group of steps that succeed or fail as one. */
export function group(steps: readonly Step[], options?: StepOptions): Step {
  if (Array.isArray(steps) && steps.some((it) => backfillOf(it?.apply)))
    throw new MigrateError("USAGE", "A backfill commits each batch, so it cannot be in a group.");
  return { ...options, steps };
}
