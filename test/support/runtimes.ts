import { resolve } from "node:path";
import { fileURLToPath } from "node:url";

const FOLDER = process.env.TEST_RUNTIMES ?? fileURLToPath(new URL("../runtimes", import.meta.url));
const installed = (path: string) => resolve(FOLDER, "node_modules", path);
const PROGRAMS = process.env.TEST_PROGRAMS ?? "/var/tmp/slinky-migrate-programs";
const fromCondaForge = (name: string, program: string) => resolve(PROGRAMS, name, "bin", program);

/** These programs are the only ones that CI may lack, since it takes micromamba to install them. */
export const CONDA_FORGE = {
  node22: fromCondaForge("nodejs-22", "node"),
  /** Node 22.13, the first release with node:sqlite. */
  oldestNode22: fromCondaForge("nodejs-22.13", "node"),
  initdb18: fromCondaForge("postgresql-18", "initdb"),
  pgDump18: fromCondaForge("postgresql-18", "pg_dump"),
};

/** Where test/runtimes/install puts each program. A test takes the path from `available.runtimes`, which has those that exist. */
export const RUNTIMES = {
  ...CONDA_FORGE,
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
