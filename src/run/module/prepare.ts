import type { Dialect } from "../../engine/backend.js";
import { MigrateError } from "../../errors.js";
import type { Db, Migration } from "../../migration.js";
import { hookMigrations } from "../../sources/hooks.js";
import type { Project } from "../../sources/project.js";
import type { Bindings } from "../../sources/sql/slots.js";
import { nearest } from "../../text/phrases.js";
import { withPumComments } from "../../text/sql/pum-comments.js";
import { bind, compile, type Script } from "../script.js";
import type { Surroundings } from "./application.js";
import type { Parameters } from "./parameters.js";
import { requireRoles } from "./roles.js";
import { type ModuleStatus, parametersToStore, warnOfSharedParameters } from "./status.js";

/** What every run that may touch the application takes. */
export interface ApplicationOptions {
  /** For `{name}` in SQL, and for `db.parameters`. */
  parameters?: Db["parameters"];
  skipDropApp?: boolean;
  skipCreateApp?: boolean;
  /** Do not create the roles. */
  skipRoles?: boolean;
  /** Do not give the roles their permissions. */
  skipGrant?: boolean;
  /** All or nothing, hooks and grants included. The default for a PUM module, and for `install` and `upgrade`. */
  singleTransaction?: boolean;
}

export interface VersionOptions {
  /** Go no further than this version. */
  maxVersion?: string;
  /** Mark the database as one that later upgrades refuse, unless forced. */
  betaTesting?: boolean;
  /** Install beside another PUM module. */
  allowMultipleModules?: boolean;
}

/** A project with none of these has no state to read, and nothing to do around its migrations. */
export function hasModuleFeatures({ settings, catalog: { releases, application } }: Project): boolean {
  const lists = [settings.declaredParameters, settings.roles, releases, application.drop, application.create];
  return settings.pum !== undefined || lists.some(({ length }) => length > 0);
}

/** Whether a run with no migration to apply still has an application to bring up to date. */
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
  for (const hook of hooks)
    scripts.push(bind(await compile(hook, "apply", dialect, false), { ...bindings, forApplication: true }, dialect));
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

function demoFiles({ settings: { demoDataSets, pum } }: Project, name: string): Migration[] {
  const files = demoDataSets.find((set) => set.name === name)?.files;
  const hooks =
    files &&
    hookMigrations(
      files.map((file) => ({ file })),
      "demo_data",
    );
  if (hooks) return pum ? hooks.map(withPumComments) : hooks;
  const hint = nearest(
    name,
    demoDataSets.map((set) => set.name),
  );
  throw new MigrateError("USAGE", `The config has no demo data named "${name}".${hint}`);
}
