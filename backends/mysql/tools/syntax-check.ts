import { distance } from "fastest-levenshtein";
import type { SyntaxProblem } from "../../../src/engine/toolkit.js";
import { outline, type Token, tokensOf } from "../../../src/text/sql/tokens.js";
import { dialect } from "../dialect.js";

/** Returns the offset at which the grammars give up on a statement, or undefined if one of them takes it. */
type Parse = (statement: string) => number | undefined;

/** Statements that the grammars do not know at all. */
const BEYOND_GRAMMAR = new RegExp(
  "^(PREPARE|EXECUTE|DEALLOCATE|DO|CALL|SET|BEGIN|START|COMMIT|ROLLBACK|SAVEPOINT|RELEASE|LOCK|UNLOCK|IF|CASE|LOOP|WHILE|REPEAT|FOR" +
    "|SIGNAL|GRANT|REVOKE|FLUSH|ANALYZE|OPTIMIZE|CHECK|REPAIR|SHOW|LOAD|HANDLER|EXPLAIN|DESCRIBE|DESC" +
    "|(CREATE|ALTER|DROP) [^(]*\\b(PROCEDURE|FUNCTION|TRIGGER|EVENT|SEQUENCE|USER|ROLE|DATABASE|SCHEMA|PREPARE|PACKAGE))\\b|^\\S+ :",
);
/** The grammars take seconds for a statement of this size. */
const MAX_LENGTH = 100_000;
const MAX_REPAIRS = 10;

/** Words that both MySQL and MariaDB reserve, and that people choose as names. */
const RESERVED = wordsIn(`ADD BY CALL CASE CHANGE CHECK COLUMN CONDITION DATABASES DEFAULT DELETE DESC DESCRIBE EXIT
  FORCE FROM GRANT GROUP IGNORE IN INDEX INTERVAL KEY KEYS LEAVE LEFT LIKE LIMIT LINES LOAD LOCK LONG MATCH ON ORDER
  OUT PRECISION PRIMARY RANGE READ REFERENCES RELEASE REPEAT REPLACE REQUIRE RETURN RIGHT SELECT SET SHOW SIGNAL SQL
  TABLE TO TRIGGER UNIQUE UPDATE USAGE USE VALUES WHEN WHERE WRITE`);
/** The keywords whose misspellings are recognised. */
const KEYWORDS = wordsIn(`ADD ALTER AUTO_INCREMENT BIGINT BOOLEAN CASCADE COLUMN CONSTRAINT CREATE DATETIME DECIMAL
  DEFAULT DELETE DROP EXISTS FOREIGN FROM INDEX INSERT INT INTEGER INTO KEY MODIFY NOT NULL PRIMARY REFERENCES RENAME
  SELECT TABLE TEXT TIMESTAMP TINYINT TRUNCATE UNIQUE UNSIGNED UPDATE VALUES VARCHAR VIEW WHERE`);
/** Real keywords that are one letter away from one of those. */
const LOOKALIKES = /^(INT\d|IN|NO|KEYS|TABLES|COLUMNS|VALUE|NULLS|NEXT|FULL|NVARCHAR|VARCHAR2)$/;
/** The grammars want a comma between some options of a table, where the server needs none. */
const TABLE_OPTION = /^(DEFAULT|CHARACTER|CHARSET|COLLATE|ENGINE|ROW_FORMAT|AUTO_INCREMENT)$/;
const NEXT_STATEMENT = /^((CREATE|ALTER|DROP) TABLE|INSERT INTO)$/;

/**
 * There is no parser of MySQL's own to be had, and node-sql-parser's two grammars refuse much that is valid. So their
 * refusal counts only if the mistake can be named: a shape that no statement has, or a slip whose repair they accept.
 */
export async function syntaxChecker(): Promise<(statement: string) => SyntaxProblem | undefined> {
  const parse = await loadGrammars();
  return (statement) => {
    if (statement.length > MAX_LENGTH || statement.includes("/*!") || statement.includes("/*M!")) return undefined;
    if (BEYOND_GRAMMAR.test(outline(statement, dialect, 12))) return undefined;
    const stop = parse(statement);
    if (stop === undefined) return undefined;
    const problem = impossibleShape([...tokensOf(statement, dialect)]) ?? repairableSlip(statement, stop, parse);
    return problem && { ...problem, doubtful: true };
  };
}

