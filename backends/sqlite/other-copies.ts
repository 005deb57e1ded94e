import { readFileSync, realpathSync } from "node:fs";
import { MigrateError } from "../../src/errors.js";
import { statOf } from "../../src/text/find-file.js";
import { filesOpenIn } from "../open-files.js";

const WAL_INDEX = "-shm";

/**
 * Lists the WAL indexes that a driver other than better-sqlite3 has open in this process. That is known only on Linux,
 * and only until better-sqlite3's native code is loaded, so call this before loading it.
 */
export function walIndexesOfOthers(): string[] {
  const open = filesOpenIn(process.pid)?.filter((path) => path.endsWith(WAL_INDEX)) ?? [];
  return open.length === 0 || /better[-_]sqlite3/.test(readFileSync("/proc/self/maps", "utf8")) ? [] : open;
}

/**
 * Refuses a file whose WAL index is among `indexes` and still open. Two copies of SQLite in one process do not see each
 * other's locks, so ours would delete the log on closing, and the application's later commits would be lost.
 */
export function refuseOpenElsewhere(file: string, indexes: readonly string[]): void {
  if (indexes.length === 0 || !statOf(file)) return;
  const index = realpathSync(file) + WAL_INDEX;
  if (!indexes.includes(index) || !filesOpenIn(process.pid)?.includes(index)) return;
  const problem = `This process has ${file} open in WAL mode through another SQLite driver, and opening it again could lose data.`;
  const advice = 'Pass that driver\'s handle as "database", or migrate before the application opens the file.';
  throw new MigrateError("USAGE", `${problem} ${advice}`);
}
