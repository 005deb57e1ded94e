import { statSync } from "node:fs";
import { dirname } from "node:path";
import type { Database } from "better-sqlite3";
import type { Backend, ConnectOptions } from "../../src/engine/backend.js";
import { type DatabaseUrl, refuseUnknownParameters } from "../../src/engine/url.js";
import { MigrateError } from "../../src/errors.js";
import { statOf } from "../../src/text/find-file.js";
import { onConnectStatements, runOnConnect } from "../on-connect.js";
import { takeTurn } from "../turns.js";
import { busyHandle } from "../values.js";
import { SqliteBackend } from "./backend.js";
import { dialect } from "./dialect.js";
import { openFile } from "./driver.js";
import { translate } from "./errors.js";
import { answerLoadExtension, loadExtensions } from "./extensions.js";
import { captureAll } from "./session.js";

const MEMORY = ":memory:";

export async function connect(url: DatabaseUrl, options: ConnectOptions): Promise<Backend> {
  refuseUnknownParameters(url, []);
  if (url.hosts.length > 0 || url.database === "") {
    throw new MigrateError("BAD_CONFIG", "A SQLite URL is sqlite:///relative/path.db or sqlite:////absolute/path.db.");
  }
  const { readOnly } = options;
  const path = url.database;
  if (path !== MEMORY && !statOf(dirname(path))) throw new Error(`the folder ${dirname(path)} does not exist.`);
  // A file that is not there yet reads as an empty database. One that cannot be reached is an error.
  const absent = readOnly && (path === MEMORY || !statSync(path, { throwIfNoEntry: false }));
  if (absent && options.mustExist && path !== MEMORY) throw new Error("the file does not exist.");
  // Not the driver's read-only mode, which cannot roll back the journal that a crash leaves.
  const database = await openFile(absent ? MEMORY : path, { timeout: 0, fileMustExist: readOnly && !absent }).catch(
    (error: unknown) => Promise.reject(readOnly ? error : translate(error)),
  );
  if (readOnly) database.pragma("query_only = ON");
  // Dumps write to the catalogue and to the tables behind virtual tables.
  else database.unsafeMode(true);
  return open(database, options, "own", () => database.close());
}

export async function borrow(database: Database, options: ConnectOptions): Promise<Backend> {
  const endTurn = await takeTurn(database);
  try {
    if (database.inTransaction) throw busyHandle();
    const timeout = database.pragma("busy_timeout", { simple: true });
    database.pragma("busy_timeout = 0");
    return await open(database, options, "lent", () => {
      if (database.open) database.pragma(`busy_timeout = ${timeout}`);
      endTurn();
    });
  } catch (error) {
    endTurn();
    throw error;
  }
}

async function open(
  database: Database,
  options: ConnectOptions,
  kind: "own" | "lent",
  giveBack: () => void,
): Promise<Backend> {
  let restore: (() => void) | undefined;
  const backend = new SqliteBackend(database, options, () => {
    try {
      if (database.open) restore?.();
    } finally {
      giveBack();
    }
  });
  try {
    const { extensions = [] } = options;
    loadExtensions(database, extensions);
    if (kind === "own") answerLoadExtension(database, extensions);
    const statements = onConnectStatements(options, dialect);
    // No pragma bears on reading the history, and ATTACH would create a file.
    if (options.readOnly || statements.length === 0) return backend;
    // Reading some pragmas needs the catalogue, which this waits for if another connection has it locked.
    await backend.query("SELECT count(*) FROM sqlite_master");
    if (kind === "lent") restore = captureAll(database);
    await backend.query("PRAGMA foreign_keys = OFF");
    await runOnConnect(statements, (text) => backend.query(text));
    backend.foreignKeys = Boolean(database.pragma("foreign_keys", { simple: true }));
    return backend;
  } catch (error) {
    await backend.close();
    throw error;
  }
}
