import { textOf } from "../../run/task.js";
import { squashLines } from "../../sources/sql/squash-header.js";
import { DORMANT } from "../../sources/sql/squashed.js";
import { headerWord } from "../../text/ids.js";
import { markAsRewriteOf } from "../../text/rewritten.js";
import { MARKERS } from "../../text/sql/markers.js";
import { SOURCE_MARKER } from "../../text/sql/split.js";
import { dependsLine } from "../authoring/rewire.js";
import type { Mergeable, Piece } from "./pieces.js";

/** Returns the texts of a squash's file and, unless the rollback is a section or empty, of its rollback file. */
export function render(
  { members, squashedBefore, apply, rollback, sectioned }: Mergeable,
  depends: readonly string[],
  { former, everySource }: { former: string; everySource: boolean },
): { text: string; rollbackText: string | undefined } {
  // pogo wants its message on the first line, and its dependencies on the second.
  const top = `-- A squash of ${members.size} migrations\n${dependsLine(depends)}`;
  const header = squashLines(members, squashedBefore);
  const [forward, backward] = [apply, rollback].map((pieces) => statements(pieces, everySource));
  const body = sectioned ? ["", MARKERS.ours.apply, forward, MARKERS.ours.rollback, backward].join("\n") : forward;
  return {
    // The file takes the place of the last migration's, whose checksum deployed databases have.
    text: markAsRewriteOf(former, top + header + body, top.length, "--"),
    rollbackText: sectioned || !backward ? undefined : backward.trimStart(),
  };
}

function statements(pieces: readonly Piece[], everySource: boolean): string {
  const parts = pieces.map(({ origin, statement, comments, dormant }, index) => {
    const marker =
      everySource || origin !== pieces[index - 1]?.origin ? [`\n${SOURCE_MARKER}${headerWord(origin)}`] : [];
    const sql = textOf({ type: "statement", statement });
    return [...marker, ...comments, dormant ? DORMANT + sql.replaceAll("\n", `\n${DORMANT}`) : sql].join("\n");
  });
  return parts.map((part) => `${part}\n`).join("");
}
