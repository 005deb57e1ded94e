import type { ConnectOptions, Dialect } from "../src/engine/backend.js";
import { DatabaseError, MigrateError } from "../src/errors.js";
import { locate } from "../src/text/position.js";
import { type Statement, split } from "../src/text/sql/split.js";
import type { StatementKind } from "../src/text/sql/syntax.js";

const CONTROL: StatementKind[] = ["begin", "commit", "rollback", "unsupported", "lock", "unlock"];

/**
 * Splits `on_connect` into the statements to run. A read-only connection gets only those that change the session, which
 * may decide where the history is and whether it can be read.
 */
export function onConnectStatements({ onConnect, readOnly }: ConnectOptions, dialect: Dialect): Statement[] {
  const statements = split({ name: "on_connect", text: onConnect ?? "" }, dialect);
  const control = statements.find(
    ({ kind, text }) => CONTROL.includes(kind) || dialect.autocommitAfter?.(text) === false,
  );
  if (control) throw badOnConnect(control, "this setting cannot begin or end a transaction, or lock tables.");
  return readOnly ? statements.filter(({ kind }) => kind === "session") : statements;
}

export async function runOnConnect(
  statements: readonly Statement[],
  send: (text: string) => Promise<unknown>,
): Promise<void> {
  for (const statement of statements) {
    await send(statement.text).catch((error: unknown) => {
      const refused = error instanceof DatabaseError && error.reason !== "disconnected";
      throw refused ? badOnConnect(statement, error.message) : error;
    });
  }
}

export function badOnConnect({ source, offset }: Statement, problem: string): MigrateError {
  return new MigrateError("BAD_CONFIG", `${locate(source, offset)}: ${problem}`);
}
