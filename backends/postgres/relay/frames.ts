import { int16, int32, message, string } from "../messages.js";

/** One whole message of the protocol. */
export interface Frame {
  /** The letter that names the message. The first message of a connection has none. */
  type: string;
  body: Buffer;
  bytes: Buffer;
}

/** Cuts the bytes of a socket into messages. */
export class Frames {
  private chunks: Buffer[] = [];
  private size = 0;

  add(chunk: Buffer): void {
    this.chunks.push(chunk);
    this.size += chunk.length;
  }

  /** Removes the next message, if all of it has arrived. */
  take({ typed } = { typed: true }): Frame | undefined {
    const header = typed ? 5 : 4;
    if (this.size < header) return undefined;
    const length = header - 4 + Math.max(4, this.front(header).readInt32BE(header - 4));
    if (this.size < length) return undefined;
    const front = this.front(length);
    if (front.length > length) this.chunks[0] = front.subarray(length);
    else this.chunks.shift();
    this.size -= length;
    const bytes = front.subarray(0, length);
    return { type: bytes.toString("latin1", 0, header - 4), body: bytes.subarray(header), bytes };
  }

  /** Removes the start of a message that has not arrived in full. */
  rest(): Buffer {
    this.size = 0;
    return Buffer.concat(this.chunks.splice(0));
  }

  /** Returns the first chunk, after joining the chunks if that one is shorter than `length`. */
  private front(length: number): Buffer {
    const [first] = this.chunks;
    if (first && first.length >= length) return first;
    const joined = Buffer.concat(this.chunks);
    this.chunks = [joined];
    return joined;
  }
}

/** Reads the string at the start of `bytes`, and returns it with the bytes that follow it. */
export function readString(bytes: Buffer, encoding: BufferEncoding = "utf8"): [text: string, rest: Buffer] {
  const end = bytes.indexOf(0);
  return [bytes.toString(encoding, 0, end), bytes.subarray(end + 1)];
}

/** Reads the fields of an error. Each field is named by one letter. */
export function fieldsOf({ body }: Frame, encoding: BufferEncoding = "utf8"): Map<string, string> {
  const fields = body.toString(encoding).split("\0").filter(Boolean);
  return new Map(fields.map((field) => [field.charAt(0), field.slice(1)]));
}

export function errorWith(fields: Iterable<readonly [string, string]>, encoding?: BufferEncoding): Buffer {
  return message("E", ...[...fields].map(([letter, value]) => string(letter + value, encoding)), string(""));
}

/** Returns an error of the relay's own, in the form that the server gives its errors. */
export function errorMessage(code: string, text: string, severity = "ERROR"): Buffer {
  return errorWith(Object.entries({ S: severity, V: severity, C: code, M: text }));
}

export const SYNC: Buffer = message("S");
export const FLUSH: Buffer = message("H");

export function close(kind: "statement" | "portal", name: string): Buffer {
  return message("C", string((kind === "statement" ? "S" : "P") + name));
}

/** Returns the messages that run one statement without values. The server refuses a text that holds several. */
export function runAlone(text: Buffer, name = ""): Buffer[] {
  return [
    message("P", string(name), text, int16(0)),
    message("B", string(name), string(name), int16(0), int16(0), int16(0)),
    message("D", string(`P${name}`)),
    message("E", string(name), int32(0)),
  ];
}
