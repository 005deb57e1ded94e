import { isBuiltin } from "node:module";
import { fileURLToPath } from "node:url";
import type { Jiti } from "jiti";
import { shortPath } from "../../text/phrases.js";
import { importCurrent } from "./reload.js";
import { type PathMapping, pathMappingFor } from "./tsconfig-paths.js";

/** Relative and absolute paths, and URLs such as `node:fs` and `bun:sqlite`. A tsconfig has no say in these. */
const NOT_MAPPED = /^(\.\.?([\\/]|$)|\/|(node|bun|file|data|npm|jsr|https?):|[A-Za-z]:[\\/])/;
const DECLARATION = /\.d\.[cm]?ts$/;

/** The functions through which a compiled file imports. The names are the ones that jiti's compiler writes. */
export interface ImportFunctions {
  require(specifier: string): unknown;
  jitiImport(specifier: string): Promise<unknown>;
  /** Stands for `import.meta.resolve`. */
  jitiESMResolve(specifier: string, parentUrl?: string): string;
}

/** Wraps the jiti instance of one file, so that the file's imports follow the `paths` of its own tsconfig. */
export function importFunctionsFor(jiti: Jiti, file: string): ImportFunctions {
  let mapping: PathMapping | undefined;

  function mapped(specifier: string): string {
    if (NOT_MAPPED.test(specifier) || isBuiltin(specifier)) return specifier;
    if (Object.hasOwn(jiti.options.virtualModules ?? {}, specifier)) return specifier;
    mapping ??= pathMappingFor(file);
    return throughMapping(specifier, mapping, jiti);
  }

  const resolve = (specifier: string, options?: object): string => jiti.resolve(mapped(specifier), options);
  return {
    require: Object.assign((specifier: string) => jiti(mapped(specifier)), jiti, {
      resolve: Object.assign(resolve, jiti.resolve),
    }),
    jitiImport: async (specifier) => withDefaultExport(await importCurrent(jiti, mapped(specifier))),
    jitiESMResolve: (specifier, parentUrl) => jiti.esmResolve(mapped(specifier), parentUrl),
  };
}

/** As in TypeScript, the first target that exists wins, and an installed package comes after all of them. */
function throughMapping(specifier: string, { tsconfig, candidatesFor, problems }: PathMapping, jiti: Jiti): string {
  const candidates = candidatesFor(specifier).filter((candidate) => !DECLARATION.test(candidate));
  for (const candidate of candidates) {
    const url = jiti.esmResolve(candidate, { try: true });
    // Node would take knex.json for "knex", where TypeScript goes on to the package.
    if (url && (!url.endsWith(".json") || candidate.endsWith(".json"))) return fileURLToPath(url);
  }
  if (candidates.length + problems.length === 0 || jiti.esmResolve(specifier, { try: true })) return specifier;
  const places = candidates.map(shortPath).join(" or ");
  const lines = [
    `Cannot find module '${specifier}'. It is not an installed package.`,
    ...(tsconfig && places ? [`${shortPath(tsconfig)} maps that name to ${places}, where there is no such file.`] : []),
    ...problems.map((problem) => `The module may be an alias in the paths of a tsconfig, but ${problem}`),
  ];
  // Code that tries an optional import tests for this code.
  throw Object.assign(new Error(lines.join("\n")), { code: "MODULE_NOT_FOUND" });
}

/**
 * jiti answers an import from `require.cache` if it can, with the bare exports. A CommonJS module would then have a
 * default export only for the first file that imports it. jiti's option `interopDefault` is no remedy, because it
 * freezes the value of an `export let`.
 */
function withDefaultExport(exported: unknown): unknown {
  const module: Record<PropertyKey, unknown> = Object(exported);
  if (module !== exported) return { default: exported };
  if ("default" in module || module.__esModule || module[Symbol.toStringTag] === "Module") return module;
  return new Proxy(module, { get: (target, key) => (key === "default" ? target : target[key]) });
}
