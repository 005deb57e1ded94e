import { constants, createReadStream, createWriteStream, fstatSync, openSync, statSync } from "node:fs";
import { Socket } from "node:net";
import type { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { throwIfAborted } from "../../abort.js";
import { withTemporaryFile } from "../../engine/temporary-file.js";
import { fileError, MigrateError, onFiles } from "../../errors.js";
import { shortPath } from "../../text/phrases.js";

/** In a program that this process starts, such a path would lead to that program's own descriptor. */
const OWN_DESCRIPTOR = /^\/(dev\/(stdin$|fd\/)|proc\/self\/)/;

/** A stream for a path that can be read only once, or only by this process. Nothing for an ordinary file. */
function streamOf(path: string): Readable | undefined {
  const stats = statSync(path);
  if (stats.isFile()) return OWN_DESCRIPTOR.test(path) ? createReadStream(path) : undefined;
  // A socket waits for the pipe's writer without blocking a thread, so a signal can end the wait.
  if (stats.isFIFO())
    return new Socket({ fd: openSync(path, constants.O_RDONLY | constants.O_NONBLOCK), writable: false });
  // A parent process may pass a socket as the standard input, and a socket cannot be opened by its path.
  if (stats.isSocket() && stats.ino === fstatSync(0).ino) return process.stdin;
  const kind = stats.isDirectory() ? "a folder" : "neither a file nor a pipe";
  throw new MigrateError("FILE_ERROR", `Cannot read ${shortPath(path)}: it is ${kind}. Nothing was changed.`);
}

/** Gives `work` a regular file with what `path` holds. A pipe is copied to its end first, so that it can be checked. */
export async function withRegularFile<T>(
  path: string,
  signal: AbortSignal | undefined,
  work: (file: string) => Promise<T>,
): Promise<T> {
  const name = shortPath(path);
  const stream = onFiles(`read ${name}`, () => streamOf(path));
  if (!stream) return work(path);
  return withTemporaryFile(async (copy) => {
    await pipeline(stream, createWriteStream(copy), { signal }).catch((error: unknown) => {
      throwIfAborted(signal);
      throw fileError(`copy ${name} to a temporary file`, error);
    });
    return work(copy).catch((error: unknown) => {
      if (!(error instanceof MigrateError && error.message.includes(shortPath(copy)))) throw error;
      throw new MigrateError(error.code, error.message.split(shortPath(copy)).join(name));
    });
  });
}
