// The formats are in the chapter "Frontend/Backend Protocol" of PostgreSQL's manual.

/** Returns a message of the protocol: its type, its length, and the parts of its body. */
export function message(type: string, ...parts: readonly Buffer[]): Buffer {
  const body = Buffer.concat(parts);
  return Buffer.concat([Buffer.from(type), int32(body.length + 4), body]);
}

export function int32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  // The secret of a session may be given with or without a sign.
  bytes.writeInt32BE(value | 0);
  return bytes;
}

export const int16 = (value: number): Buffer => int32(value).subarray(2);
export const string = (text: string, encoding?: BufferEncoding): Buffer => Buffer.from(`${text}\0`, encoding);

/** The first message of a connection has no type. It begins with a version of the protocol, or with one of these. */
export const REQUEST_CODES = { cancel: 80877102, ssl: 80877103, gss: 80877104 };

export const SSL_REQUEST: Buffer = message("", int32(REQUEST_CODES.ssl));

export function cancelRequest(processId: number, secret: number): Buffer {
  return message("", int32(REQUEST_CODES.cancel), int32(processId), int32(secret));
}
