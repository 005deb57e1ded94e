import type { SyntaxProblem, Toolkit } from "../../../src/engine/toolkit.js";
import { MigrateError, messageOf } from "../../../src/errors.js";
import { dialect } from "../dialect.js";
import { indexOfCodePoint } from "../errors.js";
import { databases } from "./databases.js";
import { dumps } from "./dumps.js";
import { followSchema } from "./follow/index.js";
import { lockWatcher } from "./locks.js";
import { roles } from "./roles.js";
import { scratchTools } from "./scratch/index.js";
import { snapshot } from "./snapshot.js";
import { hazards } from "./squawk.js";
import { templates } from "./templates.js";

/** The parser is that of the newest release. Older servers take these, which it refuses. */
const ONCE_VALID =
  /^trailing junk|\b(system_user|merge_action|json_((array|object)(agg)?|exists|query|scalar|serialize|table|value))\b/i;

/** The parser reads a WebAssembly file beside its own code, which a bundler does not copy. */
async function loadParser(): Promise<typeof import("libpg-query")> {
  try {
    const parser = await import("libpg-query");
    await parser.loadModule();
    return parser;
  } catch (cause) {
    const advice =
      "If the application is bundled, leave libpg-query out of the bundle and install it beside the bundle.";
    throw new MigrateError("UNSUPPORTED", `PostgreSQL's parser cannot be loaded: ${messageOf(cause)}\n${advice}`, {
      cause,
    });
  }
}

async function syntaxChecker(): Promise<(statement: string) => SyntaxProblem | undefined> {
  const { hasSqlDetails, parseSync } = await loadParser();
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

/** pg_get_functiondef puts the language on a line of its own, and the body last, between dollar quotes. */
function unquoteBody(definition: string): string {
  const [, head = "", , body] = /^(.*?\nAS )(\$(?:function|procedure)x*\$)(.*)\2\s*$/s.exec(definition) ?? [];
  return /^ LANGUAGE (sql|plpgsql)$/m.test(head) ? head + body : definition;
}

export const toolkit: Toolkit = {
  name: "PostgreSQL",
  dialect,
  snapshot,
  followSchema,
  ...scratchTools,
  schemaWriter: async () => (await import("./writer/index.js")).schemaWriter,
  syntaxChecker,
  unquoteBody,
  needsCommit: (statement) => /\bALTER\s+TYPE\b[^;]*\bADD\s+VALUE\b/i.test(statement),
  databases,
  dumps,
  templates,
  roles,
  lockWatcher,
  hazards,
};
