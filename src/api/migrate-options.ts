import type { ApplicationOptions, VersionOptions } from "../run/module/prepare.js";
import type { RunOptions } from "./execute.js";

export interface ApplyOptions extends RunOptions, VersionOptions {
  /** The maximum number of migrations to apply. */
  count?: number | undefined;
  /**
   * If true, the run is refused if an applied file has changed or was renamed. By default such a file only causes a
   * warning.
   */
  strict?: boolean | undefined;
  /** If true, the PostgreSQL schema that `schema` names is created if it does not exist. */
  createSchema?: boolean | undefined;
}

export interface RollbackOptions extends RunOptions {
  /** The number of migrations to roll back, or -1 for all. Default: 1, or all that `revision` or `ids` select. */
  count?: number | undefined;
  /** If true, the schema is dropped afterwards, provided that nothing is left in it. */
  dropSchema?: boolean | undefined;
  /**
   * If true, each migration is undone with the rollback that was stored when it was applied, instead of the rollback in
   * its file.
   */
  stored?: boolean | undefined;
  /**
   * If true, the call undoes the applied migrations whose files are gone, and no others. By default all such migrations
   * are undone. This option needs `confirm` or `force`, and `force` then only skips the confirmation: a statement that
   * fails still stops the run.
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
   * If given, the last `count` migrations are reapplied only as far back as an edit requires, and unapplied migrations
   * are applied in the same run. A migration counts as edited if its text has changed, or if its id is in this list.
   * @internal
   */
  edited?: readonly string[] | undefined;
  /** If true, the PostgreSQL schema that `schema` names is created if it does not exist. */
  createSchema?: boolean | undefined;
}

export interface MarkOptions extends Omit<RunOptions, "force" | keyof ApplicationOptions> {
  /** The maximum number of migrations to mark or unmark. */
  count?: number | undefined;
}
