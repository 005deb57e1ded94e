import type { Context } from "../config/context.js";
import type { Catalog } from "./catalog.js";

/** A command's context, together with the migrations that its sources hold. */
export interface Project extends Context {
  catalog: Catalog;
  ids: string[];
}
