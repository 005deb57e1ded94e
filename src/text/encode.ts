import { decode, normalise } from "./decode.js";

/**
 * Encodes `text` as the file `model` is encoded: in its encoding, with its byte-order mark if it has one, and with its
 * line ends.
 */
export function encodeLike(model: Buffer, text: string): Buffer {
  const { text: saved, encoding } = decode(model);
  const mark = saved.startsWith("\uFEFF") ? "\uFEFF" : "";
  const usual = /\r\n?|\n/.exec(saved)?.[0] ?? "\n";
  // A file may mix its line ends, so the lines that stay at either end are kept as they are.
  const old = saved.slice(mark.length).match(/[^\r\n]*(\r\n?|\n)|[^\r\n]+/g) ?? [];
  const lines = text.match(/[^\n]*\n|[^\n]+/g) ?? [];
  const restyled = lines.map((line, index) => {
    const twin = [old[index], old[old.length - lines.length + index]].find(
      (it) => it !== undefined && normalise(it) === line,
    );
    return twin ?? line.replace(/\n$/, usual);
  });
  const bytes = Buffer.from(mark + restyled.join(""), encoding === "utf8" ? "utf8" : "utf16le");
  return encoding === "utf16be" ? bytes.swap16() : bytes;
}
