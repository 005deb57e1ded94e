import { readdirSync } from "node:fs";
import { join } from "node:path";
import { MigrateError, messageOf, onFiles } from "../../errors.js";
import type { Content } from "../../migration.js";
import { readText } from "../../text/decode.js";
import { shortPath } from "../../text/phrases.js";
import type { Entry, Listing } from "./listing.js";

export const FORWARD_FILES = { diesel: "up.sql", prisma: "migration.sql" };
export const BACKWARD_FILE = "down.sql";
const METADATA = "metadata.toml";

/**
 * A folder for each migration, as Diesel and Prisma have them. The id is the folder's name. Unless the layout is
 * `certain`, that has to begin with a digit, so that an archive/ is not taken for a migration.
 */
export function readSubfolders(listing: Listing, certain: boolean): Entry[] {
  const open = certain || listing.files.has("migration_lock.toml");
  const read = (id: string): Entry | [] => {
    const names = onFiles(`read ${join(listing.source, id)}`, () => readdirSync(join(listing.path, id)));
    const inside = (name: string): string | undefined => (names.includes(name) ? join(id, name) : undefined);
    const file = inside(FORWARD_FILES.diesel) ?? inside(FORWARD_FILES.prisma);
    const sidecar = inside(METADATA);
    const amend = sidecar ? (content: Content) => withMetadata(content, join(listing.path, sidecar)) : undefined;
    const misspelt = file ? undefined : names.find((name) => /^(up|migration)\.sql$/i.test(name));
    if (misspelt) listing.passOver(join(id, misspelt), "its name is not in lower case", [join(id, misspelt)]);
    return file ? { id, file, rollback: inside(BACKWARD_FILE), sidecar, amend } : [];
  };
  const isLikely = (name: string): boolean => open || /^\d/.test(name);
  const entries = listing.folders.filter(isLikely).flatMap(read);
  const unlikely = entries.length > 0 ? listing.folders.filter((name) => !isLikely(name)).flatMap(read) : [];
  for (const { file } of unlikely)
    listing.passOver(file, "its folder's name has no version. If it is a migration, set layout to diesel or prisma", [
      file,
    ]);
  return entries;
}

async function withMetadata(content: Content, path: string): Promise<Content> {
  const { parse } = await import("smol-toml");
  const text = readText(path, "config");
  const fail = (problem: string): MigrateError => new MigrateError("BAD_MIGRATION", `${shortPath(path)}: ${problem}`);
  let transactional: unknown;
  try {
    // To Diesel, a file without the key means false.
    transactional = parse(text).run_in_transaction ?? false;
  } catch (error) {
    throw fail(messageOf(error));
  }
  if (typeof transactional !== "boolean") throw fail("run_in_transaction must be true or false.");
  return { ...content, directives: { transactional, ...content.directives } };
}
