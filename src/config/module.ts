import type { Db } from "../migration.js";

export type ParameterValue = string | number | boolean | null;

export interface ParameterDefinition {
  name: string;
  /** The parameter's type. Default: "text". A path is text that names a file. A decimal is a number, or a string if no number holds it exactly. */
  type?: "boolean" | "integer" | "decimal" | "text" | "path";
  default?: ParameterValue;
  description?: string;
  /** The only values that the parameter may have. */
  values?: readonly ParameterValue[];
  /** If set, the parameter may change from run to run, and only application hooks may use it. */
  appOnly?: boolean;
}

export type HookFunction = (db: Db, parameters: Db["parameters"]) => unknown;

/** A hook: the path of a SQL or TypeScript file, a string of SQL, or a function. */
export type Hook = { file: string } | { code: string } | HookFunction;

export interface RoleDefinition {
  name: string;
  description?: string;
  /** The name of another declared role, whose permissions this role has too. */
  inherit?: string;
  permissions?: readonly { type: "read" | "write"; schemas: readonly string[] }[];
}

/** The options for what a project has besides its migrations. Each option overrides the config file. */
export interface ModuleOptions {
  /** The parameters that the migrations and hooks may use. The option `parameters` gives their values. */
  declaredParameters?: readonly ParameterDefinition[] | undefined;
  /**
   * The hooks that drop the application (views, functions and the like) before the migrations, and create it after
   * them.
   */
  application?: { drop?: readonly Hook[]; create?: readonly Hook[] } | undefined;
  /** The PostgreSQL roles to create, with their permissions. */
  roles?: readonly RoleDefinition[] | undefined;
  /** The sets of demo data that the option `demoData` can choose from. */
  demoDataSets?: readonly { name: string; files: readonly string[] }[] | undefined;
  /** The hooks that `uninstall` runs. */
  uninstallHooks?: readonly Hook[] | undefined;
}

/** The module's options once they have been checked, with every path absolute. */
export interface ModuleSettings extends Required<Omit<ModuleOptions, "application">> {
  application: { drop: readonly Hook[]; create: readonly Hook[] };
}

/** The settings that only a .pum.yaml has. */
export interface PumModule {
  name: string;
  /** The schema of `pum_migrations`, and of the history. */
  schema: string;
  /** The names of the parameters whose type is decimal. */
  decimals: readonly string[];
}

/** The release of PUM whose formats are followed. */
export const PUM_VERSION = "1.8.0";

export const NO_MODULE: ModuleSettings = {
  declaredParameters: [],
  application: { drop: [], create: [] },
  roles: [],
  demoDataSets: [],
  uninstallHooks: [],
};
