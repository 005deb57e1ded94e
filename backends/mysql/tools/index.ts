import type { SyntaxProblem, Toolkit } from "../../../src/engine/toolkit.js";
import { outline } from "../../../src/text/sql/tokens.js";
import { dialect } from "../dialect.js";
import { databases } from "./databases.js";
import { dumps } from "./dumps.js";
import { scratchTools } from "./scratch/index.js";
import { snapshot } from "./snapshot.js";
import { templates } from "./templates.js";

interface Parser {
  astify(statement: string): unknown;
}

/** Statements that the grammars do not know, so that their doubts would be noise. */
const BEYOND_GRAMMAR = new RegExp(
  "^(PREPARE|EXECUTE|DEALLOCATE|DO|CALL|SET|BEGIN|START|COMMIT|ROLLBACK|SAVEPOINT|RELEASE|LOCK|UNLOCK|IF|CASE|LOOP|WHILE|REPEAT|FOR" +
    "|SIGNAL|GRANT|REVOKE|FLUSH|ANALYZE|OPTIMIZE|CHECK|REPAIR|SHOW|LOAD|HANDLER" +
    "|(CREATE|ALTER|DROP) [^(]*\\b(PROCEDURE|FUNCTION|TRIGGER|EVENT|SEQUENCE|USER|ROLE|DATABASE|SCHEMA|PREPARE))\\b",
);
/** The grammars take seconds for a statement of this size. */
const MAX_LENGTH = 100_000;

/** There is no parser of MySQL's own to be had. A statement passes if either of two grammars takes it. */
async function syntaxChecker(): Promise<(statement: string) => SyntaxProblem | undefined> {
  const grammars = await Promise.all([
    import("node-sql-parser/build/mariadb.js"),
    import("node-sql-parser/build/mysql.js"),
  ]);
  const parsers: Parser[] = grammars.map((grammar) => new grammar.default.Parser());
  return (statement) => {
    if (
      statement.length > MAX_LENGTH ||
      statement.includes("/*!") ||
      BEYOND_GRAMMAR.test(outline(statement, dialect, 12))
    )
      return undefined;
    let offset = 0;
    for (const parser of parsers) {
      try {
        parser.astify(statement);
        return undefined;
      } catch (error) {
        const { location }: { location?: { start: { offset: number } } } = Object(error);
        offset = Math.max(offset, location?.start.offset ?? 0);
      }
    }
    return { message: "this may be a syntax error", offset, doubtful: true };
  };
}

export const toolkit: Toolkit = {
  name: "MySQL",
  dialect,
  snapshot,
  ...scratchTools,
  syntaxChecker,
  databases,
  dumps,
  templates,
};
