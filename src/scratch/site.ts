import { resolve } from "node:path";
import { toolkitFor } from "../backend.js";
import { UnsetError } from "../config/config-file.js";
import type { Settings, Target } from "../config/settings.js";
import { type DatabaseUrl, parseUrlFrom } from "../config/url.js";
import { MigrateError } from "../errors.js";
import type { Db } from "../migration.js";
import type { Toolkit } from "../toolkit.js";

export interface ScratchOptions {
  /** The URL of any database on the server for scratch databases. Default: the target's own server. */
  scratch?: string;
  /** For `{name}` in SQL, and for `db.parameters`. */
  parameters?: Db["parameters"];
}

/** Where scratch databases are made. */
export interface Site {
  toolkit: Toolkit;
  server: DatabaseUrl | undefined;
  /** It is the target's own server, so nothing may reach outside the scratch database. */
  guarded: boolean;
  parameters: Db["parameters"];
}

/** Nothing if no database is given, or if its URL needs a variable that is not set. */
export function optionalTarget(settings: Settings): Target | undefined {
  try {
    return settings.target();
  } catch (error) {
    if (error instanceof UnsetError) return undefined;
    throw error;
  }
}

export function toolkitOf(target: Target): Promise<Toolkit> {
  return toolkitFor("url" in target ? target.url.scheme : target.handle);
}

/** Nothing if there is neither a scratch server nor a target. */
export async function findSite(
  settings: Settings,
  options: ScratchOptions & { cwd?: string },
): Promise<Site | undefined> {
  const { parameters = {} } = options;
  const target = optionalTarget(settings);
  const own = target && "url" in target ? target.url : undefined;
  const scratch = options.scratch ?? settings.scratch();
  if (scratch === undefined)
    return target && { toolkit: await toolkitOf(target), server: own, guarded: true, parameters };
  const server = parseUrlFrom(resolve(options.cwd ?? "."), scratch);
  const toolkit = await toolkitFor(server.scheme);
  if (target && (await toolkitOf(target)) !== toolkit) {
    throw new MigrateError("USAGE", `The scratch server is ${toolkit.name}, and the database is not.`);
  }
  // Where a caller's handle leads is not known.
  const guarded = own ? toolkit.address(own) === toolkit.address(server) : target !== undefined;
  return { toolkit, server, guarded, parameters };
}
