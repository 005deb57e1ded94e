import { MigrateError } from "../../errors.js";
import type { Direction, Migration } from "../../migration.js";
import { byCodePoint } from "../../text/code-point-order.js";
import { BY_NUMBER, inOrderOf, type Versioning } from "./versions.js";

/** What a format needs to know to name a new migration. */
export interface NewFileRequest {
  /** The user's message in lower-case words, joined by underscores. It is never empty. */
  title: string;
  /** The migrations that the folder has already. */
  existing: readonly Migration[];
  /** The path of the source folder. */
  folder: string;
  now: Date;
}

/** An empty SQL migration. The paths are relative to the source folder. */
export interface NewFile {
  id: string;
  file: string;
  /** The text that follows the header. */
  body: string;
  rollbackFile?: string;
  /** The same migration as the tool's own code. It is written in place of the SQL unless the user names a language. */
  code?: { file: string; text: string };
  /** Adds the migration to the tool's journal or plan. It is called last, once the user has kept the new file. */
  register?(folder: string): void;
}

const DIGITS_TO_THE_SECOND = 14;

export function singleFile(id: string): NewFile {
  return { id, file: `${id}.sql`, body: "" };
}

/** Returns a new migration as one file, with an empty section for each direction. */
export function sectionedFile(id: string, markers: Record<Direction, string>): NewFile {
  return { ...singleFile(id), body: `${markers.apply}\n\n${markers.rollback}\n` };
}

/** Joins a version to the title: with a dot in a folder of names like `V1.users`, and otherwise with an underscore. */
export function idFor(version: string, { title, existing }: NewFileRequest): string {
  return `${version}${existing.some(({ id }) => /^V\d+\./.test(id)) ? "." : "_"}${title}`;
}

/** Returns the next id in a folder that is ordered by whole numbers. The first id of a folder has the time. */
export function nextNumberedId(request: NewFileRequest): string {
  return idFor(nextNumber(BY_NUMBER, request) ?? timestamp(request.now), request);
}

/** Returns the next id for a tool that sorts names as text, where `10` comes before `9`. It must sort after all others. */
export function nextIdByName(request: NewFileRequest): string {
  const id = nextNumberedId(request);
  const later = request.existing.findLast((it) => byCodePoint(it.id, id) > 0);
  if (!later) return id;
  const problem = `The migrations in this folder run in the order of their names, so a new ${id} would run before ${later.id}.`;
  throw new MigrateError("USAGE", `${problem} Create the file by hand, with a name that sorts last.`);
}

/** Returns the time in UTC, as the first digits of `yyyymmddHHMMSSmmm`. */
export function timestamp(now: Date, digits: number = DIGITS_TO_THE_SECOND): string {
  return now.toISOString().replace(/\D/g, "").slice(0, digits);
}

/** Adds a counter to `time` if the folder has a migration of the same second, as Diesel does. */
export function unusedTime(time: string, { existing }: NewFileRequest): string {
  const taken = existing.filter(({ id }) => id.startsWith(time)).length;
  return taken === 0 ? time : `${time}-${String(taken).padStart(4, "0")}`;
}

/**
 * Returns the version after the folder's latest, written as that one is: the time if the latest is a time, and
 * otherwise one more. `spelling` matches the version in an id. Returns nothing if no migration has a version.
 */
export function nextNumber(
  versioning: Versioning,
  { existing, now }: NewFileRequest,
  spelling: RegExp = /^V?\d+/,
): string | undefined {
  const versioned = existing.filter(({ id }) => versioning.versionOf(id) !== undefined);
  const latest = inOrderOf(versioning, versioned).at(-1)?.id;
  const written = latest && spelling.exec(latest)?.[0];
  const clocks = [String(now.getTime()), String(now.getTime()).slice(0, 10), timestamp(now, 17), timestamp(now)];
  return written?.replace(/\d+$/, (number) => {
    const time = /^[12]/.test(number) ? clocks.find(({ length }) => length === number.length) : undefined;
    const next = String(BigInt(number) + 1n).padStart(number.length, "0");
    // Ten digits may be the hour of a day in this century, which the seconds since 1970 are still behind.
    return time !== undefined && time > number ? time : next;
  });
}
