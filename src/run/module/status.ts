import { MigrateError } from "../../errors.js";
import { type ModuleState, readModuleState } from "../../history/module-state.js";
import type { StoredHistory } from "../../history/read.js";
import type { HistoryTables } from "../../history/tables.js";
import type { Migration } from "../../migration.js";
import type { Project } from "../../sources/project.js";
import { shellWord } from "../../text/phrases.js";
import { compareVersions, parseVersion } from "../../text/version.js";
import { divideHistory } from "./ownership.js";

/** Where a database stands with its project as a whole. */
export interface ModuleStatus extends ModuleState {
  installed: boolean;
  /** The highest version that is applied in full. */
  version: string | undefined;
  /**
   * The stored values on which another project's migrations may rest. They are set only while this project is not
   * installed.
   */
  othersParameters?: ModuleState["parameters"];
}

export async function readModuleStatus(
  project: Project,
  tables: HistoryTables,
  history: StoredHistory,
): Promise<ModuleStatus> {
  const { catalog } = project;
  const { applied, partial, mirror } = history;
  const { versions = [], adopted = [] } = mirror ?? {};
  const { parameters, parameterChanges, betaTesting, application, baseline } = await readModuleState(tables);
  const whole = catalog.releases.filter(({ migrations }) => migrations.every(({ id }) => applied.has(id)));
  const holds =
    baseline && catalog.releases.every((it) => whole.includes(it) || compareVersions(it.version, baseline) > 0);
  const version = [...whole, ...versions]
    .map((it) => it.version)
    .concat(holds ? baseline : [])
    .sort(compareVersions)
    .at(-1);
  // Another project may share the history, and its rows say nothing about this one.
  const { own, others } = await divideHistory(project, history);
  const installed = version !== undefined || own.some((id) => applied.has(id));
  // Once everything is rolled back, nothing rests on the values any more.
  if (!installed && partial.size === 0)
    return { installed, version, application, othersParameters: others.length > 0 ? parameters : undefined };
  const last = versions.at(-1);
  return {
    installed,
    version,
    application,
    parameterChanges,
    betaTesting: betaTesting || last?.betaTesting,
    parameters: adopted.length > 0 ? { ...parameters, ...last?.parameters } : { ...last?.parameters, ...parameters },
  };
}

/** Returns the values to store: this project's, and those of any other project that shares the history. */
export function parametersToStore(
  { settings }: Project,
  { parameters, othersParameters = {} }: ModuleStatus,
  own: ModuleState["parameters"],
): ModuleState["parameters"] {
  const isOthers = ([name]: [string, unknown]): boolean => !settings.declaredParameters.some((it) => it.name === name);
  return { ...Object.fromEntries(Object.entries(othersParameters).filter(isOthers)), ...parameters, ...own };
}

/**
 * Warns if a run replaces another project's value. A history keeps one value for each name, however many projects share
 * it.
 */
export function warnOfSharedParameters(
  { emit }: Project,
  { othersParameters = {} }: ModuleStatus,
  own: ModuleState["parameters"] = {},
): void {
  for (const [name, value] of Object.entries(own)) {
    if (!Object.hasOwn(othersParameters, name) || othersParameters[name] === value) continue;
    const message =
      `This run replaces the stored value of the parameter ${name}, and the history has migrations of another project. ` +
      "If the other project has this parameter too, it gets the new value. To keep the projects apart, give each its own migration_table.";
    emit({ type: "warning", message });
  }
}

export function requireVersion(text: string): string {
  const version = parseVersion(String(text));
  if (version) return version;
  throw new MigrateError("USAGE", `"${text}" is not a version such as 1.2.0.`);
}

/** Returns the migrations of the versions up to `limit`, or else of those beyond it. */
export function byVersion({ catalog: { releases } }: Project, side: "up to" | "beyond", limit: string): Migration[] {
  const version = requireVersion(limit);
  if (releases.length === 0)
    throw new MigrateError(
      "USAGE",
      "This project's migrations have no versions. To select migrations by id, pass --revision to apply or mark.",
    );
  return releases
    .filter((release) => compareVersions(release.version, version) <= 0 === (side === "up to"))
    .flatMap(({ migrations }) => migrations);
}

/** Refuses an unapplied version that lies before the database's own. With `pass`, returns its migrations instead. */
export function leftBehind(
  { catalog, conventions }: Project,
  { applied, partial }: StoredHistory,
  { version }: ModuleStatus,
  pass: boolean,
): Migration[] {
  const skipped = (conventions.refusesGaps ? catalog.releases : []).filter(
    (release) =>
      version !== undefined &&
      compareVersions(release.version, version) < 0 &&
      !release.migrations.some(({ id }) => applied.has(id) || partial.has(id)),
  );
  const [first] = skipped;
  if (!first || pass) return skipped.flatMap(({ migrations }) => migrations);
  throw new MigrateError(
    "MODULE_STATE",
    `The database is at version ${version}, but the earlier version ${first.version} is not applied.\n` +
      "If the database already has that version's changes, run: migrate upgrade --skip-baseline-check\n" +
      `To apply that version now, run: migrate apply -r ${shellWord(first.migrations.at(-1)?.id ?? "")}`,
  );
}

export async function refuseOtherModules({ settings }: Project, { mirror }: StoredHistory): Promise<void> {
  // A schema that was asked for is one of several tenants.
  if (!mirror || settings.schema !== undefined) return;
  const others = await mirror.otherSchemas();
  if (others.length === 0) return;
  const problem = `Another module is installed in this database: ${others.join(", ")} has a table ${mirror.table}.`;
  throw new MigrateError("MODULE_STATE", `${problem} To install this module as well, pass --allow-multiple-modules.`);
}
