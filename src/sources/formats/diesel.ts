import { join } from "node:path";
import { MigrateError, messageOf } from "../../errors.js";
import type { Content } from "../../migration.js";
import { byCodePoint } from "../../text/code-point-order.js";
import { readText } from "../../text/decode.js";
import { shortPath } from "../../text/phrases.js";
import type { Entry, Listing } from "../layouts/listing.js";
import { idFor, timestamp, unusedTime } from "../layouts/new-file.js";
import { claimSubfolders, ROLLBACK_FILE } from "../layouts/subfolders.js";
import { leadingDigits } from "../layouts/versions.js";
import type { ToolFormat } from "./format.js";
import { oneRowEach } from "./history-rows.js";

const FORWARD_FILE = "up.sql";
const METADATA_FILE = "metadata.toml";

/** The format of Diesel: `NAME/up.sql` and `NAME/down.sql`. */
export const diesel: ToolFormat<"diesel"> = {
  name: "diesel",
  claim: (listing, stated) =>
    claimSubfolders(listing, FORWARD_FILE, stated?.usesSubfolders).map((entry) => withMetadataFile(entry, listing)),
  precedence: 2,
  usesSubfolders: true,
  versionOf: (id) => leadingDigits(id) && recordedVersion(id),
  compare: byCodePoint,
  table: { name: "__diesel_schema_migrations", columns: ["version"] },
  history: {
    needs: ["version", "run_on"],
    select: "version AS id",
    orderBy: "run_on, version",
    read: oneRowEach,
    keyOf: ({ id }) => recordedVersion(id),
  },
  newFile(request) {
    const time = timestamp(request.now).replace(/^(\d{4})(\d\d)(\d\d)/, "$1-$2-$3-");
    const id = idFor(unusedTime(time, request), request);
    return { id, file: join(id, FORWARD_FILE), body: "", rollbackFile: join(id, ROLLBACK_FILE) };
  },
};

/** Diesel records what is before the first underscore, without its dashes. */
function recordedVersion(id: string): string | undefined {
  return id.split("_")[0]?.replaceAll("-", "");
}

function withMetadataFile(entry: Entry, listing: Listing): Entry {
  if (!listing.namesIn(entry.id).includes(METADATA_FILE)) return entry;
  const sidecar = join(entry.id, METADATA_FILE);
  return { ...entry, sidecar, amend: (content) => withMetadata(content, join(listing.path, sidecar)) };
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
