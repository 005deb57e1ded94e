import { type ErrorCode, MigrateError, type Outcome } from "../../errors.js";
import type { RunResult } from "../report.js";

interface FleetChoices {
  /** Names, and patterns with `*` and `?`: a list, or one string with commas. On MySQL a schema is a database. */
  schemas?: string | readonly string[];
  /** In place of `database`. */
  databases?: readonly (string | object)[];
  /** How many targets are worked on at a time. Default: 1. */
  jobs?: number;
  /** Start no other target once one has failed. */
  failFast?: boolean;
  /** Start no other target until this many that had work to do have succeeded. */
  canary?: number;
}

/** Turns a call into one for each of many targets. With both lists, each database has each of the schemas. */
export type FleetOptions = FleetChoices &
  (Required<Pick<FleetChoices, "schemas">> | Required<Pick<FleetChoices, "databases">>);

/** What became of one schema or database. `migrations` is what the call gives for a single one. */
export interface TargetResult<Item = Outcome> extends Omit<RunResult, "migrations"> {
  /** Its URL, without the password. */
  database: string;
  schema: string | null;
  /** "skipped": the run stopped before it got to this target. */
  status: "done" | "failed" | "skipped";
  /** If it failed: what did commit. */
  migrations: Item[];
  warnings: string[];
  error?: { code: ErrorCode; message: string; migration: string | null };
}

export interface FleetResult<Item = Outcome> {
  /** In the order given, and those that match a pattern by name. */
  targets: TargetResult<Item>[];
}

/** Some targets of a fleet failed, or were not reached. */
export class FleetError<Item = Outcome> extends MigrateError {
  override name = "FleetError";

  constructor(
    code: ErrorCode,
    message: string,
    /** All of them, as the call would have given them. */
    readonly targets: TargetResult<Item>[],
  ) {
    super(code, message);
  }
}

export function isFleet<T extends object>(options: T): options is T & FleetOptions {
  const { schemas, databases }: FleetChoices = options;
  return schemas !== undefined || databases !== undefined;
}

/** The first option of a fleet's that is set. A call that ignored it would go to the wrong database. */
export function fleetOptionIn(options: object): string | undefined {
  const { schemas, databases, jobs, canary, failFast }: FleetChoices = options;
  const given = { schemas, databases, jobs, canary, failFast: failFast || undefined };
  return Object.entries(given).find(([, value]) => value !== undefined)?.[0];
}
