import { MARKERS, PROSE_DOWN, PROSE_UP } from "../../text/sql/markers.js";
import { idFor, nextNumber, sectionedFile, timestamp } from "../layouts/new-file.js";
import { compareNumbers, leadingDigits, withoutZeros } from "../layouts/versions.js";
import type { ToolFormat } from "./format.js";
import { oneRowEach } from "./history-rows.js";

const DIGITS_TO_THE_MILLISECOND = 17;

/** The format of node-pg-migrate: `N_name.sql`, with `-- Up Migration` and `-- Down Migration`. */
export const nodePgMigrate: ToolFormat<"node-pg-migrate"> = {
  name: "node-pg-migrate",
  markers: { ...MARKERS["node-pg-migrate"], areIn: (text) => PROSE_UP.test(text) && PROSE_DOWN.test(text) },
  versionOf,
  compare: compareNumbers,
  table: { name: "pgmigrations", columns: ["name", "run_on"] },
  history: {
    needs: ["id", "name", "run_on"],
    select: "name AS id",
    orderBy: "run_on, t.id",
    read: oneRowEach,
    keyOf: ({ id }) => id,
  },
  newFile(request) {
    const version = nextNumber(nodePgMigrate, request) ?? timestamp(request.now, DIGITS_TO_THE_MILLISECOND);
    return sectionedFile(idFor(version, request), MARKERS["node-pg-migrate"]);
  },
};

/** node-pg-migrate reads 17 digits as a date, so that they sort among milliseconds since 1970. */
function versionOf(id: string): string | undefined {
  const number = leadingDigits(id);
  const date = number?.replace(/^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(\d{3})$/, "$1-$2-$3T$4:$5:$6.$7Z");
  return number && withoutZeros(date === number ? number : String(Date.parse(date ?? "")));
}
