import { MigrateError } from "../errors.js";
import { clearModuleState, type ModuleState, saveModuleState } from "../history/module-state.js";
import type { StoredHistory } from "../history/read.js";
import type { HistoryTables } from "../history/tables.js";
import type { Db } from "../migration.js";
import { statusOf } from "../plan/status.js";
import { withLockedDatabase } from "../run/locked-database.js";
import { stageJobs } from "../run/module/application.js";
import { divideHistory } from "../run/module/ownership.js";
import { type ApplicationOptions, compileHooks, type VersionOptions } from "../run/module/prepare.js";
import {
  byVersion,
  parametersToStore,
  readModuleStatus,
  refuseOtherModules,
  requireVersion,
} from "../run/module/status.js";
import { resolveParameters } from "../run/parameters.js";
import type { Script } from "../run/script.js";
import { runInSingleTransaction } from "../run/single-transaction.js";
import { readAs } from "../sources/catalog.js";
import { hookMigrations } from "../sources/hooks.js";
import { didYouMean, plural } from "../text/phrases.js";
import { someNames } from "../text/some-names.js";
import { compareVersions } from "../text/version.js";
import { execute } from "./execute.js";
import { type Options, openProject, withHistory } from "./project.js";
import { oneWay, type RunResult } from "./report.js";

interface ModuleRunOptions extends Options, ApplicationOptions, VersionOptions {
  /** If true, the call only works out the plan. It takes no lock, and changes and creates nothing. */
  dryRun?: boolean | undefined;
}

export interface InstallOptions extends ModuleRunOptions {
  /** The name of the set of demo data to load. */
  demoData?: string | undefined;
  /** If true, the PostgreSQL schema that `schema` names is created if it does not exist. */
  createSchema?: boolean | undefined;
}

export interface UpgradeOptions extends ModuleRunOptions {
  /** If true, a database that was installed for beta testing may be upgraded. */
  force?: boolean | undefined;
  /**
   * If true, unapplied versions that are older than the database's version are marked as applied. By default they stop
   * the upgrade.
   */
  skipBaselineCheck?: boolean | undefined;
}

export interface AppOptions extends Options, Pick<ModuleRunOptions, "parameters" | "skipGrant" | "dryRun"> {
  action: "create" | "drop" | "recreate";
}

export interface BaselineOptions extends Options, Pick<ModuleRunOptions, "parameters" | "allowMultipleModules"> {
  /** The version that the database is already at, such as "1.1.0". */
  version: string;
}

export interface UninstallOptions extends Options, Pick<ModuleRunOptions, "parameters"> {}

/**
 * Installs the project into a database that does not have it yet. The call creates the roles, applies the migrations,
 * runs the application's create hooks and grants the permissions.
 */
export async function install(options: InstallOptions = {}): Promise<RunResult> {
  return oneWay(await execute({ command: "apply", goal: "install" }, { ...options, force: false }));
}

/**
 * Runs the application's drop hooks, applies the unapplied migrations, and runs the create hooks. The hooks run even if
 * there is no migration to apply.
 */
export async function upgrade({ force, ...options }: UpgradeOptions = {}): Promise<RunResult> {
  return oneWay(await execute({ command: "apply", goal: "upgrade", evenBeta: force }, options));
}

/** Runs the hooks that create or drop the application, such as its views and functions. No migration runs. */
export async function app({ action, ...options }: AppOptions): Promise<RunResult> {
  const actions = ["create", "drop", "recreate"];
  if (!actions.includes(action))
    throw new MigrateError(
      "USAGE",
      `The action must be create, drop or recreate, not "${action}".${didYouMean(String(action), actions)}`,
    );
  const project = await openProject(options);
  const { drop, create } = project.catalog.application;
  const [skipDropApp, skipCreateApp] = [action === "create", action === "drop"];
  if ((skipDropApp ? 0 : drop.length) + (skipCreateApp ? 0 : create.length) === 0) {
    throw new MigrateError("BAD_CONFIG", `The config has no hooks that ${action} an application.`);
  }
  const skips = { skipDropApp, skipCreateApp, skipRoles: true, skipGrant: options.skipGrant || skipCreateApp };
  return oneWay(await execute({ command: "apply", count: 0, goal: "app" }, { ...options, ...skips }, project));
}

/**
 * Records that the database is already at a version, by marking the migrations up to that version without running them.
 */
