import { join } from "node:path";
import type { Row } from "../../migration.js";
import { idFor, timestamp, unusedTime } from "../layouts/new-file.js";
import { claimSubfolders } from "../layouts/subfolders.js";
import { leadingDigits } from "../layouts/versions.js";
import type { ForeignHistory, ToolFormat } from "./format.js";
import { hashedAs, isTrue } from "./history-rows.js";

const FORWARD_FILE = "migration.sql";

/** The format of Prisma: `NAME/migration.sql`, in the order of the names. */
export const prisma: ToolFormat<"prisma"> = {
  name: "prisma",
  claim: (listing, stated) => claimSubfolders(listing, FORWARD_FILE, stated?.usesSubfolders),
  precedence: 2,
  usesSubfolders: true,
  versionOf: (id) => leadingDigits(id) && id,
  infersTransaction: true,
  table: { name: "_prisma_migrations", columns: ["migration_name"] },
  history: {
    needs: ["migration_name", "checksum", "started_at", "finished_at", "rolled_back_at"],
    select: "migration_name AS id, checksum, finished_at IS NOT NULL AS finished, rolled_back_at IS NOT NULL AS undone",
    orderBy: "started_at, migration_name",
    read: readHistory,
    keyOf: ({ id }) => id,
    repair: "prisma migrate resolve",
  },
  newFile(request) {
    const id = idFor(unusedTime(timestamp(request.now), request), request);
    return { id, file: join(id, FORWARD_FILE), body: "" };
  },
};

/** The table has a row for each try. `prisma migrate resolve` marks a failed try as rolled back. */
function readHistory(rows: Row[]): ForeignHistory {
  const standing = rows.filter(({ undone }) => !isTrue(undone));
  const applied = standing.map(({ id, checksum }) => ({ key: String(id), ran: hashedAs("sha256", String(checksum)) }));
  return { applied, failed: applied.find((_, index) => !isTrue(standing[index]?.finished))?.key };
}
