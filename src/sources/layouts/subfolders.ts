import { join } from "node:path";
import type { Entry, Listing } from "./listing.js";

export const ROLLBACK_FILE = "down.sql";

/**
 * Claims each subfolder that holds `forwardFile` as one migration, whose id is the subfolder's name. That name has to
 * begin with a digit, so that an archive/ is not taken for a migration, unless the layout is `stated` or the folder
 * has a lock file, as Prisma's do.
 */
export function claimSubfolders(listing: Listing, forwardFile: string, stated = false): Entry[] {
  function claim(id: string): Entry | [] {
    const names = listing.namesIn(id);
    if (names.includes(forwardFile)) {
      listing.folders.delete(id);
      const rollback = names.includes(ROLLBACK_FILE) ? join(id, ROLLBACK_FILE) : undefined;
      return { id, file: join(id, forwardFile), rollback };
    }
    const misspelt = names.find((name) => name.toLowerCase() === forwardFile);
    if (misspelt) listing.passOver(join(id, misspelt), "its name is not in lower case", [join(id, misspelt)]);
    return [];
  }

  const folders = [...listing.folders];
  const anyName = stated || listing.files.has("migration_lock.toml");
  const isLikely = (name: string): boolean => anyName || /^\d/.test(name);
  const entries = folders.filter(isLikely).flatMap(claim);
  const unlikely = entries.length > 0 ? folders.filter((name) => !isLikely(name)).flatMap(claim) : [];
  const why = "its folder's name has no version. If it is a migration, set layout to diesel or prisma";
  for (const { file } of unlikely) listing.passOver(file, why, [file]);
  return entries;
}
