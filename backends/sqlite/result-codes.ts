import { messageOf } from "../../src/errors.js";

/**
 * SQLite's primary result codes, from 1 on. After each come the extended codes that it has, also from 1 on.
 * See https://sqlite.org/rescode.html.
 */
const CODES = [
  "ERROR MISSING_COLLSEQ RETRY SNAPSHOT",
  "INTERNAL",
  "PERM",
  "ABORT - ROLLBACK",
  "BUSY RECOVERY SNAPSHOT TIMEOUT",
  "LOCKED SHAREDCACHE VTAB",
  "NOMEM",
  "READONLY RECOVERY CANTLOCK ROLLBACK DBMOVED CANTINIT DIRECTORY",
  "INTERRUPT",
  "IOERR READ SHORT_READ WRITE FSYNC DIR_FSYNC TRUNCATE FSTAT UNLOCK RDLOCK DELETE BLOCKED NOMEM ACCESS CHECKRESERVEDLOCK LOCK CLOSE DIR_CLOSE SHMOPEN SHMSIZE SHMLOCK SHMMAP SEEK DELETE_NOENT MMAP",
  "CORRUPT VTAB SEQUENCE INDEX",
  "NOTFOUND",
  "FULL",
  "CANTOPEN NOTEMPDIR ISDIR FULLPATH CONVPATH DIRTYWAL SYMLINK",
  ...["PROTOCOL", "EMPTY", "SCHEMA", "TOOBIG"],
  "CONSTRAINT CHECK COMMITHOOK FOREIGNKEY FUNCTION NOTNULL PRIMARYKEY TRIGGER UNIQUE VTAB ROWID PINNED DATATYPE",
  ...["MISMATCH", "MISUSE", "NOLFS", "AUTH USER", "FORMAT", "RANGE", "NOTADB"],
];

/** Turns an error that has the number of SQLite's result code into one whose `code` is the name. */
export function withCodeName(error: unknown, resultCode: unknown): unknown {
  if (typeof resultCode !== "number") return error;
  const [primary, ...extended] = CODES[(resultCode & 0xff) - 1]?.split(" ") ?? [];
  if (primary === undefined) return error;
  const code = ["SQLITE", primary, extended[(resultCode >> 8) - 1]].filter(Boolean).join("_");
  return Object.assign(new Error(messageOf(error), { cause: error }), { code });
}
