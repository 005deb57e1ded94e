import { codeOf, DatabaseError, type DatabaseErrorDetails, messageOf } from "../../src/errors.js";
import { redactEcho } from "../../src/text/redact.js";
import { isNetworkFailure } from "../network.js";
import { hintFor } from "./hints.js";

interface ServerError {
  code: string;
  severity: string;
  position?: string;
  detail?: string;
  hint?: string;
  where?: string;
}

/** By SQLSTATE. */
const REASONS: [RegExp, DatabaseErrorDetails["reason"]][] = [
  [/^(08...|57P0[1235]|53300|25P0[34])$/, "disconnected"],
  [/^55P03$/, "lock-timeout"],
  [/^57014$/, "cancelled"],
  [/^(25001|2D000|55P04)$/, "needs-no-transaction"],
  [/^(23505|42P0[67]|42710|40001|40P01)$/, "conflict"],
];

export const FAILED_TRANSACTION = "25P02";
export const CAUGHT_ERROR =
  "An earlier error was caught, but it failed the transaction. Catch errors around db.savepoint().";

export function translate(error: unknown, statement = ""): DatabaseError {
  const code = codeOf(error);
  if (!isFromServer(error)) {
    const lost = isNetworkFailure(error) || /^CONNECT(ION)?_/.test(code ?? "");
    const message = code === "CONNECTION_CLOSED" ? "The server closed the connection." : messageOf(error);
    return new DatabaseError(message, { engineCode: code, reason: lost ? "disconnected" : undefined });
  }
  const { position, detail, hint, where } = error;
  const notes = Object.entries({
    Detail: detail,
    Hint: code === FAILED_TRANSACTION ? CAUGHT_ERROR : hint,
    Context: where,
  });
  const lines = [messageOf(error), ...notes.flatMap(([label, note]) => (note ? [`${label}: ${note}`] : []))];
  // In this class, an ERROR of the server's own is about bound values or a link to another server. A pooler's has no routine.
  const survived = error.code.startsWith("08") && error.severity === "ERROR" && "routine" in error;
  return new DatabaseError(redactEcho(lines.join("\n"), statement), {
    engineCode: code,
    hint: hintFor(error.code, messageOf(error)),
    reason: survived ? undefined : REASONS.find(([pattern]) => pattern.test(error.code))?.[1],
    offset: position ? indexOfCodePoint(statement, Number(position) - 1) : undefined,
  });
}

/** Not by its class, since a caller's handle may come from another copy of the driver. */
function isFromServer(error: unknown): error is ServerError {
  return error instanceof Error && "severity" in error && "code" in error;
}

export function indexOfCodePoint(text: string, count: number): number {
  let index = 0;
  for (let seen = 0; seen < count; seen++) index += (text.codePointAt(index) ?? 0) > 0xffff ? 2 : 1;
  return index;
}
