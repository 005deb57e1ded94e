import type { ParameterValue } from "../config/module.js";
import { statusOf } from "../plan/status.js";
import { readModuleStatus } from "../run/module/status.js";
import { type Options, openProject, withHistory } from "./project.js";

export interface ModuleInfo {
  /** The name in .pum.yaml. */
  module: string | null;
  installed: boolean;
  /** The highest that is applied in full. */
  version: string | null;
  betaTesting: boolean;
  /** Null where no run has recorded it. */
  application: "created" | "dropped" | null;
  /** `value` is the stored one. */
  parameters: {
    name: string;
    value: ParameterValue;
    default: ParameterValue;
    appOnly: boolean;
    description: string | null;
  }[];
  versions: { version: string; status: "applied" | "partial" | "unapplied"; appliedAt: string | null }[];
}

/** The database's version and parameters. It takes no lock and creates nothing. */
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
