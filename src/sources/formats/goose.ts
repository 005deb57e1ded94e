import type { Row } from "../../migration.js";
import { MARKERS } from "../../text/sql/markers.js";
import { refusal, type Statement } from "../../text/sql/split.js";
import { nextNumberedId, sectionedFile } from "../layouts/new-file.js";
import { BY_NUMBER, integerVersion } from "../layouts/versions.js";
import type { ForeignHistory, ToolFormat } from "./format.js";
import { isTrue } from "./history-rows.js";

const NO_TRANSACTION = /^--[^\S\n]*\+goose[^\S\n]+NO\sTRANSACTION\b/im;
const ENVSUB = /^--[^\S\n]*\+goose[^\S\n]+ENVSUB\s(ON|OFF)\b/gim;

/** The format of goose: `N_name.sql`, with `-- +goose Up` and `-- +goose Down`. */
export const goose: ToolFormat<"goose"> = {
  name: "goose",
  markers: { ...MARKERS.goose, areIn: (text) => /^--[^\S\n]*\+goose[^\S\n]+up\b/im.test(text) },
  ...BY_NUMBER,
  turnsTransactionOff: (text) => NO_TRANSACTION.test(text),
  refuseUnsupported: refuseSubstitution,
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

/** Left as it is, the name of a variable would end up in the database, perhaps as a password. */
function refuseSubstitution(text: string, statements: readonly Statement[]): void {
  const switches = [...text.matchAll(ENVSUB)];
  for (const [at, { 1: state, index: start }] of switches.entries()) {
    if (state?.toUpperCase() !== "ON") continue;
    const end = switches[at + 1]?.index ?? text.length;
    const affected = statements.find(({ offset, text: sql }) =>
      text.slice(Math.max(start, offset), Math.min(end, offset + sql.length)).includes("$"),
    );
    if (affected) throw refusal(affected, "goose's ENVSUB is not done here. Write the values, or use parameters.");
  }
}
