import type { Direction, Migration } from "../migration.js";
import type { Request } from "../plan/plan.js";
import type { Selection } from "../plan/select.js";
import type { ModuleRequest } from "./module/prepare.js";
import type { Script } from "./script.js";

/** What a function of the API decides by itself, whatever its caller's options hold. */
export interface Intent extends Omit<Request, keyof Selection>, Pick<ModuleRequest, "goal" | "evenBeta"> {
  /** If true, the migrations of an applied squash are planned one by one, even in a rollback. */
  byOriginals?: boolean;
  /** If true, a rollback takes the migrations whose files are gone, and no others. */
  missing?: boolean;
  /** If true, a rollback runs the stored rollbacks in place of the files'. */
  stored?: boolean;
}

/** The options of the caller that bear on a run. */
export interface RunSettings extends Selection, Omit<ModuleRequest, "goal" | "evenBeta"> {
  dryRun?: boolean;
  force?: boolean;
  strict?: boolean;
  createSchema?: boolean;
  dropSchema?: boolean;
  onlyIfQuick?: boolean;
}

/** All that one run was asked to do. */
export interface RunRequest extends Intent, RunSettings {
  /** The scripts that were compiled so far. A run plans twice, and splits each file once. */
  scripts: Record<Direction, Map<Migration, Script>>;
}

export function requestOf(
  { command, count, one, goal, evenBeta, byOriginals, missing, stored, edited }: Intent,
  settings: RunSettings,
): RunRequest {
  return {
    ...settings,
    command,
    count,
    one,
    goal,
    evenBeta,
    byOriginals,
    missing,
    stored,
    edited,
    scripts: { apply: new Map(), rollback: new Map() },
  };
}
