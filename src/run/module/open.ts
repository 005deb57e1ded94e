import { basename } from "node:path";
import { MigrateError } from "../../errors.js";
import { type History, markApplied } from "../../history/history.js";
import type { Migration } from "../../migration.js";
import { isNarrowed } from "../../plan/select.js";
import { plural } from "../../text/phrases.js";
import type { OpenDatabase } from "../locked-database.js";
import type { Standing } from "../parameter-changes.js";
import { resolveParameters } from "../parameters.js";
import type { PreparedAction } from "../prepared-plan.js";
import type { RunRequest } from "../run-request.js";
import type { Surroundings } from "./application.js";
import { isApplicationDue, type ModuleRequest, prepareSurroundings } from "./prepare.js";
import { byVersion, leftBehind, type ModuleStatus, readModuleStatus, refuseOtherModules } from "./status.js";

/** What versions, parameters, an application and roles add to the planning of one run. */
export interface OpenModule {
  /** The request, without the migrations beyond its `maxVersion`. */
  request: RunRequest;
  /** The history, with `passedOver` as applied. */
  history: History;
  /** The migrations of earlier versions that the run marks as applied instead of running them. */
  passedOver: Migration[];
  standing: Standing;
  /**
   * Prepares what runs before and after the actions, if anything does, for the parameters of `standing`. The actions
   * were planned for `history`.
   */
  surroundingsOf(
    actions: readonly PreparedAction[],
    history: History,
    standing: Standing,
  ): Promise<Surroundings | undefined>;
}

/** Reads where the database stands with the module, and refuses a request that does not fit. */
export async function openModule(database: OpenDatabase, request: RunRequest): Promise<OpenModule> {
  const { command, goal, maxVersion } = request;
  const { tables, history: stored } = database;
  const runs = command !== "mark" && command !== "unmark";
  const status: ModuleStatus = runs
    ? await readModuleStatus(database, tables, stored)
    : { installed: stored.applied.size > 0, version: undefined };
  refuseGoal(goal, status);
  if (runs) warnOfUnlisted(database);
  const parameters = resolveParameters(database, request.parameters, status.parameters);

  const forward = command === "apply" && goal !== "app" && !isNarrowed(request);
  const passedOver = forward ? leftBehind(database, stored, status, request.skipBaselineCheck ?? false) : [];
  const history = { applied: new Map(stored.applied), partial: stored.partial };
  for (const { id } of passedOver) markApplied(history, id, null);
  const beyond = new Set(maxVersion === undefined ? [] : byVersion(database, "beyond", maxVersion).map(({ id }) => id));
  const ids = beyond.size === 0 ? request.ids : (request.ids ?? database.ids).filter((id) => !beyond.has(id));

  const surroundingsOf: OpenModule["surroundingsOf"] = async (actions, { applied, partial }, standing) => {
    const hasScripts = actions.some(({ script }) => script);
    const applies = actions.some(({ operation }) => operation === "apply");
    if (goal === "install" && !applies) throw new MigrateError("USAGE", "There is no migration to install.");
    if ((applies || goal === "upgrade") && status.betaTesting && !request.evenBeta) {
      throw new MigrateError(
        "MODULE_STATE",
        "This database is marked for beta testing, and is not meant to be upgraded. To upgrade it anyway, run: migrate upgrade --force",
      );
    }
    if (applies && !status.installed && !request.allowMultipleModules) await refuseOtherModules(database, stored);

    const due = command === "apply" && isApplicationDue(database, status, parameters);
    if (!hasScripts && !goal && !due) return undefined;
    const mayNotFit = hasScripts && !applies;
    // With the last migration gone, there is nothing to build an application on.
    const emptied = mayNotFit && new Set([...applied.keys(), ...partial.keys()]).size === actions.length;
    const wanted = emptied ? { ...request, skipCreateApp: true, skipGrant: true } : request;
    const { dialect } = tables.backend;
    return prepareSurroundings(database, wanted, {
      parameters: standing.parameters,
      moduleStatus: status,
      dialect,
      mayNotFit,
    });
  };

  const standing = { parameters, changes: status.parameterChanges ?? [] };
  return { request: { ...request, ids }, history, passedOver, standing, surroundingsOf };
}

function refuseGoal(goal: ModuleRequest["goal"], { installed, version }: ModuleStatus): void {
  if (goal === "install" && installed) {
    const at = version === undefined ? "" : `, at version ${version}`;
    throw new MigrateError(
      "MODULE_STATE",
      `The project is already installed in this database${at}. To bring it up to date, run: migrate upgrade`,
    );
  }
  if (goal && goal !== "install" && !installed) {
    throw new MigrateError(
      "MODULE_STATE",
      "Nothing is installed in this database. Run: migrate install\nIf the database already has the project's tables but no history, run: migrate baseline VERSION",
    );
  }
}

/** A version that the mirror records counts as done, whatever files the version has gained since. */
function warnOfUnlisted({ emit, history: { mirror } }: OpenDatabase): void {
  if (!mirror) return;
  const unlisted = mirror.adopted
    .filter(({ migration, row }) => row.files.length > 0 && !row.files.includes(basename(migration.name)))
    .map(({ migration }) => migration.id);
  if (unlisted.length === 0) return;
  const problem = `${mirror.tool} did not list ${plural(unlisted.length, "file")} of the versions that it recorded. These migrations count as applied anyway`;
  emit({
    type: "warning",
    message: `${problem}: ${unlisted.join(", ")}. To make one of them unapplied again, run: migrate unmark --migration ID`,
  });
}
