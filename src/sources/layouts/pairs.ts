import { type Entry, type Listing, take } from "./listing.js";
import { LAYOUTS } from "./versions.js";

export const UP = ".up.sql";
export const DOWN = ".down.sql";

/** `NAME.up.sql` with `NAME.down.sql`, as golang-migrate and sqlx have them. The id is NAME. */
export function readPairs(listing: Listing): Entry[] {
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
  const { versionOf } = LAYOUTS["golang-migrate"];
  for (const name of [...listing.files].filter((it) => it.endsWith(DOWN) && versionOf(it) !== undefined)) {
    const [entry, twin] = entries.filter(({ id }) => versionOf(id) === versionOf(name));
    const isPlain = listing.files.has(`${name.slice(0, -DOWN.length)}.sql`);
    if (entry && !twin && !isPlain) entry.rollback ??= take(listing, name);
  }
  return entries;
}
