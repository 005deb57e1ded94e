import { sleep, throwIfAborted } from "../../../src/abort.js";
import type { Dumps } from "../../../src/engine/toolkit.js";
import { MigrateError, messageOf } from "../../../src/errors.js";
import { statOf } from "../../../src/text/find-file.js";
import { shortPath } from "../../../src/text/phrases.js";
import { endsOf, unfit } from "../../dump-file.js";
import { type Connection, readPragma } from "../connection.js";
import { dialect } from "../dialect.js";
import { isBusy } from "../errors.js";
import { openFile } from "../open.js";
import { fileOf, MAGIC } from "./databases.js";

const PATIENCE_MS = 5000;
const RETRY_MS = 100;

/**
 * SQLite's backup, which is one transaction on each side. better-sqlite3 reports one that met a lock as complete, so
 * the proof is that the copy's schema version has moved on, as it does with every backup.
 */
async function copy(from: string, to: string, signal: AbortSignal | undefined): Promise<void> {
  const version = (): Promise<string> => pragmaOf(to, "schema_version");
  const deadline = Date.now() + PATIENCE_MS;
  function check(): void {
    throwIfAborted(signal);
    if (Date.now() > deadline) throw new Error("the database is locked.");
  }
  try {
    const before = statOf(to) ? await version() : "0";
    for (;;) {
      await withFile(from, (source) => source.backup?.(to, check) ?? copyWithoutBackup(source, to)).catch(unlessLocked);
      if (statOf(to) && (await version()) !== before) return;
      check();
      await sleep(RETRY_MS, signal);
    }
  } catch (error) {
    if (error instanceof MigrateError) throw error;
    throw new MigrateError("TOOL_FAILED", `Cannot copy ${shortPath(from)} to ${shortPath(to)}: ${messageOf(error)}`);
  }
}

/** node:sqlite words a backup that has met a lock as "not an error" if it has not yet counted the pages. */
function unlessLocked(error: unknown): void {
  if (!isBusy(error) && !/\b(locked|not an error)\b/.test(messageOf(error))) throw error;
}

/** VACUUM INTO also copies one state of the database, but only to a file that is absent or empty. */
function copyWithoutBackup(source: Connection, to: string): void {
  if (statOf(to)?.size) {
    const problem = `This runtime's ${source.library} cannot replace the contents of ${shortPath(to)}, which is not empty.`;
    throw new MigrateError("UNSUPPORTED", `${problem} Use Node 22.16 or later, or restore into a new database.`);
  }
  source.exec(`VACUUM INTO ${dialect.quoteText(to)}`);
}

async function withFile<T>(file: string, work: (connection: Connection) => T | Promise<T>): Promise<T> {
  const connection = await openFile(file, { mustExist: true, busyTimeoutMs: PATIENCE_MS });
  try {
    return await work(connection);
  } finally {
    connection.close();
  }
}

function pragmaOf(file: string, pragma: string): Promise<string> {
  return withFile(file, (connection) => readPragma(connection, pragma));
}

async function damageIn(file: string): Promise<string | undefined> {
  try {
    const verdict = await pragmaOf(file, "quick_check(1)");
    return verdict === "ok" ? undefined : verdict;
  } catch (error) {
    if (error instanceof MigrateError) throw error;
    // The check cannot run on a file that needs a loadable extension. Its schema has been read by then.
    return /^(no such (function|collation|module)|unknown function)/.test(messageOf(error))
      ? undefined
      : messageOf(error);
  }
}

/** The backup gives its destination the page size of its source, which a database in WAL mode cannot take. */
async function refuseOtherPageSize(dump: string, database: string): Promise<void> {
  // The copy reports a database that cannot be read.
  if ((await pragmaOf(database, "journal_mode").catch(() => undefined)) !== "wal") return;
  const [wanted, own] = [await pragmaOf(dump, "page_size"), await pragmaOf(database, "page_size")];
  if (wanted === own) return;
  const problem = `has pages of ${wanted} bytes, and ${shortPath(database)} has pages of ${own}, which cannot change in WAL mode.`;
  throw unfit(dump, `${problem} Run PRAGMA journal_mode = DELETE on the database first.`);
}

export const dumps: Dumps = {
  formats: ["sqlite"],
  dump: ({ url, signal }, file) => copy(fileOf(url), file, signal),
  async verify(file) {
    if (!endsOf(file).head.startsWith(MAGIC)) throw unfit(file, "is not a SQLite database.");
    const damage = await damageIn(file);
    if (damage) throw unfit(file, `is damaged: ${damage}.`);
  },
  async restore({ url, signal }, file) {
    await refuseOtherPageSize(file, fileOf(url));
    await copy(file, fileOf(url), signal);
  },
};
