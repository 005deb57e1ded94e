import { createReadStream } from "node:fs";
import { fileError, MigrateError } from "../../src/errors.js";
import { decode } from "../../src/text/decode.js";
import { shortPath } from "../../src/text/phrases.js";
import { LIMITS } from "./limits.js";
import type { Model } from "./metamodel.js";

/** Decodes UTF-8 or UTF-16, and otherwise ISO 8859-1, in which older models are saved. Drops a byte-order mark. */
export function decodeText(bytes: Buffer): string {
  // `decode` swaps the bytes of big-endian UTF-16 in place.
  const { text, invalidAt } = decode(Buffer.from(bytes));
  return invalidAt === undefined ? text.replace(/^\uFEFF/, "") : bytes.toString("latin1").replace(/^\xEF\xBB\xBF/, "");
}

/** Collects the bytes of a file or a download, and stops as soon as there are too many. */
export async function collect(chunks: AsyncIterable<Uint8Array>, name: string, maxBytes: number): Promise<Buffer> {
  const parts: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of chunks) {
    length += chunk.length;
    if (length > maxBytes)
      throw new MigrateError("LIMIT_EXCEEDED", `${name} is over the limit of ${maxBytes / 2 ** 20} MiB.`);
    parts.push(chunk);
  }
  return Buffer.concat(parts);
}

export async function readBytes(path: string, maxBytes: number): Promise<Buffer> {
  try {
    return await collect(createReadStream(path), shortPath(path), maxBytes);
  } catch (error) {
    throw error instanceof MigrateError ? error : fileError(`read ${shortPath(path)}`, error);
  }
}

export async function readSource(path: string): Promise<Model["source"]> {
  return { file: shortPath(path), text: decodeText(await readBytes(path, LIMITS.modelBytes)) };
}
