import { codeOf, DatabaseError, type DatabaseErrorDetails, messageOf } from "../../src/errors.js";
import type { Emit } from "../../src/events.js";
import { redact, redactEcho } from "../../src/text/redact.js";
import { isNetworkFailure } from "../network.js";
import { hintFor } from "./hints.js";

interface ServerError {
  code: string;
  severity: string;
  position?: string;
  detail?: string;
  hint?: string;
  where?: string;
  routine?: string;
}

/** The reason for each SQLSTATE that a run treats specially. */
const REASONS: [RegExp, DatabaseErrorDetails["reason"]][] = [
  [/^(08...|57P0[1235]|53300|25P0[34])$/, "disconnected"],
  [/^55P03$/, "lock-timeout"],
  [/^57014$/, "cancelled"],
  [/^(25001|2D000|55P04)$/, "needs-no-transaction"],
  [/^(23505|42P0[67]|42710|40001|40P01)$/, "conflict"],
];

/** The SQLSTATE of a statement that was sent in a transaction which had already failed. */
export const FAILED_TRANSACTION = "25P02";
export const CAUGHT_ERROR =
  "The migration caught an earlier error, but that error aborted the transaction. To continue after an error, run the statement inside db.savepoint(), and catch the error outside it.";

/** A message of the server's that is no error, such as that of RAISE NOTICE. */
export interface Notice {
  severity?: string;
  message?: string;
}

/** Reports a notice to the caller. */
export function reportNotice(emit: Emit, { severity, message }: Notice): void {
  try {
    emit({ type: severity === "WARNING" ? "warning" : "notice", message: redact(String(message)) });
  } catch {
    // A listener's error would break off the driver's reading of the answer, or end the process.
  }
}

/** Returns the error with which a driver reports that its connection is lost. */
export function disconnection(
  message = "The server closed the connection.",
  engineCode = "CONNECTION_CLOSED",
): DatabaseError {
  return new DatabaseError(message, { engineCode, reason: "disconnected" });
}

/** Turns any driver's error into ours. `statement` is the text that the error's position refers to. */
export function translate(error: unknown, statement = ""): DatabaseError {
  if (error instanceof DatabaseError) return error;
  const code = codeOf(error);
  if (!isFromServer(error)) {
    const reason = isNetworkFailure(error) ? "disconnected" : undefined;
    return new DatabaseError(messageOf(error), { engineCode: code, reason });
  }
  const { position, detail, hint, where } = error;
  const notes = Object.entries({
    Detail: detail,
    Hint: code === FAILED_TRANSACTION ? CAUGHT_ERROR : hint,
    Context: where,
  });
  const lines = [messageOf(error), ...notes.flatMap(([label, note]) => (note ? [`${label}: ${note}`] : []))];
  // In this class, an ERROR of the server's own is about bound values or a link to another server. A pooler's has no routine.
  const survived = error.code.startsWith("08") && error.severity === "ERROR" && Boolean(error.routine);
  return new DatabaseError(redactEcho(lines.join("\n"), statement), {
    engineCode: code,
    hint: hintFor(error.code, messageOf(error)),
    reason: survived ? undefined : REASONS.find(([pattern]) => pattern.test(error.code))?.[1],
    offset: position ? indexOfCodePoint(statement, Number(position) - 1) : undefined,
  });
}

/**
 * Says whether an error comes from the server. Every driver has a class of its own for the server's errors, but all
 * give them the same fields.
 */
export function isFromServer(error: unknown): error is ServerError {
  return error instanceof Error && "severity" in error && "code" in error;
}

/** Returns the string index after `count` code points, which are what the server counts in an error's position. */
export function indexOfCodePoint(text: string, count: number): number {
  let index = 0;
  for (let seen = 0; seen < count; seen++) index += (text.codePointAt(index) ?? 0) > 0xffff ? 2 : 1;
  return index;
}
