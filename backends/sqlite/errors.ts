import { codeOf, DatabaseError, type DatabaseErrorDetails, messageOf } from "../../src/errors.js";

export function isBusy(error: unknown): boolean {
  return codeOf(error)?.startsWith("SQLITE_BUSY") ?? false;
}

export function translate(error: unknown, statement = "", rolledBack = false): DatabaseError {
  const message = messageOf(error);
  return new DatabaseError(message, {
    engineCode: codeOf(error),
    reason: reasonFor(error, message),
    offset: offsetOf(message, statement),
    rolledBack,
  });
}

function reasonFor(error: unknown, message: string): DatabaseErrorDetails["reason"] {
  if (isBusy(error)) return "lock-timeout";
  if (/(within|inside) a transaction$/.test(message)) return "needs-no-transaction";
  if (message === "The database connection is not open") return "disconnected";
  return /^SQLITE_CONSTRAINT_(PRIMARYKEY|UNIQUE)$/.test(codeOf(error) ?? "") ? "conflict" : undefined;
}

/** The driver does not pass on SQLite's offset. Where the message names a token that occurs once, that is the place. */
function offsetOf(message: string, statement: string): number | undefined {
  const [, near, missing] = /^near "(.+)": syntax error$|^no such \w+: (?:main\.)?(.+)$/s.exec(message) ?? [];
  const token = near ?? missing;
  const at = token === undefined ? -1 : statement.indexOf(token);
  return token !== undefined && at !== -1 && at === statement.lastIndexOf(token) ? at : undefined;
}
