import type { Content } from "../../migration.js";
import { headerWord, idsIn } from "../../text/ids.js";

/** What the header of a squash says of the migrations that it holds. */
export type SquashHeader = Pick<Content, "squashes" | "memberChecksums" | "squashedBefore">;

const MEMBER = "squashes";
const EARLIER = "squashed-before";
export const SQUASH_LABELS = [MEMBER, EARLIER];

/** A pattern that every squash's text matches. Testing it is far cheaper than reading the header. */
export const SQUASH_SIGN = new RegExp(MEMBER, "i");

export function isSquashLine(line: string): boolean {
  return SQUASH_LABELS.some((label) => line.startsWith(`-- ${label}:`));
}

/** Adds a line `-- LABEL: IDS -- REMARK` to the header. A member's remark has its shortened checksums. */
export function readSquashLine(header: SquashHeader, label: string, ids: string, remark: string): void {
  if (label === EARLIER) {
    header.squashedBefore = [...(header.squashedBefore ?? []), idsIn(ids)];
    return;
  }
  header.squashes ??= [];
  header.memberChecksums ??= new Map();
  for (const id of idsIn(ids)) {
    header.squashes.push(id);
    header.memberChecksums.set(id, remark.match(/\b[0-9a-f]{16}\b/g) ?? []);
  }
}

export function squashLines(members: ReadonlyMap<string, string[]>, squashedBefore: readonly string[][]): string {
  return [
    ...[...members].map(([id, checksums]) => `-- ${MEMBER}: ${headerWord(id)} -- ${checksums.join(" ")}\n`),
    ...squashedBefore.map((ends) => `-- ${EARLIER}: ${ends.map(headerWord).join(" ")}\n`),
  ].join("");
}
