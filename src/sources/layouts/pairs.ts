import { type Entry, type Listing, take } from "./listing.js";
import type { NewFile } from "./new-file.js";
import { integerVersion } from "./versions.js";

export const UP = ".up.sql";
export const DOWN = ".down.sql";

/** Claims each `NAME.up.sql` with its `NAME.down.sql`, as golang-migrate and sqlx have them. The id is NAME. */
export function claimPairs(listing: Listing): Entry[] {
  // A project that has such a rollback is yoyo's, to which the id is NAME.up.
  if ([...listing.files].some((name) => name.endsWith(".up.rollback.sql"))) return [];
  const entries = [...listing.files]
    .filter((name) => name.endsWith(UP))
    .map((file): Entry => {
      const id = file.slice(0, -UP.length);
      listing.files.delete(file);
      return { id, file, rollback: take(listing, id + DOWN) };
    });
  // Those tools pair by the version alone, so nobody has noticed where the two names differ.
  for (const name of [...listing.files].filter((it) => it.endsWith(DOWN) && integerVersion(it) !== undefined)) {
    const [entry, twin] = entries.filter(({ id }) => integerVersion(id) === integerVersion(name));
    const isPlain = listing.files.has(`${name.slice(0, -DOWN.length)}.sql`);
    if (entry && !twin && !isPlain) entry.rollback ??= take(listing, name);
  }
  return entries;
}

export function newPair(id: string): NewFile {
  return { id, file: id + UP, body: "", rollbackFile: id + DOWN };
}