export async function baseline(options: BaselineOptions): Promise<RunResult> {
  const project = await openProject(options);
  const version = requireVersion(options.version);
  const reached = byVersion(project, "up to", version);
  if (project.catalog.releases.every((release) => compareVersions(release.version, version) < 0))
    project.emit({
      type: "warning",
      message: `The baseline ${version} is later than every version that has migration files.`,
    });
  async function check(tables: HistoryTables, history: StoredHistory): Promise<ModuleState> {
    const moduleStatus = await readModuleStatus(project, tables, history);
    if (moduleStatus.version !== undefined && compareVersions(moduleStatus.version, version) >= 0) {
      throw new MigrateError("MODULE_STATE", `The database is already at version ${moduleStatus.version}.`);
    }
    if (!moduleStatus.installed && !options.allowMultipleModules) await refuseOtherModules(project, history);
    // What the database was built with is not known, unless it is given.
    const { kept } = resolveParameters(project, options.parameters, moduleStatus.parameters);
    const given = Object.entries(kept).filter(([name]) => options.parameters?.[name] !== undefined);
    return { baseline: version, parameters: parametersToStore(project, moduleStatus, Object.fromEntries(given)) };
  }
  await withHistory(project, check);
  return withLockedDatabase(project, {}, async ({ tables, history, writer, emit }) => {
    const state = await check(tables, history);
    const marked = reached.filter(({ id }) => statusOf(id, history) !== "applied");
    await tables.transaction(async () => {
      await saveModuleState(tables, state);
      for (const migration of marked) await writer.add(migration, "mark");
      await history.mirror?.addBaseline(version);
    });
    for (const { id } of marked) emit({ type: "finish", operation: "mark", id, durationMs: 0 });
    return { migrations: marked.map(({ id }) => ({ id, durationMs: 0 })) };
  });
}

/**
 * Runs the uninstall hooks and removes this project's migrations from the history, in one transaction where the
 * engine can. Roles stay, and so do the rows of another project that shares the history.
 */
export async function uninstall(options: UninstallOptions = {}): Promise<{ removed: string[] }> {
  const project = await openProject(options);
  const hooks = readAs(project.settings, hookMigrations(project.settings.uninstallHooks, "uninstall"));
  if (hooks.length === 0) throw new MigrateError("BAD_CONFIG", "The config has no uninstall hooks.");
  async function check(
    tables: HistoryTables,
    history: StoredHistory,
  ): Promise<{ parameters: Db["parameters"]; scripts: Script[]; own: string[]; others: string[] }> {
    const moduleStatus = await readModuleStatus(project, tables, history);
    const { own, others } = await divideHistory(project, history);
    if (own.length === 0 && moduleStatus.version === undefined) {
      const what = others.length > 0 ? "None of this project's migrations" : "Nothing";
      throw new MigrateError("MODULE_STATE", `${what} is installed in this database.`);
    }
    const parameters = resolveParameters(project, options.parameters, moduleStatus.parameters);
    const scripts = await compileHooks(hooks, parameters, tables.backend.dialect);
    return { parameters: parameters.values, scripts, own, others };
  }
  await withHistory(project, check);
  return withLockedDatabase(project, {}, async (database) => {
    const { tables, history, writer } = database;
    const { scripts, parameters, own: removed, others } = await check(tables, history);
    const strangers = `${plural(others.length, "migration")} with no file in this project (${someNames(others)})`;
    const advice =
      "If those migrations do belong to this project, remove each from the history with: migrate unmark --migration ID";
    async function forget(): Promise<void> {
      // The hooks may well have dropped the schema that held the history.
      if ((await tables.inspect()).has("migration")) {
        for (const id of removed) await writer.remove(id, "unmark");
        if (others.length === 0) await clearModuleState(tables);
      } else if (others.length > 0)
        throw new MigrateError(
          "MODULE_STATE",
          `The uninstall hooks drop the history, which also has ${strangers}.\n${advice}`,
        );
      await history.mirror?.drop();
    }
    await runInSingleTransaction(database, [...stageJobs("uninstall", scripts, parameters), forget], (undone) =>
      undone
        ? "Nothing was changed."
        : "The changes that the hooks made before the error remain, and the history is unchanged. To finish, run: migrate uninstall",
    );
    if (others.length > 0) project.emit({ type: "warning", message: `The history keeps ${strangers}. ${advice}` });
    return { removed };
  });
}
