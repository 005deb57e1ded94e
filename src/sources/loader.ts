import { extname } from "node:path";
import type { Jiti } from "jiti";

let loader: Promise<Jiti> | undefined;

async function createLoader(): Promise<Jiti> {
  const [{ createJiti }, self] = await Promise.all([import("jiti"), import("../index.js")]);
  return createJiti(import.meta.url, {
    // User code imports the running copy of this package, which need not be installed in its project.
    virtualModules: { "slinky-migrate": self },
    // jiti's fallback is a folder that every user of the machine can write to.
    fsCache: false,
    interopDefault: false,
  });
}

/** Runs `text` as the TypeScript or JavaScript module at `path`, so that what runs is what was checksummed. */
export async function evaluate(path: string, text: string): Promise<object> {
  loader ??= createLoader();
  const options = { filename: path, ext: extname(path), async: true, forceTranspile: true, cache: {} };
  return Object(await (await loader).evalModule(text, options));
}

/** Imports a package or a path as the file `from` would. */
export async function importFrom(specifier: string, from: string): Promise<object> {
  loader ??= createLoader();
  const jiti = await loader;
  return Object(await jiti.import(jiti.esmResolve(specifier, { parentURL: from })));
}
