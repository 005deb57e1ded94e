import type { SyntaxProblem, Toolkit } from "../../../src/engine/toolkit.js";
import { dialect } from "../dialect.js";
import { translate } from "../errors.js";
import { openFile } from "../open.js";
import { tryPrepare } from "../prepare.js";
import { databases } from "./databases.js";
import { dumps } from "./dumps.js";
import { followSchema } from "./follow.js";
import { scratchTools } from "./scratch.js";
import { snapshot } from "./snapshot.js";
import { templates } from "./templates.js";

const SYNTAX_ERROR = /: syntax error$|^incomplete input|^unrecognized token/;

/** SQLite itself prepares each statement, on an empty database, and runs none. */
async function syntaxChecker(): Promise<(statement: string) => SyntaxProblem | undefined> {
  const connection = await openFile(":memory:");
  return (text) => {
    // Preparing a pragma is enough to run it.
    if (/^(EXPLAIN\s+)?PRAGMA\b/i.test(text)) return undefined;
    let result = tryPrepare(connection, text);
    // The parser stops at a table that is not there, and would not get to a mistake after it.
    const missing = result instanceof Error ? /^no such table: (?:main\.)?(.+)$/s.exec(result.message)?.[1] : undefined;
    if (missing && !/^sqlite_/i.test(missing))
      connection.exec(`CREATE TABLE IF NOT EXISTS ${dialect.quoteName(missing)} (stand_in)`);
    if (missing) result = tryPrepare(connection, text);
    const error =
      result instanceof Error && SYNTAX_ERROR.test(result.message)
        ? translate(result, { connection, text })
        : undefined;
    if (missing && !/^sqlite_/i.test(missing)) connection.exec(`DROP TABLE ${dialect.quoteName(missing)}`);
    return (
      error && {
        message: error.message,
        offset: error.offset ?? (error.message.startsWith("incomplete") ? text.length : 0),
      }
    );
  };
}

export const toolkit: Toolkit = {
  name: "SQLite",
  dialect,
  snapshot,
  followSchema,
  schemaWriter: async () => (await import("./writer/index.js")).schemaWriter,
  ...scratchTools,
  databases,
  dumps,
  templates,
  syntaxChecker,
};
