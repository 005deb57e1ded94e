import { resolve } from "node:path";
import { fileURLToPath } from "node:url";

const FOLDER = process.env.TEST_RUNTIMES ?? fileURLToPath(new URL("../runtimes", import.meta.url));
const installed = (path: string) => resolve(FOLDER, "node_modules", path);

/** Where test/runtimes installs each program. A test takes the path from `available.runtimes`, which has those that exist. */
export const RUNTIMES = {
  node22: installed("node/bin/node"),
  /** Node 22.13, the first release with node:sqlite. */
  oldestNode22: installed("oldest-node/bin/node"),
  bun: installed(".bin/bun"),
  deno: installed(".bin/deno"),
  pnpm: installed(".bin/pnpm"),
  /** These two are the folders of their packages. */
  betterSqlite13: installed("better-sqlite3"),
  jest: installed("jest"),
};

/** Whether the Node that runs the tests has a SQLite of its own, so that a missing better-sqlite3 is no error. */
export const HAS_NODE_SQLITE = Number.parseInt(process.versions.node, 10) >= 22;

export type Runtime = keyof typeof RUNTIMES;

/** The start of a command that runs a script. Deno has to be told to allow everything and to use node_modules as it is. */
export function commandOf(runtime: Runtime): string[] {
  const flags = runtime === "deno" ? ["run", "--allow-all", "--no-lock", "--node-modules-dir=manual"] : [];
  return [RUNTIMES[runtime], ...flags];
}
