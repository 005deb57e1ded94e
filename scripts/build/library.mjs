import { resolve } from "node:path";
import { bundle } from "./shared.mjs";

/** Builds the package's three entry points as ES modules, which an application's bundler can follow. */
export function buildLibrary() {
  return bundle({
    input: { index: "src/index.ts", testing: "src/api/testing/index.ts", gis: "gis/index.ts" },
    start: { name: "library", entries: /src[\\/](index\.ts|api[\\/]testing\b)/ },
    dist: ".",
    alias: { "slinky-migrate/gis": resolve("gis/index.ts") },
    output: {
      dir: "dist",
      // The library must do without import.meta.url, which an application's CommonJS bundle lacks.
      polyfillRequire: false,
      chunkFileNames: "[name].part.js",
    },
  });
}
