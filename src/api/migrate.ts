import type { Outcome } from "../errors.js";
import type { ApplicationOptions, VersionOptions } from "../run/module/prepare.js";
import { execute, type RunOptions } from "./execute.js";
import { type FleetOptions, type FleetResult, isFleet } from "./fleet/options.js";
import { oneWay, type RunResult } from "./report.js";

export interface ApplyOptions extends RunOptions, VersionOptions {
  /** At most this many. */
  count?: number;
  /** Refuse to run if an applied file has changed or was renamed, rather than warn. */
  strict?: boolean;
  createSchema?: boolean;
}

export interface RollbackOptions extends RunOptions {
  /** -1 is all. Default: 1, or all that `revision` or `ids` select. */
  count?: number;
  /** Drop the schema afterwards, provided that nothing is left in it. */
  dropSchema?: boolean;
}

export interface ReapplyOptions extends RunOptions {
  /** -1 is all. Default: 1, or all that `match`, `revision` or `ids` select. */
  count?: number;
}

export interface DevelopOptions extends RunOptions {
  /** How many to reapply. Default: 1. */
  count?: number;
  /** Apply only the next migration. */
  one?: boolean;
  createSchema?: boolean;
}

export interface MarkOptions extends Omit<RunOptions, "force" | keyof ApplicationOptions> {
  /** At most this many. */
  count?: number;
}

export interface ReapplyResult extends RunResult {
  /** What was rolled back, before `migrations` were applied. */
  rolledBack: Outcome[];
}

/** Applies the migrations that the database lacks. Any number of processes may call it at once. */
export function apply(options: ApplyOptions & FleetOptions): Promise<FleetResult>;
export function apply(options?: ApplyOptions): Promise<RunResult>;
export async function apply(options: ApplyOptions = {}): Promise<RunResult | FleetResult> {
  if (isFleet(options)) return (await import("./fleet/commands.js")).applyFleet(options);
  return oneWay(await execute({ command: "apply", count: options.count }, options));
}

/** Rolls back applied migrations, the most recently applied first. */
export function rollback(options: RollbackOptions & FleetOptions): Promise<FleetResult>;
export function rollback(options?: RollbackOptions): Promise<RunResult>;
export async function rollback(options: RollbackOptions = {}): Promise<RunResult | FleetResult> {
  if (isFleet(options)) return (await import("./fleet/commands.js")).rollbackFleet(options);
  return oneWay(await execute({ command: "rollback", count: options.count }, options));
}

/** Rolls back and applies again, under one lock. */
export function reapply(options: ReapplyOptions = {}): Promise<ReapplyResult> {
  return execute({ command: "reapply", count: options.count }, options);
}

/** Applies what is unapplied or, if nothing is, reapplies the last migration. */
export function develop(options: DevelopOptions = {}): Promise<ReapplyResult> {
  return execute({ command: "develop", count: options.count, one: options.one }, options);
}

/** Records migrations as applied, without running them. */
export async function mark(options: MarkOptions = {}): Promise<RunResult> {
  return oneWay(await execute({ command: "mark", count: options.count }, options));
}

/** Removes migrations from the history, without rolling them back. */
export async function unmark(options: MarkOptions = {}): Promise<RunResult> {
  return oneWay(await execute({ command: "unmark", count: options.count }, options));
}
