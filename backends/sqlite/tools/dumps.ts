import { sleep, throwIfAborted } from "../../../src/abort.js";
import type { Dumps } from "../../../src/engine/toolkit.js";
import { MigrateError, messageOf } from "../../../src/errors.js";
import { statOf } from "../../../src/text/find-file.js";
import { shortPath } from "../../../src/text/phrases.js";
import { endsOf, unfit } from "../../dump-file.js";
import { openFile } from "../driver.js";
import { fileOf, MAGIC } from "./databases.js";

/** In one step, since the backup starts over whenever another process writes between two. */
const ALL_PAGES = 0x7fffffff;
const PATIENCE_MS = 5000;
const RETRY_MS = 100;

/**
 * SQLite's backup, which is one transaction on each side. The driver reports one that met a lock as complete, so
 * the proof is that the copy's schema version has moved on, as it does with every backup.
 */
async function copy(from: string, to: string, signal: AbortSignal | undefined): Promise<void> {
  const version = (): Promise<unknown> => pragmaOf(to, "schema_version");
  function progress(): number {
    throwIfAborted(signal);
    return ALL_PAGES;
  }
  const deadline = Date.now() + PATIENCE_MS;
  try {
    const before = statOf(to) ? await version() : 0;
    for (;;) {
      const source = await openFile(from, { fileMustExist: true });
      await source.backup(to, { progress }).finally(() => source.close());
      if (statOf(to) && (await version()) !== before) return;
      if (Date.now() > deadline) throw new Error("the database is locked.");
      await sleep(RETRY_MS, signal);
    }
  } catch (error) {
    if (error instanceof MigrateError) throw error;
    throw new MigrateError("TOOL_FAILED", `Cannot copy ${shortPath(from)} to ${shortPath(to)}: ${messageOf(error)}`);
  }
}

async function pragmaOf(file: string, pragma: string): Promise<unknown> {
  const database = await openFile(file, { fileMustExist: true });
  try {
    return database.pragma(pragma, { simple: true });
  } finally {
    database.close();
  }
}

async function damageIn(file: string): Promise<string | undefined> {
  try {
    const verdict = await pragmaOf(file, "quick_check(1)");
    return verdict === "ok" ? undefined : String(verdict);
  } catch (error) {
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
