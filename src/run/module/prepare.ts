import type { Dialect } from "../../engine/backend.js";
import { MigrateError } from "../../errors.js";
import type { Db, Migration } from "../../migration.js";
import { readAs } from "../../sources/catalog.js";
import { hookMigrations } from "../../sources/hooks.js";
import type { Project } from "../../sources/project.js";
import type { Bindings } from "../../sources/sql/slots.js";
import { nearest } from "../../text/phrases.js";
import type { Parameters } from "../parameters.js";
import { backfillInHook, bind, changesIn, compile, type Script } from "../script.js";
import type { Surroundings } from "./application.js";
import { requireRoles } from "./roles.js";
import { type ModuleStatus, parametersToStore, warnOfSharedParameters } from "./status.js";

/** The options of every run that may touch the application. */
export interface ApplicationOptions {
  /** The values for `{name}` in SQL, and for `db.parameters`. */
  parameters?: Db["parameters"] | undefined;
  /** If true, the hooks that drop the application are not run. */
  skipDropApp?: boolean | undefined;
  /** If true, the hooks that create the application are not run. */
  skipCreateApp?: boolean | undefined;
  /** If true, the config's roles are not created. */
  skipRoles?: boolean | undefined;
  /** If true, the config's roles are not given their permissions. */
  skipGrant?: boolean | undefined;
  /**
   * If true, the run is one transaction, hooks and grants included. That is the default for a PUM module, `install` and
   * `upgrade`.
   */
  singleTransaction?: boolean | undefined;
}

/** What a run that applies the versions of a module takes. */
export interface VersionOptions {
  /** The highest version to apply. */
  maxVersion?: string | undefined;
  /** If true, the database is marked as one that later upgrades refuse, unless they are forced. */
  betaTesting?: boolean | undefined;
  /** If true, the module may be installed beside another PUM module. */
  allowMultipleModules?: boolean | undefined;
}

/** What a run may ask of a module. */
export interface ModuleRequest extends ApplicationOptions, VersionOptions {
  /** Each goal is `apply` with expectations of its own, and runs the application's hooks in any case. */
  goal?: "install" | "upgrade" | "app";
  demoData?: string;
  skipBaselineCheck?: boolean;
  /** If true, the run goes on with a database that is marked for beta testing. */
  evenBeta?: boolean;
}

/**
 * Says whether a run involves versions, parameters, an application or roles. Any other run has no module state to read,
 * and nothing to do around its migrations.
 */
export function isModuleRun(project: Project, { goal, betaTesting, maxVersion, demoData }: ModuleRequest): boolean {
  const { settings, conventions, catalog } = project;
  const { drop, create } = catalog.application;
  const features = [settings.declaredParameters, settings.roles, catalog.releases, drop, create];
  const asked = (goal ?? maxVersion ?? demoData) !== undefined || Boolean(betaTesting);
  return asked || conventions.isModule || features.some(({ length }) => length > 0);
}

/** Says whether a run with no migration to apply still has an application to bring up to date. */
export function isApplicationDue({ catalog }: Project, moduleStatus: ModuleStatus, { kept }: Parameters): boolean {
  if (catalog.application.create.length === 0 || !moduleStatus.installed || moduleStatus.application === "dropped")
    return false;
  const changed = Object.entries(moduleStatus.parameters ?? {}).some(
    ([name, value]) => name in kept && kept[name] !== value,
  );
  return moduleStatus.application === "due" || changed;
}

export async function compileHooks(
  hooks: readonly Migration[],
  bindings: Bindings,
  dialect: Dialect,
): Promise<Script[]> {
  const scripts: Script[] = [];
  for (const hook of hooks) {
    const script = await compile(hook, "apply", dialect, false);
    if (changesIn(script.tasks).length > 0)
      throw new MigrateError(
        "BAD_MIGRATION",
        `${hook.name} changes a stored parameter, but only a migration can do that.`,
      );
    if (script.tasks.some(({ type }) => type === "backfill")) throw backfillInHook(hook);
    scripts.push(bind(script, { ...bindings, forApplication: true }, dialect));
  }
  return scripts;
}

/** Reads and checks all that will run around the migrations. */
export async function prepareSurroundings(
  project: Project,
  options: ApplicationOptions & VersionOptions & { demoData?: string },
  {
    parameters,
    moduleStatus,
    dialect,
    mayNotFit,
  }: { parameters: Parameters; moduleStatus: ModuleStatus; dialect: Dialect; mayNotFit: boolean },
): Promise<Surroundings> {
  const { settings, catalog } = project;
  warnOfSharedParameters(project, moduleStatus, parameters.kept);
  const hasRoles = settings.roles.length > 0;
  const [createRoles, grant] = [hasRoles && !options.skipRoles, hasRoles && !options.skipGrant];
  if (createRoles || grant) await requireRoles(project);
  const scripts = (hooks: readonly Migration[], skip = false): Promise<Script[]> =>
    compileHooks(skip ? [] : hooks, parameters, dialect);
  return {
    parameters: parameters.values,
    state: {
      parameters: parametersToStore(project, moduleStatus, parameters.kept),
      betaTesting: Boolean(options.betaTesting || moduleStatus.betaTesting),
      application: !moduleStatus.installed && options.skipCreateApp ? "dropped" : undefined,
    },
    createRoles,
    grant,
    mayNotFit,
    drop: await scripts(catalog.application.drop, options.skipDropApp),
    create: await scripts(catalog.application.create, options.skipCreateApp),
    demoData: await scripts(options.demoData === undefined ? [] : demoFiles(project, options.demoData)),
  };
}

function demoFiles({ settings }: Project, name: string): Migration[] {
  const { demoDataSets } = settings;
  const files = demoDataSets.find((set) => set.name === name)?.files;
  const hooks =
    files &&
    hookMigrations(
      files.map((file) => ({ file })),
      "demo_data",
    );
  if (hooks) return readAs(settings, hooks);
  const hint = nearest(
    name,
    demoDataSets.map((set) => set.name),
  );
  throw new MigrateError("USAGE", `The config has no demo data named "${name}".${hint}`);
}
