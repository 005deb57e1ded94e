import type { Row } from "../../migration.js";
import { nextNumberedId } from "../layouts/new-file.js";
import { claimPairs, newPair, UP } from "../layouts/pairs.js";
import { BY_NUMBER, integerVersion, isUpTo } from "../layouts/versions.js";
import type { ForeignHistory, ToolFormat } from "./format.js";
import { isTrue } from "./history-rows.js";

/** The format of golang-migrate: `N_name.up.sql` and `N_name.down.sql`. */
export const golangMigrate: ToolFormat<"golang-migrate"> = {
  name: "golang-migrate",
  claim: claimPairs,
  ...BY_NUMBER,
  infersTransaction: true,
  table: { name: "schema_migrations", columns: ["version", "dirty"] },
  history: {
    needs: ["version", "dirty"],
    select: "version AS id, dirty",
    orderBy: "version",
    read: readHistory,
    keyOf: ({ id }) => integerVersion(id),
    repair: "its force command",
  },
  newFile: (request) => newPair(nextNumberedId(request)),
};

/** The table has one row, with the latest version. */
function readHistory(rows: Row[]): ForeignHistory {
  const [latest] = rows.slice(-1).map(({ id }) => String(id));
  if (latest === undefined) return { applied: [] };
  return {
    applied: [{ key: latest }],
    failed: rows.some(({ dirty }) => isTrue(dirty)) ? latest : undefined,
    implies: ({ id, name }) => name.endsWith(UP) && isUpTo(integerVersion(id), latest),
  };
}
