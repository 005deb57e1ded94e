import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import type { Jiti } from "jiti";

/** jiti leaves JavaScript files to Node's `import`, which never forgets one. So jiti has to compile these from now on. */
const forgottenScripts = new Set<string>();

/** Makes the next import of the file at `path` by users' code run that file anew. */
export function forgetModule(path: string): void {
  delete createRequire(path).cache[path];
  if (/\.[cm]?js$/.test(path)) forgottenScripts.add(path);
}

/** Imports as `jiti.import` does, but never gives the copy of a module that `forgetModule` has discarded. */
export async function importCurrent(jiti: Jiti, specifier: string): Promise<unknown> {
  const url = forgottenScripts.size > 0 ? jiti.esmResolve(specifier, { try: true }) : undefined;
  const filename = url?.startsWith("file:") ? fileURLToPath(url) : undefined;
  if (!filename || !forgottenScripts.has(filename)) return jiti.import(specifier);
  const loaded = jiti.cache[filename];
  if (loaded) return loaded.exports;
  return jiti.evalModule(readFileSync(filename, "utf8"), { filename, async: true, forceTranspile: true });
}
