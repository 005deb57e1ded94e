import { type Entry, type Listing, take } from "./listing.js";

export const UP = ".up.sql";
export const DOWN = ".down.sql";

/** `NAME.up.sql` with `NAME.down.sql`, as golang-migrate and sqlx have them. The id is NAME. */
export function readPairs(listing: Listing): Entry[] {
  return [...listing.files]
    .filter((name) => name.endsWith(UP))
    .map((file) => {
      const id = file.slice(0, -UP.length);
      listing.files.delete(file);
      return { id, file, rollback: take(listing, id + DOWN) };
    });
}
