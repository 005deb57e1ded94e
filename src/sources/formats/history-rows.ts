import { createHash } from "node:crypto";
import type { Row } from "../../migration.js";
import type { ForeignHistory, ForeignRecord } from "./format.js";

/** Reads a boolean column, which each engine and driver returns in its own way. */
export function isTrue(value: unknown): boolean {
  return /^(1|t|true)$/i.test(String(value));
}

/** Reads a history that has one row for each applied migration, with its key selected as `id`. */
export function oneRowEach(rows: Row[]): ForeignHistory {
  return { applied: rows.map(({ id }) => ({ key: String(id) })) };
}

/** Compares a text with a hexadecimal checksum of a file's bytes, whichever line ends and BOM the file had then. */
export function hashedAs(algorithm: string, checksum: string): ForeignRecord["ran"] {
  return (text) =>
    [text, text.replaceAll("\n", "\r\n")]
      .flatMap((saved) => [saved, `\uFEFF${saved}`])
      .some((saved) => createHash(algorithm).update(saved).digest("hex") === checksum);
}
