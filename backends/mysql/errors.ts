import { codeOf, DatabaseError, type DatabaseErrorDetails, messageOf } from "../../src/errors.js";
import { redactEcho } from "../../src/text/redact.js";
import { isNetworkFailure } from "../network.js";
import { hintFor } from "./hints.js";

const SYNTAX_ERROR = 1064;
const LOCK_WAIT_TIMEOUT = 1205;
const DEADLOCK = 1213;
/** From here on MySQL and MariaDB give one number different meanings, and the driver knows only MySQL's names. */
const FIRST_UNSHARED = 1900;

/** Matches the statements that MariaDB does a piece at a time, once it has their locks, and keeps the pieces that worked. */
export const PIECEMEAL: RegExp =
  /^(CREATE\s+OR\s+REPLACE\s+TABLE\b|(DROP\s+(TABLES?|VIEW|SEQUENCE)|(CREATE|DROP|RENAME)\s+(USER|ROLE))\b[^,]*,)/i;

/** By the server's error number. MySQL and MariaDB each have their own for some. */
const REASONS: [number[], DatabaseErrorDetails["reason"]][] = [
  [[1040, 1053, 1927], "disconnected"],
  [[LOCK_WAIT_TIMEOUT], "lock-timeout"],
  [[1317, 1969, 3024], "cancelled"],
  [[1050, 1062, DEADLOCK], "conflict"],
];

export function translate(error: unknown, statement = ""): DatabaseError {
  const message = messageOf(error);
  const { errno = 0, fatal = false }: { errno?: number; fatal?: boolean } = Object(error);
  const lost = isNetworkFailure(error) || codeOf(error) === "PROTOCOL_CONNECTION_LOST" || (fatal && statement !== "");
  return new DatabaseError(redactEcho(message, statement), {
    engineCode: (errno < FIRST_UNSHARED && codeOf(error)) || (errno > 0 ? String(errno) : undefined),
    reason: lost ? "disconnected" : REASONS.find(([numbers]) => numbers.includes(errno))?.[1],
    offset: offsetOf(message, statement),
    rolledBack: errno === DEADLOCK,
    partlyDone: errno !== SYNTAX_ERROR && errno !== LOCK_WAIT_TIMEOUT && PIECEMEAL.test(statement),
    hint: hintFor(errno, message),
  });
}

/** A syntax error quotes the statement from where it went wrong, and gives the line. */
function offsetOf(message: string, statement: string): number | undefined {
  const [, near, line] = / near '(.*?)(?:\.\.\.)?' at line (\d+)$/s.exec(message) ?? [];
  if (near === undefined) return undefined;
  if (statement.endsWith(near)) return statement.length - near.length;
  let lineStart = 0;
  for (let number = 1; number < Number(line); number++) lineStart = statement.indexOf("\n", lineStart) + 1;
  const at = statement.indexOf(near, lineStart);
  return at === -1 ? lineStart : at;
}
