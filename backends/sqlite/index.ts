import { statSync } from "node:fs";
import { dirname } from "node:path";
import type { Backend, ConnectOptions } from "../../src/engine/backend.js";
import type { DatabaseUrl } from "../../src/engine/url.js";
import { MigrateError } from "../../src/errors.js";
import { statOf } from "../../src/text/find-file.js";
import { onConnectStatements, runOnConnect } from "../on-connect.js";
import { takeTurn } from "../turns.js";
import { busyHandle } from "../values.js";
import { SqliteBackend } from "./backend.js";
import { type Connection, readPragma } from "./connection.js";
import { dialect, isOn } from "./dialect.js";
import { translate } from "./errors.js";
import { answerLoadExtension, loadExtensions } from "./extensions.js";
import { openFile } from "./open.js";
import { captureAll } from "./session.js";
import { checkParameters } from "./url.js";

const MEMORY = ":memory:";

/** Opens the database that a URL names. */
export async function connect(url: DatabaseUrl, options: ConnectOptions): Promise<Backend> {
  checkParameters(url, options.readOnly);
  if (url.hosts.length > 0 || url.database === "") {
    throw new MigrateError(
      "BAD_CONFIG",
      "A SQLite URL must have the form sqlite:///relative/path.db or sqlite:////absolute/path.db.",
    );
  }
  const { readOnly } = options;
  const path = url.database;
  if (path !== MEMORY && !statOf(dirname(path))) throw new Error(`the folder ${dirname(path)} does not exist.`);
  // A file that is not there yet reads as an empty database. One that cannot be reached is an error.
  const absent = readOnly && (path === MEMORY || !statSync(path, { throwIfNoEntry: false }));
  if (absent && options.mustExist && path !== MEMORY) throw new Error("the file does not exist.");
  // Not the driver's read-only mode, which cannot roll back the journal that a crash leaves.
  const connection = await openFile(absent ? MEMORY : path, {
    mustExist: readOnly && !absent,
    loadsExtensions: Boolean(options.extensions?.length),
  }).catch((error: unknown) => Promise.reject(readOnly || error instanceof MigrateError ? error : translate(error)));
  if (readOnly) connection.exec("PRAGMA query_only = ON");
  // Dumps write to the catalogue and to the tables behind virtual tables.
  else connection.setDefensive?.(false);
  return open(connection, options, "own", () => connection.isOpen() && connection.close());
}

/** Runs on an application's handle, which `adapt` turns into a connection. Closing the backend leaves the handle as it came. */
export async function borrow(
  handle: object,
  adapt: () => Connection | Promise<Connection>,
  options: ConnectOptions,
): Promise<Backend> {
  const undo: (() => void)[] = [await takeTurn(handle)];
  function giveBack(): void {
    try {
      undo.pop()?.();
    } finally {
      if (undo.length > 0) giveBack();
    }
  }
  try {
    const connection = await adapt();
    undo.push(() => connection.giveBack?.());
    if (connection.inTransaction()) throw busyHandle();
    const timeout = readPragma(connection, "busy_timeout");
    connection.exec("PRAGMA busy_timeout = 0");
    undo.push(() => connection.isOpen() && connection.exec(`PRAGMA busy_timeout = ${timeout}`));
    if (!options.readOnly && connection.setDefensive && isDefensive(connection)) {
      connection.setDefensive(false);
      undo.push(() => connection.isOpen() && connection.setDefensive?.(true));
    }
    return await open(connection, options, "lent", giveBack);
  } catch (error) {
    giveBack();
    throw error;
  }
}

/** No driver reports the defensive mode. In that mode SQLite ignores a request to make the catalogue writable. */
function isDefensive(connection: Connection): boolean {
  const before = readPragma(connection, "writable_schema");
  connection.exec("PRAGMA writable_schema = ON");
  const ignored = !isOn(readPragma(connection, "writable_schema"));
  connection.exec(`PRAGMA writable_schema = ${before}`);
  return ignored;
}

async function open(
  connection: Connection,
  options: ConnectOptions,
  kind: "own" | "lent",
  giveBack: () => void,
): Promise<Backend> {
  let restore: (() => void) | undefined;
  const backend = new SqliteBackend(connection, options, () => {
    try {
      if (connection.isOpen()) restore?.();
    } finally {
      giveBack();
    }
  });
  try {
    const { extensions = [] } = options;
    loadExtensions(connection, extensions);
    if (kind === "own") answerLoadExtension(connection, extensions);
    const statements = onConnectStatements(options, dialect);
    // No pragma bears on reading the history, and ATTACH would create a file.
    if (options.readOnly || statements.length === 0) return backend;
    // Reading some pragmas needs the catalogue, which this waits for if another connection has it locked.
    await backend.query("SELECT count(*) FROM sqlite_master");
    if (kind === "lent") restore = captureAll(connection);
    await backend.query("PRAGMA foreign_keys = OFF");
    await runOnConnect(statements, (text) => backend.query(text));
    backend.foreignKeys = isOn(readPragma(connection, "foreign_keys"));
    return backend;
  } catch (error) {
    await backend.close();
    throw error;
  }
}
