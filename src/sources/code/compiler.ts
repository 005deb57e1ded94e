import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import type { Jiti, TransformOptions } from "jiti";
import { type ImportFunctions, importFunctionsFor } from "./imports.js";

/** The virtual module from which each compiled file gets its import functions. */
const IMPORTS = "slinky-migrate:imports";
const GIS = "slinky-migrate/gis";

/** jiti's fallback for its cache is a folder that every user of the machine can write to. */
const OPTIONS = { fsCache: false, interopDefault: false };

/**
 * jiti's main entry finds its compiler through import.meta.url, which leads nowhere in an application's bundle. The
 * import is dynamic so that a bundle which leaves jiti out still starts.
 */
const importJiti = (): Promise<typeof import("jiti/static")> => import("jiti/static");

/** Creates the jiti instance that compiles and runs users' code. `packages` are served to that code by name. */
export async function createRuntime(packages: Record<string, object>): Promise<Jiti> {
  const { createJiti } = await importJiti();
  // In a CommonJS bundle the URL is undefined, and jiti starts from the working directory.
  const compiler = createJiti(import.meta.url, OPTIONS);
  return createJiti(import.meta.url, {
    ...OPTIONS,
    virtualModules: {
      ...packages,
      [IMPORTS]: (jiti: Jiti, file: string) => withGis(importFunctionsFor(jiti, file), file),
    },
    transform: (file) => ({ code: withOurImports(withDecoratedFields(compiler.transform(file)), file) }),
  });
}

/** Serves the running copy of "slinky-migrate/gis", which is loaded only if users' code imports it. */
function withGis(functions: ImportFunctions, file: string): ImportFunctions {
  // `require` cannot wait for an import, so it asks Node for this package's own file. A CommonJS bundle has no URL.
  const require = (specifier: string): unknown =>
    (specifier === GIS ? createRequire(import.meta.url ?? file) : functions.require)(specifier);
  return {
    ...functions,
    require: Object.assign(require, functions.require),
    jitiImport: (specifier) => (specifier === GIS ? import("slinky-migrate/gis") : functions.jitiImport(specifier)),
  };
}

/** Resolves to the path of the file that `specifier` names in the file `from`, if there is one. */
export async function resolveFrom(specifier: string, from: string): Promise<string | undefined> {
  const { createJiti } = await importJiti();
  try {
    return fileURLToPath(importFunctionsFor(createJiti(from, OPTIONS), from).jitiESMResolve(specifier));
  } catch {
    // Running the file reports an import that is missing.
    return undefined;
  }
}

/**
 * jiti gives each decorated field, such as a column of a TypeORM entity, an initial value that throws. This function
 * declares Babel's helper a second time, so that the field gets the value that its source gives it.
 */
function withDecoratedFields(code: string): string {
  if (!code.includes("function _initializerWarningHelper(")) return code;
  return `${code}\nfunction _initializerWarningHelper(field, owner) { return field?.initializer?.call(owner); }`;
}

/** Nests compiled code in a function whose parameters hide jiti's own. No line moves, so stack traces stay right. */
function withOurImports(code: string, { async }: TransformOptions): string {
  const head = `${async ? "async " : ""}function (require, jitiImport, jitiESMResolve)`;
  const functions = `require("${IMPORTS}")(require, __filename)`;
  const call = `(run, it) => run(it.require, it.jitiImport, it.jitiESMResolve)`;
  return `return (${call})(${head} { ${code}\n}, ${functions});`;
}
