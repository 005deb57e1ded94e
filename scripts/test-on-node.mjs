// Runs the tests on another release of Node: npm run test:node -- VERSION [vitest's arguments]
// Each release has a better-sqlite3 of its own, so they run in a copy of the checkout whose other packages are links.
import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync } from "node:fs";
import { createRequire } from "node:module";
import { homedir, tmpdir } from "node:os";
import { basename, delimiter, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

const DRIVER = "better-sqlite3";
const checkout = fileURLToPath(new URL("..", import.meta.url));
const [version = "", ...vitestArguments] = process.argv.slice(2);
if (!/^\d+(\.\d+){0,2}$/.test(version)) {
  process.stderr.write("Name a release of Node: npm run test:node -- 22 [vitest's arguments]\n");
  process.exit(2);
}

// Of this range npm takes the newest that supports the running Node, as it does for a user of the package.
const range = createRequire(import.meta.url)("../package.json").optionalDependencies[DRIVER];
const cache = process.env.XDG_CACHE_HOME || join(homedir(), ".cache");
const kit = join(cache, "slinky-migrate", `node-${version}-${DRIVER}-${range.match(/[\d.]+/g).join("-")}`);
const bin = join(kit, "node/bin");
const node = join(bin, "node");
const driver = join(kit, "driver/node_modules", DRIVER);
const env = {
  TEST_RUNTIMES: join(checkout, "test/runtimes"),
  ...process.env,
  PATH: [bin, process.env.PATH].join(delimiter),
};

if (spawnSync(node, ["--eval", 'new (require(process.argv[1]))(":memory:")', driver]).status !== 0) {
  rmSync(kit, { recursive: true, force: true });
  const channel = ["--override-channels", "--channel", "conda-forge"];
  execFileSync("micromamba", ["create", "--yes", "--prefix", dirname(bin), ...channel, `nodejs=${version}`], {
    stdio: "inherit",
  });
  const cwd = join(kit, "driver");
  mkdirSync(cwd);
  // The package has Node's headers too, for when no build of the driver can be downloaded.
  const building = { ...env, npm_config_nodedir: dirname(bin) };
  execFileSync("npm", ["install", `${DRIVER}@${range}`, "--prefix", cwd], { cwd, env: building, stdio: "inherit" });
}

const copy = mkdtempSync(join(tmpdir(), `slinky-node-${version}-`));
try {
  cpSync(checkout, copy, { recursive: true, filter: (path) => !["node_modules", ".git"].includes(basename(path)) });
  mkdirSync(join(copy, "node_modules"));
  for (const name of readdirSync(join(checkout, "node_modules")).filter((name) => !name.startsWith(".vite"))) {
    symlinkSync(name === DRIVER ? driver : join(checkout, "node_modules", name), join(copy, "node_modules", name));
  }
  const versions = `"Node " + process.versions.node + ", ${DRIVER} " + require("${DRIVER}/package.json").version`;
  execFileSync(node, ["--print", versions], { cwd: copy, stdio: "inherit" });
  const vitest = ["node_modules/vitest/vitest.mjs", "run", ...vitestArguments];
  process.exitCode = spawnSync(node, vitest, { cwd: copy, env, stdio: "inherit" }).status ?? 1;
} finally {
  rmSync(copy, { recursive: true, force: true });
}
