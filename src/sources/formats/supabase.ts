import { join, sep } from "node:path";
import { type Entry, type Listing, take } from "../layouts/listing.js";
import { idFor, nextNumber, singleFile, timestamp } from "../layouts/new-file.js";
import { claimSingleFiles } from "../layouts/single-files.js";
import { BY_NUMBER } from "../layouts/versions.js";
import type { ToolFormat } from "./format.js";
import { oneRowEach } from "./history-rows.js";

const USUAL_FOLDER = sep + join("supabase", "migrations");
const OWN_SCHEMA = "supabase_migrations";
/** Until this time, Supabase began a project with a file `TIME_init.sql` that held the platform's own schema. */
const END_OF_INIT_FILES = "20211209000000";

/** The format of the Supabase CLI: `supabase/migrations/N_name.sql`, in the order of the names. */
export const supabase: ToolFormat<"supabase"> = {
  name: "supabase",
  claim: (listing, stated) =>
    (stated ? stated === supabase : listing.path.endsWith(USUAL_FOLDER)) ? claimFiles(listing) : [],
  versionOf,
  infersTransaction: true,
  table: { name: "schema_migrations", columns: ["version", "statements"], schema: OWN_SCHEMA },
  otherTables: [{ name: "seed_files", columns: ["path", "hash"], mayHave: [], schema: OWN_SCHEMA, auxiliary: true }],
  history: {
    needs: ["version", "statements"],
    select: "version AS id",
    orderBy: "version",
    read: oneRowEach,
    keyOf: ({ id }) => versionOf(id),
  },
  newFile: (request) => singleFile(idFor(nextNumber(BY_NUMBER, request) ?? timestamp(request.now), request)),
};

function versionOf(id: string): string | undefined {
  return /^(\d+)_/.exec(id)?.[1];
}

function claimFiles(listing: Listing): Entry[] {
  const [first = ""] = listing.files;
  if (/^\d{14}_init\.sql$/.test(first) && first < END_OF_INIT_FILES && take(listing, first))
    listing.passOver(
      first,
      "Supabase skips the first migration if it is named init and has such an old timestamp. To run the file, rename it",
    );
  return claimSingleFiles(listing, supabase);
}
