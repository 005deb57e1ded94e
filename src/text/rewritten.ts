import { checksumOf } from "./checksum.js";

const LINE = /^(?:--|\/\/|#) rewritten: ((?:[0-9a-f]{16} )+)-> ([0-9a-f]{16})$\n?/m;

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

export function hasChecksum(text: string, checksum: string): boolean {
  return checksumOf(text) === checksum || formerChecksums(text).includes(shortChecksum(checksum));
}

/** All that a text counts as, shortened. */
export function checksumsOf(text: string): string[] {
  return [...formerChecksums(text), shortChecksum(checksumOf(text))];
}

export function withoutMark(text: string): string {
  return text.replace(LINE, "");
}

/** Makes `text` count as `former`, with a comment at the line that begins at offset `at`. */
export function markAsRewriteOf(former: string, text: string, at: number, comment: "--" | "//" | "#"): string {
  const olds = checksumsOf(former);
  return `${text.slice(0, at)}${comment} rewritten: ${olds.join(" ")} -> ${shortChecksum(checksumOf(text))}\n${text.slice(at)}`;
}
