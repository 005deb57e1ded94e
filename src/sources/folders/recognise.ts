import { isHook, type Migration } from "../../migration.js";
import { byCodePoint } from "../../text/code-point-order.js";
import type { ToolFormat } from "../formats/format.js";
import { FORMATS } from "../formats/index.js";
import { formatMarkedIn } from "../formats/lookup.js";
import type { Entry, Listing } from "../layouts/listing.js";
import { isNamedRepeatable } from "../layouts/repeatable-names.js";
import { BY_NUMBER, inOrderOf, type Versioning } from "../layouts/versions.js";

/** A file that is written for us has such a line, since nothing else would give it its place. */
const OUR_HEADER = /^[ \t]*--+[ \t]*(depends|repeatable)[ \t]*:/im;

/** The migrations that one format has taken from a folder. */
export interface Claim {
  format: ToolFormat;
  entries: Entry[];
}

/** Lets each format take its files. The first claim in the result is that of the tool which the folder belongs to. */
export function claimFiles(listing: Listing, stated: ToolFormat | undefined): Claim[] {
  const owner = (stated ? [stated] : FORMATS).find((format: ToolFormat) => format.owns?.(listing));
  if (owner) return [{ format: owner, entries: owner.claim?.(listing, stated) ?? [] }];
  const precedenceOf = ({ format }: Claim): number => format.precedence ?? 0;
  const firstId = ({ entries }: Claim): string => entries[0]?.id ?? "";
  return FORMATS.map((format): Claim => ({ format, entries: format.claim?.(listing, stated) ?? [] }))
    .filter(({ entries }) => entries.length > 0)
    .sort((a, b) => precedenceOf(b) - precedenceOf(a) || byCodePoint(firstId(a), firstId(b)));
}

/** Recognises a tool that names its files as anyone might, by the markers in the oldest file. */
export function formatByMarkers(migrations: readonly Migration[]): ToolFormat | undefined {
  const numbered = migrations.filter(({ id, format }) => format === "sql" && /^\d/.test(id));
  // A name of ours begins with a date, which is a smaller number than a time.
  const oldest = inOrderOf(BY_NUMBER, numbered).find(({ id }) => !/^\d{8}_\d\d_/.test(id));
  return oldest && formatMarkedIn(textOrNothing(oldest));
}

/** Says whether plain files would be listed differently if their markers turned out to be another tool's. */
export function couldMarkersMatter(migrations: readonly Migration[]): boolean {
  // Numbers of one length are in order already.
  const digits = migrations[0]?.id.search(/\D|$/);
  if (digits && migrations.every(({ id }) => id.search(/\D|$/) === digits)) return false;
  const reorders = (format: ToolFormat): boolean =>
    inOrderOf(format, migrations).some((it, at) => it !== migrations[at]);
  return FORMATS.some((format) => format.markers && (unversioned(migrations, format).length > 0 || reorders(format)));
}

/**
 * Returns the SQL files that a tool would pass over because they have no version, such as schema.sql or drop_all.sql.
 * `certain` says that the `layout` setting names the tool, or that the tool has a list of its files.
 */
export function straysAmong(
  all: readonly Migration[],
  claimed: ReadonlySet<string>,
  format: Versioning,
  certain: boolean,
): Migration[] {
  const strays = unversioned(all, format).filter((it) => !claimed.has(it.id) && !OUR_HEADER.test(textOrNothing(it)));
  const theirs = all.filter(({ id }) => claimed.has(id) || format.versionOf(id) !== undefined);
  // With more strays than that, the folder is a yoyo project's, in which a few names look like another tool's.
  return certain || strays.length <= theirs.length ? strays : [];
}

function unversioned(migrations: readonly Migration[], { versionOf }: Versioning): Migration[] {
  return migrations.filter(
    (it) => it.format === "sql" && versionOf(it.id) === undefined && !isHook(it.id) && !isNamedRepeatable(it),
  );
}

/** If the file cannot be read, loading the migration reports why. */
function textOrNothing(migration: Migration): string {
  try {
    return migration.text() ?? "";
  } catch {
    return "";
  }
}
