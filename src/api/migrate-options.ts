import type { ApplicationOptions, VersionOptions } from "../run/module/prepare.js";
import type { RunOptions } from "./execute.js";

export interface ApplyOptions extends RunOptions, VersionOptions {
  /** The most migrations to apply. */
  count?: number | undefined;
  /** If true, the run is refused if an applied file has changed or was renamed. By default that is a warning. */
  strict?: boolean | undefined;
  createSchema?: boolean | undefined;
}

export interface RollbackOptions extends RunOptions {
  /** The number of migrations to roll back, or -1 for all. Default: 1, or all that `revision` or `ids` select. */
  count?: number | undefined;
  /** If true, the schema is dropped afterwards, provided that nothing is left in it. */
  dropSchema?: boolean | undefined;
}

export interface ReapplyOptions extends RunOptions {
  /**
   * The number of migrations to reapply, or -1 for all. Default: 1, or all that `match`, `revision` or `ids` select.
   */
  count?: number | undefined;
}

export interface DevelopOptions extends RunOptions {
  /** The number of migrations to reapply. Default: 1. */
  count?: number | undefined;
  /** If true, only the next migration is applied. */
  one?: boolean | undefined;
  createSchema?: boolean | undefined;
}

export interface MarkOptions extends Omit<RunOptions, "force" | keyof ApplicationOptions> {
  /** The most migrations to mark or unmark. */
  count?: number | undefined;
}
