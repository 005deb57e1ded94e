import { isUtf8 } from "node:buffer";
import { closeSync, fstatSync, openSync, readFileSync, readSync } from "node:fs";
import { type ErrorCode, fileError, MigrateError } from "../errors.js";
import { shortPath } from "./phrases.js";
import { positionOf } from "./position.js";

const MIB = 1024 * 1024;

/**
 * The kinds of text file that are read, each with its size limit and the code of the error for a file that is not text.
 */
export const FILE_KINDS = {
  migration: { code: "BAD_MIGRATION", maxBytes: 256 * MIB },
  config: { code: "BAD_CONFIG", maxBytes: MIB },
} as const satisfies Record<string, { code: ErrorCode; maxBytes: number }>;

/** Reads a file in UTF-8 or UTF-16, so that every ordinary way of saving a file gives the same text. */
export function readText(path: string, kind: keyof typeof FILE_KINDS): string {
  const bytes = readBytes(path, kind);
  const { text, invalidAt } = decode(bytes);
  const faultAt = invalidAt ?? text.indexOf("\0");
  if (faultAt === -1) return normalise(text);
  const binary = describeBinary(bytes);
  if (binary) throw new MigrateError(FILE_KINDS[kind].code, `${shortPath(path)} is ${binary}`);
  const before = normalise(text.slice(0, faultAt));
  const { line } = positionOf(before, before.length);
  const problem = `this line is not valid UTF-8 or UTF-16 text. ${adviceFor(bytes)}`;
  throw new MigrateError(FILE_KINDS[kind].code, `${shortPath(path)}:${line}: ${problem}`);
}

/** The files that are most often taken for SQL, by their first bytes. */
const BINARY_FILES: [start: RegExp, description: string][] = [
  [
    /^PGDMP|^toc\.dat\0/,
    "an archive of pg_dump, and not text. To turn the archive's schema into SQL, run: pg_restore --schema-only --file=schema.sql FILE",
  ],
  [/^SQLite format 3\0/, "a SQLite database, and not text. To use a database, give its URL, such as sqlite:///app.db."],
  [/^([^ -~]\x8b[^ -~]|BZh\d|\xfd7zXZ|\(\xb5\/\xfd|PK[^ -~]{2})/s, "compressed, and not text. Unpack the file first."],
];

/** Says what a file is, if no other encoding would make it text. */
function describeBinary(bytes: Buffer): string | undefined {
  const head = bytes.toString("latin1", 0, 512);
  const known = BINARY_FILES.find(([start]) => start.test(head))?.[1];
  // UTF-32 has such runs of zeros too, but no control characters between them.
  const hasControls = bytes.subarray(0, 512).some((byte) => byte > 0 && byte < 9);
  return (
    known ??
    (head.includes("\0\0\0") && hasControls && !MYSQL_DUMP.test(head) ? "a binary file, and not text." : undefined)
  );
}

/** The heading of a dump by mariadb-dump or mysqldump or, for one without a heading, the way it writes rows. */
const MYSQL_DUMP = /^-- (MariaDB|MySQL) dump |^\/\*M?!\d{5}|^(INSERT|REPLACE) +(IGNORE +)?INTO `|\b_binary '/m;

/** Those programs write binary values as raw bytes, which an editor would change on saving. */
function adviceFor(bytes: Buffer): string {
  if (!MYSQL_DUMP.test(bytes.toString("latin1", 0, MIB))) return "Save the file as UTF-8.";
  return (
    "If the file is a dump, make it again with --hex-blob and --default-character-set=utf8mb4. " +
    "Saving the dump in another encoding would damage its binary values."
  );
}

/** Most files fit in this. A health check reads all of them, and would spend as long on buffers as on reading. */
const shared = Buffer.allocUnsafeSlow(64 * 1024);

/** The result holds only until the next call. */
function readBytes(path: string, kind: keyof typeof FILE_KINDS): Buffer {
  const { maxBytes } = FILE_KINDS[kind];
  let file: number | undefined;
  try {
    file = openSync(path, "r");
    for (let length = 0, read = 0; length < shared.length; length += read) {
      read = readSync(file, shared, length, shared.length - length, null);
      if (read === 0) return shared.subarray(0, length);
    }
    const stats = fstatSync(file);
    // A pipe cannot be read from its start again.
    if (stats.size <= maxBytes)
      return stats.isFile() ? readFileSync(path) : Buffer.concat([shared, readFileSync(file)]);
  } catch (error) {
    throw fileError(`read ${shortPath(path)}`, error);
  } finally {
    if (file !== undefined) closeSync(file);
  }
  const limit = `the limit of ${maxBytes / MIB} MiB for a ${kind} file`;
  throw new MigrateError("LIMIT_EXCEEDED", `${shortPath(path)} is over ${limit}.`);
}

/** Drops a byte-order mark and turns CRLF and CR into LF, as Python does when yoyo reads a file. */
export function normalise(text: string): string {
  const unmarked = text.startsWith("\uFEFF") ? text.slice(1) : text;
  return unmarked.includes("\r") ? unmarked.replace(/\r\n?/g, "\n") : unmarked;
}

interface Decoded {
  text: string;
  invalidAt?: number;
}

export function decode(bytes: Buffer): Decoded & { encoding: "utf8" | "utf16le" | "utf16be" } {
  const [first, second] = bytes;
  // Without a byte-order mark, UTF-16 shows in the zero half of its first character.
  if ((first === 0xff && second === 0xfe) || (first && second === 0))
    return { ...decodeUtf16(bytes, false), encoding: "utf16le" };
  if ((first === 0xfe && second === 0xff) || (first === 0 && second))
    return { ...decodeUtf16(bytes, true), encoding: "utf16be" };
  return isUtf8(bytes) ? { text: bytes.toString(), encoding: "utf8" } : { ...validUtf8Lines(bytes), encoding: "utf8" };
}

function decodeUtf16(bytes: Buffer, bigEndian: boolean): Decoded {
  const pairs = bytes.subarray(0, bytes.length - (bytes.length % 2));
  const text = (bigEndian ? pairs.swap16() : pairs).toString("utf16le");
  const loneSurrogate = text.search(/\p{Surrogate}/u);
  if (loneSurrogate !== -1) return { text, invalidAt: loneSurrogate };
  return pairs.length === bytes.length ? { text } : { text, invalidAt: text.length };
}

function validUtf8Lines(bytes: Buffer): Decoded {
  let start = 0;
  for (let end = bytes.indexOf(0x0a); end !== -1; end = bytes.indexOf(0x0a, start)) {
    if (!isUtf8(bytes.subarray(start, end))) break;
    start = end + 1;
  }
  const text = bytes.toString("utf8", 0, start);
  return { text, invalidAt: text.length };
}
