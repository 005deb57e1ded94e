import { statSync } from "node:fs";
import { MigrateError } from "../../src/errors.js";
import type { Connection, Open } from "./connection.js";
import * as betterSqlite3 from "./drivers/better-sqlite3.js";
import * as bunSqlite from "./drivers/bun-sqlite.js";
import * as nodeSqlite from "./drivers/node-sqlite.js";
import { refuseOpenElsewhere, walIndexesOfOthers } from "./other-copies.js";

interface OpenOptions {
  mustExist?: boolean;
  /** How long SQLite itself waits for a lock, which stalls the process. By default it does not wait. */
  busyTimeoutMs?: number;
  loadsExtensions?: boolean;
}

let installed: Promise<Open | MigrateError> | undefined;
let openByOthers: readonly string[] = [];

/** Opens a file or ":memory:" with better-sqlite3 if that works here, and otherwise with the runtime's own SQLite. */
export async function openFile(path: string, options: OpenOptions = {}): Promise<Connection> {
  const preferred = await installedDriver();
  const open = preferred instanceof MigrateError ? runtimeDriver() : preferred;
  if (!open) throw preferred;
  if (open === preferred) refuseOpenElsewhere(path, openByOthers);
  return openWith(open, path, options);
}

/**
 * Chooses the driver for the lock file of a database. Only within one copy of SQLite do two connections of a process
 * exclude each other. So every run of the process, on any thread, makes the same choice, whichever driver it runs on.
 */
export async function lockDriver(database: Connection): Promise<Open> {
  const open = runtimeDriver() ?? (await installedDriver());
  return open instanceof MigrateError ? database.openAnother : open;
}

/** Opens a file with the given driver. */
export function openWith(open: Open, path: string, { mustExist, busyTimeoutMs = 0, ...rest }: OpenOptions): Connection {
  if (mustExist) statSync(path);
  const connection = open(path, rest);
  connection.exec(`PRAGMA busy_timeout = ${busyTimeoutMs}`);
  return connection;
}

function installedDriver(): Promise<Open | MigrateError> {
  if (!installed) openByOthers = walIndexesOfOthers();
  installed ??= betterSqlite3.load();
  return installed;
}

/** Where Bun has both modules, only its node:sqlite can make a backup and write to the catalogue. */
function runtimeDriver(): Open | undefined {
  return nodeSqlite.load() ?? bunSqlite.load();
}
