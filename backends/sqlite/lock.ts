import { chmodSync, chownSync, realpathSync, statSync, writeFileSync } from "node:fs";
import type { SessionLock } from "../../src/engine/backend.js";
import { codeOf, MigrateError, messageOf, onFiles } from "../../src/errors.js";
import { statOf } from "../../src/text/find-file.js";
import type { Connection, Open } from "./connection.js";
import { isBusy, READ_ONLY } from "./errors.js";
import { lockDriver, openWith } from "./open.js";
import { LOCK_FILE_SUFFIX } from "./url.js";

const MAY_NOT_WRITE = /^(EACCES|EPERM|EROFS|SQLITE_(READONLY|CANTOPEN|PERM))/;

/** Nothing else can reach a database in memory. */
const NO_LOCK: SessionLock = { tryAcquire: async () => true, release: async () => {}, holder: async () => undefined };

/**
 * The lock is an exclusive transaction on an empty file beside the database. The system ends it with the process.
 * The file is never removed, since a waiter could then lock one that is gone. Nor may this process open it by
 * any other means: closing any descriptor of a file drops the process's locks on it.
 */
export function fileLock(database: Connection): SessionLock {
  const { file } = database;
  if (file === undefined) return NO_LOCK;
  const path = realpathSync(file) + LOCK_FILE_SUFFIX;
  let held: Connection | undefined;

  function attempt(open: Open): Connection | undefined {
    const side = openWith(open, path, { mustExist: true });
    try {
      // The write fails if the file could only be opened for reading, where BEGIN would succeed and lock nothing.
      side.exec("PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE; PRAGMA user_version = 1");
      return side;
    } catch (error) {
      side.close();
      if (isBusy(error)) return undefined;
      throw error;
    }
  }

  return {
    async tryAcquire() {
      const open = await lockDriver(database);
      try {
        held = onFiles(`lock ${path}`, () => {
          if (!statOf(path)) createLike(file, path);
          return attempt(open);
        });
      } catch (error) {
        const { cause } = error as MigrateError;
        if (!MAY_NOT_WRITE.test(codeOf(cause) ?? "")) throw error;
        throw new MigrateError("FILE_ERROR", `${messageOf(error)}\n${READ_ONLY}`, { cause });
      }
      return held !== undefined;
    },
    async release() {
      held?.close();
      held = undefined;
    },
    async holder() {
      if (!statOf(path)) return undefined;
      const open = await lockDriver(database);
      const probe = onFiles(`lock ${path}`, () => attempt(open));
      probe?.close();
      return probe ? undefined : `through ${path}`;
    },
  };
}

/** Whoever can write the database must be able to lock it, even after a run as root. */
function createLike(model: string, path: string): void {
  const { mode, uid, gid } = statSync(model);
  try {
    writeFileSync(path, "", { flag: "wx" });
    chmodSync(path, mode & 0o666);
    chownSync(path, uid, gid);
  } catch (error) {
    if (!statOf(path) && codeOf(error) !== "EEXIST") throw error;
  }
}
