import type { Row } from "../../migration.js";
import { nextNumberedId, singleFile } from "../layouts/new-file.js";
import { newPair, UP } from "../layouts/pairs.js";
import { BY_NUMBER, integerVersion } from "../layouts/versions.js";
import type { ForeignHistory, ToolFormat } from "./format.js";
import { hashedAs, isTrue } from "./history-rows.js";

/**
 * The format of sqlx: `N_name.sql`, or `N_name.up.sql` and `N_name.down.sql`. Nothing in the files shows that they are
 * sqlx's, so the single ones are read as plain files, and golang-migrate's format claims the pairs.
 */
export const sqlx: ToolFormat<"sqlx"> = {
  name: "sqlx",
  ...BY_NUMBER,
  enforcesForeignKeys: true,
  directivesIn: (comment) => (/^--\sno-transaction\b/.test(comment) ? { transactional: false } : undefined),
  table: { name: "_sqlx_migrations", columns: ["version"] },
  history: {
    needs: ["version", "installed_on", "success", "checksum"],
    select: "version AS id, success, checksum",
    orderBy: "installed_on, version",
    read: readHistory,
    keyOf: ({ id }) => integerVersion(id),
    repair: "a DELETE of that row",
  },
  newFile(request) {
    const id = nextNumberedId(request);
    return request.existing.some(({ name }) => name.endsWith(UP)) ? newPair(id) : singleFile(id);
  },
};

function readHistory(rows: Row[]): ForeignHistory {
  const applied = rows.map(({ id, checksum }) => ({
    key: String(id),
    ran: checksum instanceof Uint8Array ? hashedAs("sha384", Buffer.from(checksum).toString("hex")) : undefined,
  }));
  return { applied, failed: applied.find((_, index) => !isTrue(rows[index]?.success))?.key };
}
