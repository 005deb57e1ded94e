import { build } from "rolldown";
import manifest from "../../package.json" with { type: "json" };
import { installedDriversForCode } from "./drivers.mjs";
import { bundle, OUTPUT } from "./shared.mjs";

/** Finding and compiling the files of these packages takes longer than a short run, so the command has its own copies. */
const BUILT_IN = ["postgres", "mysql2", "iconv-lite", "dotenv"];
const GIS = /(^slinky-migrate\/gis|\/gis\/index\.js)$/;

/** The command loads slinky-migrate/gis from the library's build, as a migration that imports it does. */
const gisFromLibrary = {
  name: "gis-from-library",
  resolveId: (id) => (GIS.test(id) ? { id: "slinky-migrate/gis", external: true } : null),
};

/** Each of these modules of Node takes a millisecond or more to load, and most runs call nothing of it. */
const RARELY_USED = /^(?:node:)?(child_process|tls|worker_threads|zlib)$/;
const LAZY = "\0lazy:";

const lazyBuiltIns = {
  name: "lazy-built-ins",
  resolveId(id, importer) {
    const name = RARELY_USED.exec(id)?.[1];
    return name && !importer?.startsWith(LAZY) ? LAZY + name : null;
  },
  load(id) {
    if (!id.startsWith(LAZY)) return null;
    const get = `(_, key) => (key === "__esModule" ? undefined : require("node:${id.slice(LAZY.length)}")[key])`;
    // The bundler copies a module's own properties at once, and leaves its prototype alone.
    return `module.exports = Object.create(new Proxy({}, { get: ${get} }));`;
  },
};

const builtInVersion = {
  name: "built-in-version",
  load: (id) =>
    /cli[\\/]version\.ts$/.test(id) ? `export const VERSION = ${JSON.stringify(manifest.version)};` : null,
};

/** Builds the command as CommonJS files. src/cli/launcher says why, and loads them. */
export function buildCommand() {
  return bundle({
    input: { main: "src/cli/main.ts", worker: "src/cli/worker.ts" },
    start: { name: "core", entries: /src[\\/]cli[\\/](main|worker)\.ts/ },
    builtIn: BUILT_IN,
    dist: "..",
    plugins: [builtInVersion, gisFromLibrary, installedDriversForCode, lazyBuiltIns],
    // The global `performance` takes milliseconds to load, and this clock is as steady.
    transform: { define: { "performance.now": "(() => process.uptime() * 1000)" } },
    output: {
      dir: "dist/command",
      format: "cjs",
      strict: true,
      // Code that comes from V8's cache cannot call import(). Every supported Node can require() an ES module.
      dynamicImportInCjs: false,
      // jiti/static, which is for bundles, can only be imported.
      paths: { "jiti/static": "jiti" },
      entryFileNames: "[name].cjs",
      chunkFileNames: "[name].part.cjs",
    },
  });
}

/**
 * Builds the small files that start the command's build. Node starts sooner on CommonJS, so `bin` names bin.cjs.
 * Scripts that name the command by its path use cli.js.
 */
export function buildLaunchers() {
  const entries = { "bin.cjs": "cli", "cli.js": "cli", "worker.cjs": "worker" };
  return Object.entries(entries).map(([file, name]) =>
    build({
      input: `src/cli/launcher/${name}.ts`,
      platform: "node",
      plugins: [builtInVersion],
      output: { ...OUTPUT, file: `dist/${file}`, format: file.endsWith(".cjs") ? "cjs" : "esm", strict: true },
    }),
  );
}
