import type { ParameterValue } from "../config/module.js";
import { statusOf } from "../plan/status.js";
import { readModuleStatus } from "../run/module/status.js";
import { type Options, openProject, withHistory } from "./project.js";

/** The state of a module in a database, as `info` reports it. */
export interface ModuleInfo {
  /** The module's name in .pum.yaml, or null if it has none. */
  module: string | null;
  installed: boolean;
  /** The highest version that is applied in full, or null if there is none. */
  version: string | null;
  /** True if the database was installed for beta testing. */
  betaTesting: boolean;
  /**
   * Whether the objects that the application hooks create are in the database, or null if no run has recorded their
   * state.
   */
  application: "created" | "dropped" | null;
  /** The parameters that the config declares. Each `value` is the one that is stored in the database. */
  parameters: {
    name: string;
    value: ParameterValue;
    default: ParameterValue;
    appOnly: boolean;
    description: string | null;
  }[];
  versions: { version: string; status: "applied" | "partial" | "unapplied"; appliedAt: string | null }[];
}

/** Reads the database's version and parameters. The call takes no lock and creates nothing. */
export async function info(options: Options = {}): Promise<ModuleInfo> {
  const project = await openProject(options);
  const { settings, catalog } = project;
  return withHistory(project, async (tables, history) => {
    const { installed, version, betaTesting, application, parameters } = await readModuleStatus(
      project,
      tables,
      history,
    );
    return {
      module: settings.pum?.name ?? null,
      installed,
      version: version ?? null,
      betaTesting: betaTesting ?? false,
      application: application === "due" ? "dropped" : (application ?? null),
      parameters: settings.declaredParameters.map((declared) => ({
        name: declared.name,
        value: parameters?.[declared.name] ?? null,
        default: declared.default ?? null,
        appOnly: declared.appOnly ?? false,
        description: declared.description ?? null,
      })),
      versions: catalog.releases.map((release) => {
        const [status = "unapplied", ...others] = new Set(release.migrations.map(({ id }) => statusOf(id, history)));
        const appliedAt = history.applied.get(release.migrations.at(-1)?.id ?? "")?.appliedAt ?? null;
        return { version: release.version, status: others.length > 0 ? "partial" : status, appliedAt };
      }),
    };
  });
}
