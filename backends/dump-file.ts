import { closeSync, constants, fstatSync, openSync, readSync } from "node:fs";
import { MigrateError, onFiles } from "../src/errors.js";
import { shortPath } from "../src/text/phrases.js";

const END_BYTES = 16 * 1024;
const GZIP = "\x1f\x8b";

/** Reads the beginning and the end of a file, with one character for each byte. */
export function endsOf(file: string): { head: string; tail: string } {
  return onFiles(`read ${shortPath(file)}`, () => {
    // Opening a named pipe would otherwise wait for a writer, and no signal could end the wait.
    const descriptor = openSync(file, constants.O_RDONLY | constants.O_NONBLOCK);
    const buffer = Buffer.alloc(END_BYTES);
    const at = (position: number): string =>
      buffer.toString("latin1", 0, readSync(descriptor, buffer, 0, END_BYTES, position));
    try {
      return { head: at(0), tail: at(Math.max(0, fstatSync(descriptor).size - END_BYTES)) };
    } finally {
      closeSync(descriptor);
    }
  });
}

export function unfit(file: string, problem: string): MigrateError {
  return new MigrateError("FILE_ERROR", `${shortPath(file)} ${problem} Nothing was changed.`);
}

/**
 * Throws unless a file is a whole SQL dump of one database by `program`, which puts a comment at each end of its dumps.
 */
export function verifySql(
  file: string,
  program: string,
  marks: Record<"opening" | "closing" | "switching", RegExp>,
): void {
  const { head, tail } = endsOf(file);
  if (head.startsWith(GZIP)) throw unfit(file, "is compressed. Unpack it with gunzip first.");
  if (!marks.opening.test(head)) throw unfit(file, `is not a dump as ${program} writes it.`);
  if (!marks.closing.test(tail))
    throw unfit(file, `is incomplete: it lacks the comment with which ${program} ends a dump.`);
  if (marks.switching.test(head))
    throw unfit(
      file,
      "has a command that selects a database, so it would not be restored into the database that you named.",
    );
}

/** Passes a stream through `mend` in runs of whole lines. With a character for each byte, no encoding is harmed. */
export async function* mendLines(
  source: AsyncIterable<Buffer>,
  mend: (lines: string, isLast: boolean) => string,
): AsyncGenerator<Buffer> {
  let rest = "";
  for await (const bytes of source) {
    const chunk = bytes.toString("latin1");
    const end = chunk.lastIndexOf("\n") + 1;
    if (end > 0) yield Buffer.from(mend(rest + chunk.slice(0, end), false), "latin1");
    rest = end > 0 ? chunk.slice(end) : rest + chunk;
  }
  yield Buffer.from(mend(rest, true), "latin1");
}
