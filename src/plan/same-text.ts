import type { Migration } from "../migration.js";
import { hasChecksum } from "../text/rewritten.js";

/** The checksum that each migration was last found to have. The targets of a fleet nearly all record the same one. */
const confirmed = new WeakMap<Migration, string>();

/** Says whether a recorded checksum is that of the migration's present text. */
export function isTextOf(migration: Migration, checksum: string): boolean {
  if (confirmed.get(migration) === checksum) return true;
  const fits = hasChecksum(migration.text() ?? "", checksum);
  if (fits) confirmed.set(migration, checksum);
  return fits;
}
