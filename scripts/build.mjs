// Writes everything in dist/ but the types, which tsc writes.
import { copyFileSync, mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buildCommand, buildLaunchers } from "./build/command.mjs";
import { buildLibrary } from "./build/library.mjs";
import { VENDORED } from "./build/shared.mjs";

/** Ships the licence of the package in the folder `from`, and `files`, which are its paths by their new names. */
function vendor(from, files = {}) {
  const to = join("dist/vendor", from.replace(/.*node_modules[\\/]/, ""));
  const licence = readdirSync(from).find((file) => /^(un)?licen[cs]e/i.test(file));
  mkdirSync(to, { recursive: true });
  for (const [copy, path] of Object.entries({ ...files, LICENSE: licence }))
    copyFileSync(join(from, path), join(to, copy));
}

rmSync("dist", { recursive: true, force: true });
const builds = await Promise.all([buildLibrary(), buildCommand(), ...buildLaunchers()]);

const modules = builds.flatMap(({ output }) => output).flatMap(({ moduleIds = [] }) => moduleIds);
const packages = modules.flatMap((id) => /.*node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+/.exec(id)?.[0] ?? []);
for (const folder of new Set(packages)) vendor(folder);
// The package takes 89 MB to install, of which two grammars of under 1 MB are used.
vendor("node_modules/node-sql-parser", { "mariadb.cjs": "build/mariadb.js", "mysql.cjs": "build/mysql.js" });
// Only tinyglobby's CommonJS build does without import.meta.url, and a bundler picks that build only for a require().
writeFileSync(join("dist", VENDORED.tinyglobby), 'module.exports = require("tinyglobby");\n');
