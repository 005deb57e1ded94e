import type { DatabaseHandle } from "../../config/handle.js";
import { type ErrorCode, MigrateError, type Outcome } from "../../errors.js";
import type { RunResult } from "../report.js";

interface FleetChoices {
  /** The schemas' names, or patterns with `*` and `?`, as a list or with commas. On MySQL a schema is a database. */
  schemas?: string | readonly string[];
  /** The databases of the fleet, in place of `database`. */
  databases?: readonly (string | URL | DatabaseHandle)[];
  /** How many targets are worked on at a time. Default: 1. */
  jobs?: number | undefined;
  /** If true, no more targets are started after one has failed. */
  failFast?: boolean | undefined;
  /**
   * How many targets must be migrated successfully before the others start. A target with nothing to do does not count.
   */
  canary?: number | undefined;
}

/**
 * The options that run a call on a fleet: several schemas or databases, each of which is called a target. With both
 * `schemas` and `databases`, the call runs on each schema of each database.
 */
export type FleetOptions = FleetChoices &
  (Required<Pick<FleetChoices, "schemas">> | Required<Pick<FleetChoices, "databases">>);

/** The result for one schema or database of a fleet. `migrations` is what the call gives for a single database. */
export interface TargetResult<Item = Outcome> extends Omit<RunResult, "migrations"> {
  /** The URL of the target's database, without the password. */
  database: string;
  schema: string | null;
  /** The status "skipped" means that the run stopped before it got to this target. */
  status: "done" | "failed" | "skipped";
  /** What the call gives for this target or, if the target failed, the migrations that did commit. */
  migrations: Item[];
  warnings: string[];
  error?: { code: ErrorCode; message: string; migration: string | null };
}

export interface FleetResult<Item = Outcome> {
  /** The targets in the order given. Those that match one pattern are sorted by name. */
  targets: TargetResult<Item>[];
}

/** The error of a call on a fleet in which some targets failed, or were not reached. */
export class FleetError<Item = Outcome> extends MigrateError {
  override name = "FleetError";

  constructor(
    code: ErrorCode,
    message: string,
    /** Every target of the fleet, as the call's result would have had it. */
    readonly targets: TargetResult<Item>[],
  ) {
    super(code, message);
  }
}

export function isFleet<T extends object>(options: T): options is T & FleetOptions {
  const { schemas, databases }: FleetChoices = options;
  return schemas !== undefined || databases !== undefined;
}

/** Names the first fleet option that is set. A call that ignored the option would go to the wrong database. */
export function fleetOptionIn(options: object): string | undefined {
  const { schemas, databases, jobs, canary, failFast }: FleetChoices = options;
  const given = { schemas, databases, jobs, canary, failFast: failFast || undefined };
  return Object.entries(given).find(([, value]) => value !== undefined)?.[0];
}
