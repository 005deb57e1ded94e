import { checksumOf } from "./checksum.js";

const LINE = /^(?:--|\/\/|#) rewritten: ((?:[0-9a-f]{16} )+)-> ([0-9a-f]{16})$\n?/m;

/** The comment with which an author says that a file runs forwards, whatever its name or its headings suggest. */
export const NOT_A_ROLLBACK = "not-a-rollback";
const VOUCHING_LINE = new RegExp(`^[ \\t]*(?:--|//)[ \\t]*${NOT_A_ROLLBACK}[ \\t]*$\\n?`, "im");

export function isVouchedFor(text: string): boolean {
  return VOUCHING_LINE.test(text);
}

export function shortChecksum(checksum: string): string {
  return checksum.slice(checksum.indexOf(":") + 1).slice(0, 16);
}

/**
 * A file that `squash` or `remove` rewrote has a line `rewritten: OLD… -> NEW`. For as long as the rest of the file
 * has the checksum NEW, it counts as the same text as each OLD.
 */
function formerChecksums(text: string): string[] {
  const [, former = "", present] = LINE.exec(text) ?? [];
  return present === shortChecksum(checksumOf(withoutMark(text))) ? former.trim().split(" ") : [];
}

/**
 * Says whether a file's text counts as the one with this checksum. Adding the line `not-a-rollback` is no edit, so that
 * databases which have the file need not accept it.
 */
export function hasChecksum(text: string, checksum: string): boolean {
  const fits = (it: string): boolean =>
    checksumOf(it) === checksum || formerChecksums(it).includes(shortChecksum(checksum));
  if (fits(text)) return true;
  const without = text.replace(VOUCHING_LINE, "");
  // To put the line at the end of a file, its author may have had to end the last line first.
  return without !== text && (fits(without) || fits(without.replace(/\n$/, "")));
}

/** Returns the shortened checksums of all the texts that this one counts as, its own included. */
export function checksumsOf(text: string): string[] {
  return [...formerChecksums(text), shortChecksum(checksumOf(text))];
}

export function withoutMark(text: string): string {
  return text.replace(LINE, "");
}

/** Makes `text` count as `former`, by inserting a `rewritten:` comment at the line that begins at offset `at`. */
export function markAsRewriteOf(former: string, text: string, at: number, comment: "--" | "//" | "#"): string {
  const olds = checksumsOf(former);
  return `${text.slice(0, at)}${comment} rewritten: ${olds.join(" ")} -> ${shortChecksum(checksumOf(text))}\n${text.slice(at)}`;
}
