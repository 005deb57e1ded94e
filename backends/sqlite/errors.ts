import { codeOf, DatabaseError, type DatabaseErrorDetails, messageOf } from "../../src/errors.js";
import { redactEcho } from "../../src/text/redact.js";
import type { Connection } from "./connection.js";
import { HOW_TO_LOAD } from "./extensions.js";
import { occurrences, tryPrepare } from "./prepare.js";

/** The advice for a database that cannot be written. */
export const READ_ONLY =
  "SQLite has to write to the database's file and to its folder, where it keeps the journal. Give this user the right " +
  "to write to both, on a file system that is not mounted read-only. The connection must not be read-only or have PRAGMA query_only on.";

interface Failed {
  connection: Connection;
  text: string;
}

/** Says whether a driver's error says that another connection has the database locked. */
export function isBusy(error: unknown): boolean {
  return codeOf(error)?.startsWith("SQLITE_BUSY") ?? false;
}

/** Turns a driver's error into the engine's, which is the same for every driver. */
export function translate(error: unknown, statement?: Failed, rolledBack = false): DatabaseError {
  if (statement?.connection.isOpen() === false)
    return new DatabaseError("The database connection is not open", { reason: "disconnected", rolledBack });
  const message = messageOf(error);
  return new DatabaseError(redactEcho(message, statement?.text ?? ""), {
    engineCode: codeOf(error),
    reason: reasonFor(error, message),
    offset: statement && offsetOf(message, statement),
    rolledBack,
    hint: hintFor(codeOf(error) ?? "", message),
  });
}

/** What would help, when the cause lies in the file or the connection. */
function hintFor(code: string, message: string): string | undefined {
  if (/^SQLITE_(READONLY|CANTOPEN|PERM)/.test(code)) return READ_ONLY;
  if (code === "SQLITE_FULL")
    return "Free some space on the disk of the database, and on that of the temporary folder.";
  const lacksExtension = /^(no such (module|function|tokenizer|collation sequence)|unknown function):/.test(message);
  return lacksExtension ? `If that name is right and comes from a loadable extension, ${HOW_TO_LOAD}` : undefined;
}

function reasonFor(error: unknown, message: string): DatabaseErrorDetails["reason"] {
  if (isBusy(error)) return "lock-timeout";
  if (/(within|inside) a transaction$/.test(message)) return "needs-no-transaction";
  return /^SQLITE_CONSTRAINT_(PRIMARYKEY|UNIQUE)$/.test(codeOf(error) ?? "") ? "conflict" : undefined;
}

/** Most drivers do not pass on SQLite's offset, so it is worked out from the token that the message names. */
function offsetOf(message: string, { connection, text }: Failed): number | undefined {
  const [, near, missing] = /^near "(.+)": syntax error$|^no such \w+: (?:main\.)?(.+)$/s.exec(message) ?? [];
  if (missing)
    return text.includes(missing) && text.indexOf(missing) === text.lastIndexOf(missing)
      ? text.indexOf(missing)
      : undefined;
  if (!near) return undefined;
  // The parser stops at the first token that it cannot take, so the shortest text that fails alike ends in it.
  const places = occurrences(text, near);
  let [low, high] = [0, places.length - 1];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (messageOf(tryPrepare(connection, text.slice(0, (places[middle] ?? 0) + near.length))) === message)
      high = middle;
    else low = middle + 1;
  }
  return places[low];
}
