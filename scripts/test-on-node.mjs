// Runs the tests on another release of Node: npm run test:node -- VERSION [vitest's arguments]
// better-sqlite3 needs a build for each release, so they run in a copy of the checkout whose other packages are links.
import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { homedir, tmpdir } from "node:os";
import { basename, delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";

const DRIVER = "better-sqlite3";
const checkout = fileURLToPath(new URL("..", import.meta.url));
const [version = "", ...vitestArguments] = process.argv.slice(2);
if (!/^\d+(\.\d+){0,2}$/.test(version)) {
  process.stderr.write("Name a release of Node: npm run test:node -- 22 [vitest's arguments]\n");
  process.exit(2);
}

const driverVersion = createRequire(import.meta.url)(`${DRIVER}/package.json`).version;
const cache = process.env.XDG_CACHE_HOME || join(homedir(), ".cache");
const kit = join(cache, "slinky-migrate", `node-${version}-${DRIVER}-${driverVersion}`);
const node = join(kit, "node_modules/node/bin/node");
const env = { ...process.env, PATH: [join(kit, "node_modules/node/bin"), process.env.PATH].join(delimiter) };

function install() {
  rmSync(kit, { recursive: true, force: true });
  mkdirSync(kit, { recursive: true });
  writeFileSync(join(kit, "package.json"), '{ "private": true }\n');
  const npm = (args, options) =>
    execFileSync("npm", [...args, "--prefix", kit], { cwd: kit, stdio: "inherit", ...options });
  npm(["install", `node@${version}`]);
  // The package of the binary has its headers too, for when no build of the driver can be downloaded.
  const packages = join(kit, "node_modules/node/node_modules");
  const nodedir = readdirSync(packages)
    .map((name) => join(packages, name))
    .find((folder) => existsSync(join(folder, "include")));
  // It lacks the compiler's settings that node-gyp expects beside them.
  const configurations = { Debug: {}, Release: { cflags: ["-O2"] } };
  const defaults = { configurations, cflags: ["-pthread"], cflags_cc: ["-fno-rtti", "-fno-exceptions"] };
  writeFileSync(join(nodedir, "common.gypi"), JSON.stringify({ target_defaults: defaults }));
  npm(["install", `${DRIVER}@${driverVersion}`], { env: { ...env, npm_config_nodedir: nodedir } });
}

if (spawnSync(node, ["--eval", `new (require("${DRIVER}"))(":memory:")`], { cwd: kit }).status !== 0) install();

const copy = mkdtempSync(join(tmpdir(), `slinky-node-${version}-`));
try {
  cpSync(checkout, copy, { recursive: true, filter: (path) => !["node_modules", ".git"].includes(basename(path)) });
  mkdirSync(join(copy, "node_modules"));
  for (const name of readdirSync(join(checkout, "node_modules")).filter((name) => !name.startsWith(".vite"))) {
    symlinkSync(join(name === DRIVER ? kit : checkout, "node_modules", name), join(copy, "node_modules", name));
  }
  execFileSync(node, ["--print", '"Node " + process.versions.node'], { stdio: "inherit" });
  const vitest = ["node_modules/vitest/vitest.mjs", "run", ...vitestArguments];
  process.exitCode = spawnSync(node, vitest, { cwd: copy, env, stdio: "inherit" }).status ?? 1;
} finally {
  rmSync(copy, { recursive: true, force: true });
}
