import type { ApplicationOptions, VersionOptions } from "../run/module/prepare.js";
import type { RunOptions } from "./execute.js";

export interface ApplyOptions extends RunOptions, VersionOptions {
  /** Apply at most this many migrations. */
  count?: number | undefined;
  /** Refuse to run if an applied file has changed or was renamed, rather than warn. */
  strict?: boolean | undefined;
  createSchema?: boolean | undefined;
}

export interface RollbackOptions extends RunOptions {
  /** How many migrations to roll back; -1 is all. Default: 1, or all that `revision` or `ids` select. */
  count?: number | undefined;
  /** Drop the schema afterwards, provided that nothing is left in it. */
  dropSchema?: boolean | undefined;
}

export interface ReapplyOptions extends RunOptions {
  /** How many migrations to reapply; -1 is all. Default: 1, or all that `match`, `revision` or `ids` select. */
  count?: number | undefined;
}

export interface DevelopOptions extends RunOptions {
  /** How many migrations to reapply. Default: 1. */
  count?: number | undefined;
  /** Apply only the next migration. */
  one?: boolean | undefined;
  createSchema?: boolean | undefined;
}

export interface MarkOptions extends Omit<RunOptions, "force" | keyof ApplicationOptions> {
  /** Mark or unmark at most this many migrations. */
  count?: number | undefined;
}
