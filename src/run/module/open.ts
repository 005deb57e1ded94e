import { basename } from "node:path";
import { MigrateError } from "../../errors.js";
import type { History } from "../../history/history.js";
import type { StoredHistory } from "../../history/read.js";
import type { HistoryTables } from "../../history/tables.js";
import type { Migration } from "../../migration.js";
import type { Request } from "../../plan/plan.js";
import { isNarrowed } from "../../plan/select.js";
import type { Project } from "../../sources/project.js";
import { plural } from "../../text/phrases.js";
import type { PreparedPlan } from "../run-plan.js";
import { obstacleTo } from "../single-transaction.js";
import { hasDeltas, type Parameters, resolveParameters } from "./parameters.js";
import {
  type ApplicationOptions,
  hasModuleFeatures,
  isApplicationDue,
  prepareSurroundings,
  type VersionOptions,
} from "./prepare.js";
import { warnOfSearchPath } from "./search-path.js";
import { byVersion, leftBehind, type ModuleStatus, readModuleStatus, refuseOtherModules } from "./status.js";

export interface ModuleRequest extends ApplicationOptions, VersionOptions {
  /** Each of these is `apply`, with expectations of its own. It runs the application's hooks in any case. */
  goal?: "install" | "upgrade" | "app";
  demoData?: string;
  skipBaselineCheck?: boolean;
  /** Go on with a database that is marked for beta testing. */
  evenBeta?: boolean;
}

/** What versions, parameters, an application and roles add to the planning of one run. */
export interface OpenModule {
  request: Request;
  /** With `passedOver` as applied. */
  history: History;
  passedOver: Migration[];
  parameters: Parameters;
  /** `history` is the one that the actions were planned for. */
  surround(
    work: Pick<PreparedPlan, "actions" | "hooks">,
    history: History,
  ): Promise<Pick<PreparedPlan, "parameters" | "surroundings" | "singleTransaction">>;
}

export async function openModule(
  project: Project,
  options: ModuleRequest,
  request: Request,
  tables: HistoryTables,
  stored: StoredHistory,
): Promise<OpenModule> {
  const { goal, maxVersion } = options;
  const { settings, catalog } = project;
  const { dialect } = tables.backend;
  const runs = request.command !== "mark" && request.command !== "unmark";
  const modular = runs && (goal !== undefined || options.betaTesting || hasModuleFeatures(project));
  const moduleStatus: ModuleStatus = modular
    ? await readModuleStatus(project, tables, stored)
    : { installed: stored.applied.size > 0, version: undefined };
  refuseGoal(goal, moduleStatus);
  if (runs) warnOfUnlisted(project, stored);
  const parameters = resolveParameters(project, options.parameters, moduleStatus.parameters);

  const forward = request.command === "apply" && goal !== "app";
  const passedOver =
    forward && !isNarrowed(request)
      ? leftBehind(project, stored, moduleStatus, options.skipBaselineCheck ?? false)
      : [];
  const applied = new Map(stored.applied);
  for (const { id } of passedOver)
    applied.set(id, { id, appliedAt: null, position: undefined, checksum: undefined, format: undefined });
  const beyond = new Set(maxVersion === undefined ? [] : byVersion(project, "beyond", maxVersion).map(({ id }) => id));

  const surround: OpenModule["surround"] = async ({ actions }, history) => {
    const scripts = actions.flatMap(({ script }) => script ?? []);
    const applies = actions.some(({ operation }) => operation === "apply");
    if (goal === "install" && !applies) throw new MigrateError("USAGE", "There is no migration to install.");
    if ((applies || goal === "upgrade") && moduleStatus.betaTesting && !options.evenBeta) {
      throw new MigrateError(
        "MODULE_STATE",
        "This database is marked for beta testing, and is not meant to be upgraded. To do it all the same, run: migrate upgrade --force",
      );
    }
    if (applies && !moduleStatus.installed && !options.allowMultipleModules) await refuseOtherModules(project, tables);

    const due = request.command === "apply" && isApplicationDue(project, moduleStatus, parameters);
    if (scripts.length === 0 && !goal && !due) return { parameters, singleTransaction: false };
    const mayNotFit = scripts.length > 0 && !applies;
    // With the last migration gone, there is nothing to build an application on.
    const emptied =
      mayNotFit && new Set([...history.applied.keys(), ...history.partial.keys()]).size === actions.length;
    const wanted = emptied ? { ...options, skipCreateApp: true, skipGrant: true } : options;
    const surroundings = modular
      ? await prepareSurroundings(project, wanted, { parameters, moduleStatus, dialect, mayNotFit })
      : undefined;

    const usual = (settings.pum ?? goal) !== undefined && dialect.transactionalDdl && !hasDeltas(catalog);
    const singleTransaction =
      scripts.length > 0 && (options.singleTransaction ?? (settings.singleTransaction || usual));
    if (singleTransaction) {
      const partial = actions.find(({ id }) => history.partial.has(id));
      const { drop = [], create = [] } = surroundings ?? {};
      const obstacle =
        obstacleTo([...drop, ...scripts, ...(mayNotFit ? [] : create)], dialect) ??
        (partial && `${partial.id} is partial.`);
      if (obstacle) {
        const advice = "To commit each migration by itself, pass --no-single-transaction.";
        throw new MigrateError(
          "UNSUPPORTED",
          `The run cannot be one transaction: ${obstacle} Nothing was changed.\n${advice}`,
        );
      }
    }
    const inOrder = [...(surroundings?.drop ?? []), ...scripts, ...(surroundings?.create ?? [])];
    warnOfSearchPath(project, inOrder, dialect);
    return { parameters, surroundings, singleTransaction };
  };

  return {
    request:
      beyond.size === 0 ? request : { ...request, ids: (request.ids ?? project.ids).filter((id) => !beyond.has(id)) },
    history: { applied, partial: stored.partial },
    passedOver,
    parameters,
    surround,
  };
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
      "Nothing is installed in this database. Run: migrate install\nIf it has the tables and no history, run: migrate baseline VERSION",
    );
  }
}

/** PUM takes a version that it has recorded as done, whatever files the version has gained since. */
function warnOfUnlisted({ emit }: Project, { ledger }: StoredHistory): void {
  const unlisted = ledger.adopted
    .filter(({ migration, row }) => row.files.length > 0 && !row.files.includes(basename(migration.name)))
    .map(({ migration }) => migration.id);
  if (unlisted.length === 0) return;
  const problem = `PUM recorded their versions without ${plural(unlisted.length, "file")}, which count as applied all the same`;
  emit({
    type: "warning",
    message: `${problem}: ${unlisted.join(", ")}. To have one run: migrate unmark --migration ID`,
  });
}
