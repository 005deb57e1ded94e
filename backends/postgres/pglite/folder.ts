import { mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { MigrateError, onFiles } from "../../../src/errors.js";
import { statOf } from "../../../src/text/find-file.js";
import { isLockEntry } from "./lock.js";

/** A folder counts as empty if it has only these entries. */
const IGNORED = /^(\.(git)?keep|\.gitignore|\.DS_Store|lost\+found)$/;

/**
 * Says whether the folder holds a PGlite database. It throws if the path holds anything else, which must stay
 * untouched.
 */
export function holdsDatabase(folder: string): boolean {
  const stat = statOf(folder);
  if (!stat) return false;
  const refuse = (problem: string): MigrateError => new MigrateError("BAD_CONFIG", `${folder} ${problem}`);
  if (!stat.isDirectory()) throw refuse("is a file. PGlite keeps a database in a folder.");
  const names = onFiles(`read ${folder}`, () => readdirSync(folder));
  // Only a server's own process writes this file.
  if (names.includes("postmaster.opts")) throw refuse("is the data folder of a PostgreSQL server, and not of PGlite.");
  if (names.includes("PG_VERSION")) return true;
  // A locked folder is one that a command is filling.
  if (names.some(isLockEntry) || names.every((name) => IGNORED.test(name))) return false;
  throw refuse("holds other files and no PGlite database. Name an empty folder, or one that does not exist.");
}

/**
 * Has `fill` make a database beside `folder`, and then moves it there, so that a crash leaves no half-made database.
 * Resolves to false if another process has created the folder meanwhile.
 */
export async function createFolder(folder: string, fill: (draft: string) => Promise<void> | void): Promise<boolean> {
  const draft = onFiles(`create ${folder}`, () => {
    mkdirSync(dirname(folder), { recursive: true });
    return mkdtempSync(join(dirname(folder), ".migrate-pglite-"));
  });
  try {
    await fill(draft);
    return onFiles(`create ${folder}`, () => moveUnlessTaken(draft, folder));
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}

function moveUnlessTaken(draft: string, folder: string): boolean {
  try {
    renameSync(draft, folder);
    return true;
  } catch (error) {
    if (statOf(folder)) return false;
    throw error;
  }
}
