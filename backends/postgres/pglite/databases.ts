import { cpSync, mkdirSync, readdirSync, rmdirSync, rmSync } from "node:fs";
import { basename, join } from "node:path";
import type { DatabaseLocation, Databases } from "../../../src/engine/toolkit.js";
import { MigrateError, onFiles } from "../../../src/errors.js";
import { databases as onServers } from "../tools/databases.js";
import { createFolder, holdsDatabase } from "./folder.js";
import { locationOf } from "./instances.js";
import { isLockEntry, lockFolder } from "./lock.js";
import { MEMORY } from "./url.js";

const LOCK_TIMEOUT_MS = 10_000;

/** A PGlite database is a folder. */
export const databases: Databases = {
  areFiles: true,
  async create(location) {
    const folder = folderOf(location);
    if (holdsDatabase(folder)) throw exists(folder);
    onFiles(`create ${folder}`, () => mkdirSync(folder, { recursive: true }));
    await location.using(async () => {});
  },
  async clone(location, source) {
    const folder = folderOf(location);
    if (holdsDatabase(folder)) throw exists(folder);
    const filter = (path: string): boolean => !isLockEntry(basename(path));
    const copy = (draft: string): void =>
      onFiles(`copy ${source}`, () => cpSync(source, draft, { recursive: true, filter }));
    if (!(await whileLocked(source, location, () => createFolder(folder, copy)))) throw exists(folder);
  },
  async drop(location) {
    const folder = folderOf(location);
    await whileLocked(folder, location, async () => {
      for (const name of readdirSync(folder).filter((it) => !isLockEntry(it))) {
        onFiles(`delete ${folder}`, () => rmSync(join(folder, name), { recursive: true }));
      }
    });
    onFiles(`delete ${folder}`, () => rmdirSync(folder));
  },
  kindsHeld: onServers.kindsHeld,
  identify: async (backend) => ({ server: ["this machine"], database: locationOf(backend.raw) }),
};

function folderOf({ url }: DatabaseLocation): string {
  if (url.database !== MEMORY) return url.database;
  throw new MigrateError("USAGE", "This command needs a PGlite database in a folder, and not one in memory.");
}

function exists(folder: string): MigrateError {
  return new MigrateError("DATABASE_ERROR", `The database ${folder} already exists.`);
}

async function whileLocked<T>(folder: string, { signal, emit }: DatabaseLocation, work: () => Promise<T>): Promise<T> {
  if (!holdsDatabase(folder)) throw new MigrateError("DATABASE_ERROR", `There is no PGlite database in ${folder}.`);
  const unlock = await lockFolder(folder, { lockTimeoutMs: LOCK_TIMEOUT_MS, signal, emit });
  return work().finally(unlock);
}
