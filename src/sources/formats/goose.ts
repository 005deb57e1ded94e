import type { Row } from "../../migration.js";
import { MARKERS } from "../../text/sql/markers.js";
import { nextNumberedId, sectionedFile } from "../layouts/new-file.js";
import { BY_NUMBER, integerVersion } from "../layouts/versions.js";
import { goosePlaceholders, hasEnvsub } from "../placeholders/goose.js";
import type { ForeignHistory, ToolFormat } from "./format.js";
import { isTrue } from "./history-rows.js";

const NO_TRANSACTION = /^--[^\S\n]*\+goose[^\S\n]+NO\sTRANSACTION\b/im;

/** The format of goose: `N_name.sql`, with `-- +goose Up` and `-- +goose Down`. */
export const goose: ToolFormat<"goose"> = {
  name: "goose",
  markers: { ...MARKERS.goose, areIn: (text) => /^--[^\S\n]*\+goose[^\S\n]+up\b/im.test(text) },
  ...BY_NUMBER,
  turnsTransactionOff: (text) => NO_TRANSACTION.test(text),
  placeholdersFor: (text) => (hasEnvsub(text) ? goosePlaceholders : undefined),
  table: { name: "goose_db_version", columns: ["version_id"], counts: "version_id <> 0" },
  history: {
    needs: ["id", "version_id", "is_applied"],
    select: "version_id AS id, is_applied AS applied",
    orderBy: "t.id",
    read: readHistory,
    keyOf: ({ id }) => integerVersion(id),
  },
  newFile: (request) => sectionedFile(nextNumberedId(request), MARKERS.goose),
};

/** Older releases add a row for a rollback, where newer ones delete one. Version 0 only says that the table exists. */
function readHistory(rows: Row[]): ForeignHistory {
  const applied = new Set<string>();
  for (const { id, applied: isApplied } of rows) {
    applied.delete(String(id));
    if (isTrue(isApplied) && String(id) !== "0") applied.add(String(id));
  }
  return { applied: [...applied].map((key) => ({ key })) };
}
