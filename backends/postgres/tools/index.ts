import type { SyntaxProblem, Toolkit } from "../../../src/engine/toolkit.js";
import { messageOf } from "../../../src/errors.js";
import { dialect } from "../dialect.js";
import { indexOfCodePoint } from "../errors.js";
import { databases } from "./databases.js";
import { dumps } from "./dumps.js";
import { watchLocks } from "./locks.js";
import { roles } from "./roles.js";
import { scratchTools } from "./scratch/index.js";
import { snapshot } from "./snapshot.js";
import { hazards } from "./squawk.js";

/** The parser is that of the newest release. Older servers take these, which it refuses. */
const ONCE_VALID =
  /^trailing junk|\b(system_user|merge_action|json_((array|object)(agg)?|exists|query|scalar|serialize|table|value))\b/i;

async function syntaxChecker(): Promise<(statement: string) => SyntaxProblem | undefined> {
  const { hasSqlDetails, loadModule, parseSync } = await import("libpg-query");
  await loadModule();
  return (statement) => {
    try {
      parseSync(statement);
      return undefined;
    } catch (error) {
      const position = hasSqlDetails(error) ? error.sqlDetails?.cursorPosition : undefined;
      const message = messageOf(error);
      // The parser always reads strings as the standard has them, whatever the file has set.
      const doubtful =
        position === undefined || ONCE_VALID.test(`${message} ${statement}`) || statement.includes("\\'");
      return { message, offset: indexOfCodePoint(statement, position ?? 0), doubtful };
    }
  };
}

export const toolkit: Toolkit = {
  name: "PostgreSQL",
  dialect,
  snapshot,
  ...scratchTools,
  syntaxChecker,
  needsCommit: (statement) => /\bALTER\s+TYPE\b[^;]*\bADD\s+VALUE\b/i.test(statement),
  databases,
  dumps,
  roles,
  watchLocks,
  hazards,
};
