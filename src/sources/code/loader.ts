import { extname } from "node:path";
import type { Jiti } from "jiti";

let loader: Promise<Jiti> | undefined;

/**
 * jiti answers an import from `require.cache` if it can, with the bare exports. A CommonJS module would then have a
 * default export only for the first file that imports it. Each compiled file gets this function in place of jiti's own.
 * jiti's option `interopDefault` is no remedy, because it freezes the value of an `export let`.
 */
const IMPORT_WITH_DEFAULT = `
async function jitiImport(...request) {
  const exported = await module.require.import(...request);
  if (Object(exported) !== exported) return { default: exported };
  if ("default" in exported || exported.__esModule || exported[Symbol.toStringTag] === "Module") return exported;
  return new Proxy(exported, { get: (target, key) => (key === "default" ? target : target[key]) });
}`;

async function createLoader(): Promise<Jiti> {
  const [{ createJiti }, self] = await Promise.all([import("jiti"), import("../../index.js")]);
  // jiti's fallback for its cache is a folder that every user of the machine can write to.
  const options = { fsCache: false, interopDefault: false };
  const compiler = createJiti(import.meta.url, options);
  return createJiti(import.meta.url, {
    ...options,
    // User code imports the running copy of this package, which need not be installed in its project.
    virtualModules: { "slinky-migrate": self },
    transform: (file) => ({ code: compiler.transform(file) + IMPORT_WITH_DEFAULT }),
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
