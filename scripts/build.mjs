// Everything in dist/ but the types, which tsc writes.
import { copyFileSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { build } from "rolldown";
import manifest from "../package.json" with { type: "json" };

const ENTRY = /src[\\/](index\.ts|api[\\/]testing\b|cli[\\/](main|worker)\.ts)/;
/** What only the command's main thread needs. */
const TERMINAL = /src[\\/]cli[\\/](?!runs|stray-errors)|node_modules[\\/](commander|picocolors)\b/;
const REQUIRE = 'import Module$ from "node:module"; const require = Module$.createRequire(import.meta.url);';

/** The imports that lead to a file in dist/vendor. An application's bundler can follow them there. */
const VENDORED = {
  "node-sql-parser/build/mariadb.js": "./vendor/node-sql-parser/mariadb.cjs",
  "node-sql-parser/build/mysql.js": "./vendor/node-sql-parser/mysql.cjs",
  tinyglobby: "./vendor/tinyglobby.cjs",
};

const templates = Object.fromEntries(
  readdirSync("templates", { recursive: true })
    .filter((name) => statSync(join("templates", name)).isFile())
    .map((name) => [name.replaceAll("\\", "/"), readFileSync(join("templates", name), "utf8")]),
);
const builtInTemplates = {
  name: "built-in-templates",
  load: (id) => (id.endsWith("template-files.ts") ? `export const TEMPLATES = ${JSON.stringify(templates)};` : null),
};

/** The modules that an entry point other than slinky-migrate/gis loads at its start. */
const atStart = new Set();
const findAtStart = {
  name: "find-at-start",
  buildEnd() {
    for (const id of this.getModuleIds()) if (ENTRY.test(id) && this.getModuleInfo(id).isEntry) atStart.add(id);
    for (const id of atStart) for (const other of this.getModuleInfo(id)?.importedIds ?? []) atStart.add(other);
  },
};
const isShared = (id) => (atStart.has(id) || id.startsWith("\0")) && !ENTRY.test(id);

// Node takes half a millisecond to load a module, and several to find a package. So the source ships as a few files,
// with the small packages that every start needs inside them. What is imported on demand stays apart.
const installed = Object.keys({ ...manifest.dependencies, ...manifest.optionalDependencies });
const { output } = await build({
  input: {
    index: "src/index.ts",
    testing: "src/api/testing/index.ts",
    gis: "gis/index.ts",
    cli: "src/cli/main.ts",
    worker: "src/cli/worker.ts",
  },
  platform: "node",
  plugins: [builtInTemplates, findAtStart],
  resolve: {
    alias: {
      // jsonc-parser's main file is a UMD module, whose imports no bundler can follow.
      "jsonc-parser": "jsonc-parser/lib/esm/main.js",
      "slinky-migrate/gis": resolve("gis/index.ts"),
    },
  },
  external: (id) => id in VENDORED || installed.some((name) => id === name || id.startsWith(`${name}/`)),
  output: {
    dir: "dist",
    cleanDir: true,
    paths: VENDORED,
    // Only commander calls it. The library must do without import.meta.url, which an app's CommonJS bundle lacks.
    polyfillRequire: false,
    intro: ({ name }) => (name === "terminal" ? REQUIRE : ""),
    comments: false,
    // One character beyond Latin-1 would double the size of a whole file in memory.
    minify: { compress: false, mangle: false, codegen: { removeWhitespace: false, asciiOnly: true } },
    chunkFileNames: "[name].part.js",
    minifyInternalExports: false,
    codeSplitting: {
      groups: [
        { name: "library", tags: ["$initial"], test: (id) => isShared(id) && !TERMINAL.test(id) },
        { name: "terminal", tags: ["$initial"], test: isShared },
      ],
    },
  },
});

/** Ships a package's licence, and `files`, which are its paths by their new names. */
function vendor(name, files = {}) {
  const [from, to] = [join("node_modules", name), join("dist/vendor", name)];
  const licence = readdirSync(from).find((file) => /^licen[cs]e/i.test(file));
  mkdirSync(to, { recursive: true });
  for (const [copy, path] of Object.entries({ ...files, LICENSE: licence }))
    copyFileSync(join(from, path), join(to, copy));
}

const modules = output.flatMap(({ moduleIds = [] }) => moduleIds);
for (const name of new Set(
  modules.flatMap((id) => /.*node_modules[\\/]((?:@[^\\/]+[\\/])?[^\\/]+)/.exec(id)?.[1] ?? []),
))
  vendor(name);
// It takes 89 MB to install, of which two grammars of under 1 MB are used.
vendor("node-sql-parser", { "mariadb.cjs": "build/mariadb.js", "mysql.cjs": "build/mysql.js" });
// Only tinyglobby's CommonJS build does without import.meta.url, and a bundler picks that build only for a require().
writeFileSync(join("dist", VENDORED.tinyglobby), 'module.exports = require("tinyglobby");\n');
