import { isUtf8 } from "node:buffer";
import { MigrateError } from "../../../src/errors.js";
import { describeName, type ItfName } from "./names.js";

/** A longer line is passed on in pieces, so that a file without line ends needs no more memory than any other. */
const MAX_HELD = 4096;
const KINDS: Record<string, ItfName["kind"]> = { MODL: "model", TOPI: "topic", TABL: "table" };
/** A line that opens or closes the header, names something, or ends the transfer. The first may follow a byte-order mark. */
const MARKED =
  /(?<![^\r\n])((?:\xEF\xBB\xBF|\uFEFF)?[ \t]*)(SCNT|\/{4}|MODL|TOPI|TABL|ENDE)(?![^ \t\r\n])([ \t]*)([^ \t\r\n]*)/g;

/** Turns bytes into one character for each code unit and back, whatever they hold. */
interface Codec {
  width: number;
  decode(bytes: Buffer): string;
  encode(text: string): Buffer;
}

const BYTES: Codec = {
  width: 1,
  decode: (bytes) => bytes.toString("latin1"),
  encode: (text) => Buffer.from(text, "latin1"),
};
const UTF16LE: Codec = {
  width: 2,
  decode: (bytes) => bytes.toString("utf16le"),
  encode: (text) => Buffer.from(text, "utf16le"),
};
const UTF16BE: Codec = {
  width: 2,
  decode: (bytes) => UTF16LE.decode(Buffer.from(bytes).swap16()),
  encode: (text) => UTF16LE.encode(text).swap16(),
};

function codecOf([first, second]: Buffer): Codec {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return UTF16LE;
  return (first === 0xfe && second === 0xff) || (first === 0 && second) ? UTF16BE : BYTES;
}

/** Passes on the bytes of a transfer file, with each name of a model, topic or table replaced by `rename`. */
export async function* rewrite(
  chunks: AsyncIterable<Buffer>,
  file: string,
  rename: (name: ItfName) => string,
): AsyncGenerator<Buffer> {
  let codec: Codec | undefined;
  let section = "start" as "start" | "header" | "body" | "ended";
  let topic: string | undefined;
  let isMarkedUtf8 = false;
  let named = false;

  function replace(line: string, margin: string, keyword: string, gap: string, word: string): string {
    const kind = KINDS[keyword];
    isMarkedUtf8 ||= section === "start" && margin.startsWith("\xEF");
    if (section === "start") section = keyword === "SCNT" ? "header" : "body";
    else if (section === "header" && keyword === "////") section = "body";
    if (section !== "body") return line;
    if (keyword === "ENDE") section = "ended";
    if (!kind) return line;
    if (!word) throw new MigrateError("BAD_MODEL", `${file} has a line ${keyword} without a name.`);
    const isWide = codec !== BYTES;
    const inUtf8 = !isWide && (isMarkedUtf8 || (/[\x80-\xFF]/.test(word) && isUtf8(BYTES.encode(word))));
    const name: ItfName = {
      kind,
      name: inUtf8 ? BYTES.encode(word).toString() : word,
      topic: kind === "table" ? topic : undefined,
    };
    if (kind !== "table") topic = kind === "topic" ? name.name : undefined;
    named = true;
    const translation = rename(name);
    if (translation === name.name) return line;
    if (/^$|[\s\p{Cc}]/u.test(translation) || (!isWide && !inUtf8 && /[^ -\xFF]/.test(translation)))
      throw new MigrateError(
        "BAD_CONFIG",
        `"${translation}", the translation of ${describeName(name)}, cannot be a name in ${file}.`,
      );
    return `${margin}${keyword}${gap}${inUtf8 ? BYTES.decode(Buffer.from(translation)) : translation}`;
  }

  let held: Buffer = Buffer.alloc(0);
  /** A stand-in for the start of a line that has been passed on already. It keeps the rest from looking like a new line. */
  let begun = "";
  const rewritten = (text: string): string => (begun + text).replace(MARKED, replace).slice(begun.length);
  for await (const chunk of chunks) {
    held = Buffer.concat([held, chunk]);
    if (held.length < 2) continue;
    codec ??= codecOf(held);
    const text = codec.decode(held.subarray(0, held.length - (held.length % codec.width)));
    const lineStart = Math.max(text.lastIndexOf("\n"), text.lastIndexOf("\r")) + 1;
    const cut = text.length - lineStart > MAX_HELD ? text.length : lineStart;
    if (cut === 0) continue;
    yield codec.encode(rewritten(text.slice(0, cut)));
    begun = cut === lineStart ? "" : "-";
    held = held.subarray(cut * codec.width);
  }
  codec ??= BYTES;
  const whole = held.length - (held.length % codec.width);
  yield Buffer.concat([codec.encode(rewritten(codec.decode(held.subarray(0, whole)))), held.subarray(whole)]);
  if (section === "header") throw new MigrateError("BAD_MODEL", `The header of ${file} has no closing line "////".`);
  if (!named)
    throw new MigrateError(
      "BAD_MODEL",
      `${file} is not an INTERLIS 1 transfer file: it has no line MODL, TOPI or TABL.`,
    );
}
