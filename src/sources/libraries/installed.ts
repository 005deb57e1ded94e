import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { MigrateError, messageOf } from "../../errors.js";
import { shortPath } from "../../text/phrases.js";
import { importFrom, resolveImport } from "../code/loader.js";

/** Says which of these packages the file at `path` cannot import, if there is one. No package is loaded. */
export async function missingLibrary(packages: readonly string[], path: string): Promise<string | undefined> {
  for (const name of packages) {
    const folders = createRequire(path).resolve.paths(name) ?? [];
    // Looking is much faster than resolving, which only an installer with no node_modules needs.
    if (folders.some((folder) => existsSync(join(folder, name, "package.json")))) continue;
    if (await resolveImport(name, path)) continue;
    const place = `it is not installed where ${shortPath(dirname(path))} can import it`;
    return `${shortPath(path)} needs the package ${name} to run, and ${place}. Add ${name} to the project's dependencies, and install them.`;
  }
  return undefined;
}

const loaded = new Map<string, Promise<object>>();

/**
 * Loads the copy of a library that the migration at `path` would import. `Library` describes the exports that are
 * used. A CommonJS library may have them only under `default`.
 */
export async function importLibrary<Library>(specifier: string, path: string): Promise<Library> {
  const key = `${specifier}\0${dirname(path)}`;
  const loading = loaded.get(key) ?? importFrom(specifier, path);
  loaded.set(key, loading);
  try {
    return (await loading) as Library;
  } catch (cause) {
    loaded.delete(key);
    const problem = await missingLibrary([/^(@[^/]+\/)?[^/]+/.exec(specifier)?.[0] ?? specifier], path);
    throw new MigrateError("BAD_MIGRATION", problem ?? `${specifier} cannot be loaded: ${messageOf(cause)}`, { cause });
  }
}
