// What the builds of the library and of the command have in common.
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { build } from "rolldown";
import manifest from "../../package.json" with { type: "json" };
import { cheapSpreads } from "./spreads.mjs";

/** The packages that are installed beside this one. Whatever else the source imports is built in. */
const INSTALLED = Object.keys({ ...manifest.dependencies, ...manifest.optionalDependencies });

const isPartOf = (packages, id) => packages.some((name) => id === name || id.startsWith(`${name}/`));

/** The imports that lead to a file in dist/vendor. An application's bundler can follow them there. */
export const VENDORED = {
  "node-sql-parser/build/mariadb.js": "vendor/node-sql-parser/mariadb.cjs",
  "node-sql-parser/build/mysql.js": "vendor/node-sql-parser/mysql.cjs",
  tinyglobby: "vendor/tinyglobby.cjs",
};

/** Returns the paths of the vendored files, as seen from a folder whose path to dist is `dist`. */
const vendoredPaths = (dist) =>
  Object.fromEntries(Object.entries(VENDORED).map(([id, path]) => [id, `${dist}/${path}`]));

/** jsonc-parser's main file is a UMD module, whose imports no bundler can follow. */
const ALIASES = { "jsonc-parser": "jsonc-parser/lib/esm/main.js" };

export const OUTPUT = {
  comments: false,
  // One character beyond Latin-1 would double the size of a whole file in memory.
  minify: { compress: false, mangle: false, codegen: { removeWhitespace: false, asciiOnly: true } },
  minifyInternalExports: false,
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

/**
 * Returns a plugin, and a test that is true of the modules that the `entries` load at their start. Each file takes time
 * to load, so those modules ship as one file. What is imported on demand stays apart.
 */
function modulesAtStart(entries) {
  const atStart = new Set();
  return {
    plugin: {
      name: "modules-at-start",
      buildEnd() {
        for (const id of this.getModuleIds()) if (entries.test(id) && this.getModuleInfo(id).isEntry) atStart.add(id);
        for (const id of atStart) for (const other of this.getModuleInfo(id)?.importedIds ?? []) atStart.add(other);
      },
    },
    test: (id) => (atStart.has(id) || id.startsWith("\0")) && !entries.test(id),
  };
}

/**
 * Bundles the source. `start` names the file that holds what the matching entries load at their start, `builtIn` lists
 * the installed packages to copy in all the same, and `dist` is the path from the output's folder to dist.
 */
export function bundle({ start, builtIn = [], dist, plugins = [], alias = {}, output, ...options }) {
  const atStart = modulesAtStart(start.entries);
  const external = INSTALLED.filter((name) => !builtIn.includes(name));
  return build({
    ...options,
    platform: "node",
    plugins: [builtInTemplates, ...plugins, atStart.plugin, cheapSpreads],
    resolve: { alias: { ...ALIASES, ...alias } },
    external: (id) => id in VENDORED || isPartOf(external, id),
    output: {
      ...OUTPUT,
      ...output,
      paths: { ...vendoredPaths(dist), ...output.paths },
      codeSplitting: { groups: [{ name: start.name, tags: ["$initial"], test: atStart.test }] },
    },
  });
}
