import { realpathSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { globSync } from "tinyglobby";
import { DatabaseError, MigrateError, messageOf } from "../../../src/errors.js";
import { statOf } from "../../../src/text/find-file.js";
import { packageManager } from "../../package-manager.js";
import type { PGlite } from "../drivers/pglite.js";

const PACKAGE = "@electric-sql/pglite";

interface Exports {
  PGlite: { create(options: { dataDir?: string; loadDataDir?: Blob; extensions?: object }): Promise<PGlite> };
}

/** The project's own copy of PGlite. A data folder opens only in the major release of PostgreSQL that made it. */
export interface InstalledPGlite {
  version: string;
  /** Starts an instance on a folder that holds a database. */
  open(folder: string): Promise<PGlite>;
  /** Starts an instance on a new database, in a folder that is empty or else in memory. */
  create(folder?: string): Promise<PGlite>;
}

const loaded = new Map<string, InstalledPGlite>();

/** Loads PGlite from the project's packages, since this package may be installed elsewhere, as it is by npx. */
export function loadPGlite(root: string = process.cwd()): InstalledPGlite {
  const [, script = ""] = process.argv;
  for (const folder of [root, process.cwd(), ...(statOf(script) ? [dirname(realpathSync(script))] : [])]) {
    const require = createRequire(join(folder, "package.json"));
    const modules = require.resolve.paths(PACKAGE) ?? [];
    const main = tryToResolve(require);
    if (!main) continue;
    const installed = loaded.get(main) ?? {
      version: String(require(join(dirname(main), "../package.json")).version),
      ...starter(require(main), extensionsOf(main, modules)),
    };
    loaded.set(main, installed);
    return installed;
  }
  const manager = packageManager(root);
  const install = manager === "npm" ? "npm install --save-dev" : `${manager} add -D`;
  const problem = `PGlite is not installed in ${root}.`;
  throw new MigrateError("MISSING_DRIVER", `${problem} Run: ${install} ${PACKAGE}`);
}

function tryToResolve(require: NodeJS.Require): string | undefined {
  try {
    return require.resolve(PACKAGE);
  } catch {
    return undefined;
  }
}

/**
 * PGlite can create only the extensions that it was started with, so it gets all that it ships, and those of packages
 * such as @electric-sql/pglite-pgvector. They go as bare archives, since their modules may rewrite postgresql.conf.
 */
function extensionsOf(main: string, modules: readonly string[]): Record<string, URL> {
  const inPackages = modules
    .toReversed()
    .flatMap((folder) => archivesIn(join(folder, "@electric-sql"), "pglite-*/dist/"));
  // Of two archives with one name, the later is the nearer to the project.
  const archives = [...inPackages, ...archivesIn(dirname(main), "")];
  return Object.fromEntries(archives.map((path) => [basename(path, ".tar.gz"), pathToFileURL(path)]));
}

function archivesIn(folder: string, prefix: string): string[] {
  return statOf(folder) ? globSync(`${prefix}*.tar.gz`, { cwd: folder, absolute: true }) : [];
}

function starter({ PGlite }: Exports, extensions: object): Omit<InstalledPGlite, "version"> {
  /** Making a database takes seconds, and a command may need several. So each is a copy of the first. */
  let blank: Blob | undefined;
  const start = (options: { dataDir?: string; loadDataDir?: Blob }): Promise<PGlite> =>
    PGlite.create({ ...options, extensions }).catch((error: unknown) => {
      throw new DatabaseError(`PGlite did not start: ${messageOf(error)}`);
    });
  return {
    open: (dataDir) => start({ dataDir }),
    async create(dataDir) {
      const pglite = await start({ dataDir, loadDataDir: blank });
      if (dataDir === undefined) blank ??= await pglite.dumpDataDir("none");
      return pglite;
    },
  };
}
