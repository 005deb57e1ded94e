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
  /** If true, the rollbacks that were stored when the migrations were applied run in place of the files'. */
  stored?: boolean | undefined;
  /**
   * If true, the call undoes the applied migrations whose files are gone, and no others. By default it takes them all.
   * It needs `confirm` or `force`, and `force` then only gives consent: a statement that fails still stops the run.
   */
  missing?: boolean | undefined;
  /** Called with a question before `missing` undoes anything. Return true to go ahead. */
  confirm?: ((question: string) => boolean | Promise<boolean>) | undefined;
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
  /**
   * If given, the last `count` migrations are reapplied only as far as they were edited, and what is unapplied is
   * applied in the same run. A migration counts as edited if its text has changed, or if its id is in this list.
   */
  edited?: readonly string[] | undefined;
  createSchema?: boolean | undefined;
}

export interface MarkOptions extends Omit<RunOptions, "force" | keyof ApplicationOptions> {
  /** The most migrations to mark or unmark. */
  count?: number | undefined;
}
