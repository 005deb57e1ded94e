import { execFileSync } from "node:child_process";
import { chmodSync, cpSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import manifest from "../../package.json" with { type: "json" };
import { startProgram } from "./cli.js";
import { folderWith, write } from "./files.js";

export const CHECKOUT = fileURLToPath(new URL("../..", import.meta.url));

let packed: { path: string }[] | undefined;

/** Asked of a copy without scripts: npm 10 runs `prepare` even with --ignore-scripts, and other tests are using dist/. */
function packedFiles() {
  const cwd = folderWith({});
  cpSync(CHECKOUT, cwd, { recursive: true, filter: (path) => !["node_modules", ".git"].includes(basename(path)) });
  write(cwd, { "package.json": JSON.stringify({ ...manifest, scripts: {} }) });
  return JSON.parse(execFileSync("npm", ["pack", "--dry-run", "--json"], { cwd, encoding: "utf8" }))[0].files;
}

function linkAt(path: string, target: string) {
  mkdirSync(dirname(path), { recursive: true });
  symlinkSync(target, path);
}

/** Gives the project in `root` the checkout's copy of these packages. */
export function link(root: string, ...names: string[]) {
  for (const name of names) linkAt(join(root, "node_modules", name), join(CHECKOUT, "node_modules", name));
}

/** As `npm install --omit=optional` of the packed file would, without a registry. */
export function install(root: string) {
  packed ??= packedFiles();
  const installed = join(root, "node_modules", manifest.name);
  for (const { path } of packed) cpSync(join(CHECKOUT, path), join(installed, path));
  for (const [name, path] of Object.entries(manifest.bin)) {
    linkAt(join(root, "node_modules/.bin", name), join(installed, path));
    chmodSync(join(installed, path), 0o755);
  }
  link(root, ...Object.keys(manifest.dependencies));
}

/** Runs a program that finds no package but those of its own project. */
export function runIn(root: string, [program, ...args]: string[], env: Record<string, string> = {}) {
  return startProgram(program, args, root, { NODE_PATH: "", ...env }).ended;
}

/** The texts of a page's code blocks in this language. */
export function codeBlocks(page: string, language: string) {
  const blocks = readFileSync(join(CHECKOUT, page), "utf8").matchAll(/^```(\w*)[^\n]*\n(.*?)^```$/gms);
  return [...blocks].flatMap(([, tag, text]) => (tag === language ? [text] : []));
}