async function loadGrammars(): Promise<Parse> {
  const grammars = await Promise.all([
    import("node-sql-parser/build/mariadb.js"),
    import("node-sql-parser/build/mysql.js"),
  ]);
  const parsers: { astify(statement: string): unknown }[] = grammars.map((grammar) => new grammar.default.Parser());
  return (statement) => {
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
    return offset;
  };
}

function impossibleShape(tokens: readonly Token[]): SyntaxProblem | undefined {
  const open: Token[] = [];
  for (const [index, token] of tokens.entries()) {
    const [previous, next] = [tokens[index - 1], tokens[index + 1]];
    const pair = `${token.text} ${next?.text ?? ";"}`.toUpperCase();
    if (token.text === "(") open.push(token);
    if (token.text === ")" && !open.pop()) return explained(token, "This parenthesis closes nothing.");
    if (/^(, ([,);]|FROM|WHERE)|\( ,)$/.test(pair)) return explained(token, "There is a comma too many here.");
    if (previous && previous.text !== "." && NEXT_STATEMENT.test(pair))
      return explained(token, "A semicolon is missing before this statement.");
    if (previous?.type === "string" && /^\d+$/.test(token.text))
      return explained(token, "A comma or an operator is missing before this number.");
  }
  return open[0] && explained(open[0], "This parenthesis is never closed.");
}

/** Finds a slip near `stop` whose repair, with those of any later slips, makes the grammars accept the statement. */
function repairableSlip(
  statement: string,
  stop: number,
  parse: Parse,
  budget: number = MAX_REPAIRS,
): SyntaxProblem | undefined {
  if (budget === 0) return undefined;
  const tokens = [...tokensOf(statement, dialect)];
  const at = tokens.findLastIndex(({ start }) => start <= stop);
  for (const token of [at, at - 1, at + 1].flatMap((index) => tokens[index] ?? [])) {
    for (const { text, problem } of repairsOf(token, statement)) {
      const repaired = statement.slice(0, token.start) + text + statement.slice(token.start + token.text.length);
      const next = parse(repaired);
      if (next === undefined) return problem;
      const isFurther = next > Math.max(stop, token.start + token.text.length) + text.length - token.text.length;
      if (isFurther && repairableSlip(repaired, next, parse, budget - 1)) return problem;
    }
  }
  return undefined;
}

/** Yields each text that may have been meant in the token's place, with the problem that it would show. */
function* repairsOf(token: Token, statement: string): Generator<{ text: string; problem: SyntaxProblem }> {
  const word = token.type === "word" ? token.text.toUpperCase() : "";
  if (RESERVED.includes(word))
    yield { text: "plain_name", problem: { message: `${token.text} is a reserved word.`, offset: token.start } };
  else if (word && !KEYWORDS.includes(word) && !LOOKALIKES.test(word)) {
    for (const text of KEYWORDS.filter((keyword) => isMisspelling(word, keyword)))
      yield { text, problem: explained(token, `${token.text} is not a keyword. Did you mean ${text}?`) };
  }
  const lacksComma = /[^,\s]\s*\n\s*$/.test(statement.slice(0, token.start).slice(-200)) && !TABLE_OPTION.test(word);
  if (lacksComma && /^(CREATE|ALTER)\s+TABLE\b/i.test(statement))
    yield { text: `,${token.text}`, problem: explained(token, "A comma is missing before this line.") };
}

/** Says whether one letter is wrong, missing or extra, or two letters have changed places. */
function isMisspelling(word: string, keyword: string): boolean {
  const edits = distance(word, keyword);
  return edits === 1 || (edits === 2 && String([...word].sort()) === String([...keyword].sort()));
}

function explained({ start }: Token, message: string): SyntaxProblem {
  return { message, offset: start, explained: true };
}

function wordsIn(text: string): string[] {
  return text.split(/\s+/);
}
