import { resolve } from "node:path";
import { build } from "rolldown";
import {
  ALIASES,
  builtInTemplates,
  INSTALLED,
  isPartOf,
  modulesAtStart,
  OUTPUT,
  VENDORED,
  vendoredPaths,
} from "./shared.mjs";
import { cheapSpreads } from "./spreads.mjs";

/** Builds the package's three entry points as ES modules, which an application's bundler can follow. */
export function buildLibrary() {
  const atStart = modulesAtStart(/src[\\/](index\.ts|api[\\/]testing\b)/);
  return build({
    input: { index: "src/index.ts", testing: "src/api/testing/index.ts", gis: "gis/index.ts" },
    platform: "node",
    plugins: [builtInTemplates, atStart.plugin, cheapSpreads],
    resolve: { alias: { ...ALIASES, "slinky-migrate/gis": resolve("gis/index.ts") } },
    external: (id) => id in VENDORED || isPartOf(INSTALLED, id),
    output: {
      ...OUTPUT,
      dir: "dist",
      paths: vendoredPaths("."),
      // The library must do without import.meta.url, which an application's CommonJS bundle lacks.
      polyfillRequire: false,
      chunkFileNames: "[name].part.js",
      codeSplitting: { groups: [{ name: "library", tags: ["$initial"], test: atStart.test }] },
    },
  });
}
