import { readFileSync, statSync } from "node:fs";
import iconv from "iconv-lite";
import { MigrateError, onFiles } from "../../../errors.js";
import { FILE_KINDS, normalise, readText } from "../../../text/decode.js";
import { shortPath } from "../../../text/phrases.js";

/** PEP 263: a comment on the first line, or on the second if the first has no code. */
const CODING_LINE = /^(?:[ \t\f]*(?:#.*)?(?:\r\n?|\n))??[ \t\f]*#.*?coding[:=][ \t]*([-\w.]+)/;
/** These have rival tables, and iconv-lite's need not be Python's. */
const INEXACT = /jis|jp|big5|932|950|kanji|gb(?!k)|mac/i;

/** Returns the text of a Python file, in the encoding that its coding line names. */
export function readSource(path: string): string {
  const name = shortPath(path);
  const bytes = onFiles(`read ${name}`, () =>
    statSync(path).size > FILE_KINDS.migration.maxBytes ? Buffer.alloc(0) : readFileSync(path),
  );
  const coding = CODING_LINE.exec(bytes.toString("latin1", 0, 4096))?.[1];
  if (!coding || /^utf[-_]?8/i.test(coding) || bytes.every((byte) => byte < 0x80)) return readText(path, "migration");
  // Emacs adds the kind of line end to the name.
  const encoding = coding.replace(/-(unix|dos|mac)$/, "");
  const text = !INEXACT.test(encoding) && iconv.encodingExists(encoding) ? iconv.decode(bytes, encoding) : undefined;
  if (text !== undefined && !text.includes("\uFFFD")) return normalise(text);
  throw new MigrateError(
    "BAD_MIGRATION",
    `${name} cannot be read as ${coding}. Save it as UTF-8, and remove its coding line.`,
  );
}
