import { MigrateError, type Outcome } from "../errors.js";
import { execute } from "./execute.js";
import { type FleetOptions, type FleetResult, isFleet } from "./fleet/options.js";
import type { ApplyOptions, DevelopOptions, MarkOptions, ReapplyOptions, RollbackOptions } from "./migrate-options.js";
import { openProject } from "./project.js";
import { oneWay, type RunResult } from "./report.js";

export interface ReapplyResult extends RunResult {
  /** The migrations that were rolled back before `migrations` were applied. */
  rolledBack: Outcome[];
}

/**
 * Applies the unapplied migrations to each of several schemas or databases. Rejects with a `FleetError` if any fails.
 */
export function apply(options: ApplyOptions & FleetOptions): Promise<FleetResult>;
/** Applies the migrations that are not applied yet. Any number of processes may call this function at once. */
export function apply(options?: ApplyOptions): Promise<RunResult>;
export async function apply(options: ApplyOptions = {}): Promise<RunResult | FleetResult> {
  if (isFleet(options)) return (await import("./fleet/commands.js")).applyFleet(options);
  return oneWay(await execute({ command: "apply", count: options.count }, options));
}

/** Rolls back migrations on each of several schemas or databases. Rejects with a `FleetError` if any fails. */
export function rollback(options: RollbackOptions & FleetOptions): Promise<FleetResult>;
/** Rolls back applied migrations, the most recently applied first. By default only one migration is rolled back. */
export function rollback(options?: RollbackOptions): Promise<RunResult>;
export async function rollback(options: RollbackOptions = {}): Promise<RunResult | FleetResult> {
  if (isFleet(options)) return (await import("./fleet/commands.js")).rollbackFleet(options);
  const project = await openProject(options);
  const { count, stored, missing } = options;
  if (missing) return (await import("./stored-rollbacks.js")).rollbackMissing(options, project);
  try {
    return oneWay(await execute({ command: "rollback", count, stored }, options, project));
  } catch (error) {
    if (error instanceof MigrateError && !stored)
      await (await import("./stored-rollbacks.js")).offerStored(project, error);
    throw error;
  }
}

/**
 * Rolls back migrations and applies them again, holding the lock throughout. By default only the last migration is
 * reapplied.
 */
export function reapply(options: ReapplyOptions = {}): Promise<ReapplyResult> {
  return execute({ command: "reapply", count: options.count }, options);
}

/**
 * Applies the unapplied migrations or, if there are none, reapplies the last one. If the config sets `schema_file`, the
 * call also updates that file.
 */
export async function develop(options: DevelopOptions = {}): Promise<ReapplyResult> {
  const project = await openProject(options);
  const { count, one, edited } = options;
  const result = await execute({ command: "develop", count, one, edited }, options, project);
  if (project.settings.schemaFile() !== undefined && !options.dryRun && !options.one)
    await (await import("./generate/keep-current.js")).keepSchemaFileCurrent(options);
  return result;
}

/** Records migrations as applied, without running them. */
export async function mark(options: MarkOptions = {}): Promise<RunResult> {
  return oneWay(await execute({ command: "mark", count: options.count }, options));
}

/** Removes migrations from the history, without rolling them back. */
export async function unmark(options: MarkOptions = {}): Promise<RunResult> {
  return oneWay(await execute({ command: "unmark", count: options.count }, options));
}
