import {
  type ApplyOptions,
  apply,
  type DevelopOptions,
  develop,
  mark,
  type RollbackOptions,
  reapply,
  rollback,
  unmark,
} from "../api/migrate.js";
import type { RunResult } from "../api/report.js";
import type { Command } from "../plan/plan.js";

export type AnyRunOptions = ApplyOptions & RollbackOptions & DevelopOptions;

/** The function of each command that changes a history. */
export const RUNS: Record<Command, (options: AnyRunOptions) => Promise<RunResult>> = {
  apply,
  rollback,
  reapply,
  develop,
  mark,
  unmark,
};
