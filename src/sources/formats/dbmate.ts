import { MARKERS } from "../../text/sql/markers.js";
import { idFor, nextNumber, sectionedFile, timestamp } from "../layouts/new-file.js";
import { compareNumbers, integerVersion, leadingDigits, type Versioning } from "../layouts/versions.js";
import type { ToolFormat } from "./format.js";
import { oneRowEach } from "./history-rows.js";

/** The option holds only for the direction whose marker has it. */
const NO_TRANSACTION = {
  apply: /^--[^\S\n]*migrate:up[^\S\n]+(.*[^\S\n])?transaction:false\b/im,
  rollback: /^--[^\S\n]*migrate:down[^\S\n]+(.*[^\S\n])?transaction:false\b/im,
};

/** dbmate runs files by name, but a new file follows the largest number. */
const BY_SIZE: Versioning = {
  versionOf: (id) => leadingDigits(id) && integerVersion(id),
  compare: compareNumbers,
};

/** The format of dbmate: `N_name.sql`, with `-- migrate:up` and `-- migrate:down`. */
export const dbmate: ToolFormat<"dbmate"> = {
  name: "dbmate",
  markers: { ...MARKERS.dbmate, areIn: (text) => /^--[^\S\n]*migrate:up\b/m.test(text) },
  versionOf: leadingDigits,
  turnsTransactionOff: (text, direction) => NO_TRANSACTION[direction].test(text),
  table: { name: "schema_migrations", columns: ["version"], mayHave: [] },
  history: {
    needs: ["version"],
    select: "version AS id",
    orderBy: "version",
    read: oneRowEach,
    keyOf: ({ id }) => leadingDigits(id),
  },
  newFile(request) {
    const version = nextNumber(BY_SIZE, request) ?? timestamp(request.now);
    return sectionedFile(idFor(version, request), MARKERS.dbmate);
  },
};
