import {
  type ApplyOptions,
  apply,
  type DevelopOptions,
  develop,
  mark,
  type RollbackOptions,
  type RunResult,
  reapply,
  rollback,
  unmark,
} from "../index.js";

/** The commands that change a history. */
export type RunName = "apply" | "rollback" | "reapply" | "develop" | "mark" | "unmark";

export type AnyRunOptions = ApplyOptions & RollbackOptions & DevelopOptions;

/** The function of each command that changes a history. */
export const RUNS: Record<RunName, (options: AnyRunOptions) => Promise<RunResult>> = {
  apply,
  rollback,
  reapply,
  develop,
  mark,
  unmark,
};
