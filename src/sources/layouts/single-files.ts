import { join } from "node:path";
import { readText } from "../../text/decode.js";
import { MARKERS } from "../../text/sql/markers.js";
import { type Entry, type Listing, take } from "./listing.js";
import { DOWN } from "./pairs.js";
import { ROLLBACK } from "./plain.js";
import type { Versioning } from "./versions.js";

/** Matches rollbacks, the halves of pairs, and the names that `migrate new` gives in a folder of ours. */
const NOT_SINGLE = /\.(rollback|down|up)\.sql$|^\d{8}_\d\d_/;
const OTHER_TOOLS_MARKERS = [MARKERS.dbmate.apply, MARKERS.goose.apply, MARKERS["node-pg-migrate"].apply];

/**
 * Claims each `NAME.sql` that has a version, with its rollback, for a tool that is recognised by something beside the
 * files. Nothing is claimed if the first file has the markers of another tool.
 */
export function claimSingleFiles(listing: Listing, { versionOf }: Versioning): Entry[] {
  const ids = [...listing.files]
    .filter((name) => name.endsWith(".sql") && !NOT_SINGLE.test(name))
    .map((name) => name.slice(0, -".sql".length))
    .filter((id) => versionOf(id) !== undefined);
  const oldest = ids.length > 0 ? readText(join(listing.path, `${ids[0]}.sql`), "migration") : "";
  if (OTHER_TOOLS_MARKERS.some((marker) => oldest.includes(marker))) return [];
  return ids.map((id) => {
    const file = `${id}.sql`;
    listing.files.delete(file);
    return { id, file, rollback: take(listing, id + ROLLBACK, id + DOWN) };
  });
}
