import type { Context } from "../config/context.js";
import type { Migration } from "../migration.js";
import type { Catalog } from "./catalog.js";
import { type Conventions, conventionsOf } from "./conventions.js";

/** A command's context, together with the migrations that its sources hold. */
export interface Project extends Context {
  catalog: Catalog;
  /** The ids of the catalog's migrations. */
  ids: string[];
  conventions: Conventions;
}

export function projectOf(context: Context, catalog: Catalog): Project {
  const ids = catalog.migrations.map(({ id }) => id);
  return { ...context, catalog, ids, conventions: conventionsOf(context.settings, catalog) };
}

/** Says whether the settings that a migration makes in its session hold for the migration after it. */
export function sharesSessionWithNext({ conventions, catalog }: Project, { id }: Migration): boolean {
  return (
    conventions.sessionPerVersion &&
    catalog.releases.some(({ migrations }) => migrations.slice(0, -1).some((it) => it.id === id))
  );
}
