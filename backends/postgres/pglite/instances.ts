import { readFileSync, realpathSync } from "node:fs";
import { join } from "node:path";
import type { ConnectOptions } from "../../../src/engine/backend.js";
import { DatabaseError, messageOf } from "../../../src/errors.js";
import { statOf } from "../../../src/text/find-file.js";
import { takeTurn } from "../../turns.js";
import type { PGlite } from "../drivers/pglite.js";
import type { Values } from "../session.js";
import { createFolder, holdsDatabase } from "./folder.js";
import { lockFolder } from "./lock.js";
import { type InstalledPGlite, loadPGlite } from "./package.js";
import { MEMORY } from "./url.js";

/** A running PGlite that one connection has to itself. */
export interface Instance {
  pglite: PGlite;
  /** The settings that the connection begins with. */
  settings?: Values;
  release(): Promise<void>;
}

/** The scratch databases that are running, by name. No user's URL can have such a name, since it is no absolute path. */
export const scratchInstances = new Map<string, Pick<Instance, "pglite" | "settings">>();

const locations = new WeakMap<object, string>();

/** Returns the name or the real path of the database that an instance of ours runs on. */
export function locationOf(pglite: unknown): string {
  return locations.get(Object(pglite)) ?? MEMORY;
}

/** Gets the instance for a URL's `database`. A reader creates nothing: for it, a missing database is an empty one. */
export async function openInstance(database: string, options: ConnectOptions): Promise<Instance> {
  const scratch = scratchInstances.get(database);
  if (scratch) return reuse(database, scratch);
  const installed = loadPGlite(options.root);
  const isMissing = database !== MEMORY && !holdsDatabase(database);
  if (isMissing && options.mustExist) throw new Error("there is no PGlite database in that folder.");
  if (database !== MEMORY && !(isMissing && options.readOnly)) return openFolder(database, installed, options);
  const pglite = await installed.create();
  return { pglite, release: () => pglite.close() };
}

/** A scratch database outlives its connections, each of which finds the one session as good as new. */
async function reuse(name: string, scratch: Pick<Instance, "pglite" | "settings">): Promise<Instance> {
  const { pglite } = scratch;
  const endTurn = await takeTurn(pglite);
  locations.set(pglite, name);
  async function release(): Promise<void> {
    try {
      for (const statement of ["ROLLBACK", "DISCARD ALL"]) await pglite.exec(statement);
    } finally {
      endTurn();
    }
  }
  return { ...scratch, release };
}

async function openFolder(folder: string, installed: InstalledPGlite, options: ConnectOptions): Promise<Instance> {
  if (!statOf(folder)) await createFolder(folder, async (draft) => (await installed.create(draft)).close());
  const unlock = await lockFolder(folder, options);
  try {
    // An empty folder may be a mount point, so it is filled where it is.
    const pglite = await (holdsDatabase(folder) ? reopen(folder, installed) : installed.create(folder));
    locations.set(pglite, realpathSync(folder));
    return { pglite, release: () => pglite.close().finally(unlock) };
  } catch (error) {
    unlock();
    throw error;
  }
}

function reopen(folder: string, installed: InstalledPGlite): Promise<PGlite> {
  return installed.open(folder).catch((error: unknown) => {
    const release = readFileSync(join(folder, "PG_VERSION"), "utf8").trim();
    const hint = `The folder was made by PostgreSQL ${release}. Only a release of PGlite that is built on the same PostgreSQL release can open the folder.`;
    throw new DatabaseError(messageOf(error), { hint });
  });
}
