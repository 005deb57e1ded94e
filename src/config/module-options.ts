import type { ModuleOptions, ModuleSettings } from "./module.js";

const NAMES: Record<string, keyof ModuleOptions | "appOnly"> = {
  parameters: "declaredParameters",
  application: "application",
  roles: "roles",
  demo_data: "demoDataSets",
  uninstall: "uninstallHooks",
  app_only: "appOnly",
};

/** Checks the module options that a caller gave, as those of a config file are checked. */
export async function readModuleOptions(options: ModuleOptions, cwd: string): Promise<Partial<ModuleSettings>> {
  const { declaredParameters, application, roles, demoDataSets, uninstallHooks } = options;
  const given = Object.entries({ declaredParameters, application, roles, demoDataSets, uninstallHooks })
    .filter(([, value]) => value !== undefined)
    .map(([name]) => name);
  if (given.length === 0) return {};
  const { complaintAbout, parseModule } = await import("./module-schema.js");
  const parameters = Array.isArray(declaredParameters)
    ? declaredParameters.map(({ appOnly, ...rest }) => ({ app_only: appOnly, ...rest }))
    : declaredParameters;
  const module = parseModule(
    { parameters, application, roles, demo_data: demoDataSets, uninstall: uninstallHooks },
    cwd,
    (path, problem) =>
      complaintAbout("The option")(
        path.map((key) => (typeof key === "string" && Object.hasOwn(NAMES, key) ? NAMES[key] : key)),
        problem,
      ),
  );
  return Object.fromEntries(Object.entries(module).filter(([name]) => given.includes(name)));
}
