import { isBuiltin } from "node:module";
import { extname } from "node:path";
import type { Jiti } from "jiti";

// The compiler takes longer to load than most runs take, so this file imports it only when there is code to run.

const packages: Record<string, object> = {};
let runtime: Promise<Jiti> | undefined;

/**
 * Tells the loader what users' code gets when it imports "slinky-migrate": the running copy of this package, which
 * need not be installed in their project. The package's entry point calls this function.
 */
export function providePackage(library: object): void {
  packages["slinky-migrate"] = library;
}

/** Says whether any of the user's code has been loaded. The command's build chooses its drivers by this. */
export function hasLoadedCode(): boolean {
  return runtime !== undefined;
}

function startRuntime(): Promise<Jiti> {
  runtime ??= import("./compiler.js").then(({ createRuntime }) => createRuntime(packages));
  return runtime;
}

/** Runs `text` as the TypeScript or JavaScript module at `path`, so that what runs is what was checksummed. */
export async function evaluate(path: string, text: string): Promise<object> {
  const options = { filename: path, ext: extname(path), async: true, forceTranspile: true, cache: {} };
  return Object(await (await startRuntime()).evalModule(text, options));
}

/** Imports a package or a path as the file `from` would. */
export async function importFrom(specifier: string, from: string): Promise<object> {
  const jiti = await startRuntime();
  return Object(await jiti.import(jiti.esmResolve(specifier, { parentURL: from })));
}

/**
 * Resolves to the path of the file that `specifier` names in the file `from`. Resolves to nothing if it is missing or
 * built in.
 */
export async function resolveImport(specifier: string, from: string): Promise<string | undefined> {
  return isBuiltin(specifier) ? undefined : (await import("./compiler.js")).resolveFrom(specifier, from);
}
