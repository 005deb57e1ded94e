import type { BlockTracker } from "../../src/text/sql/syntax.js";

const ROUTINES = new Set(["PROCEDURE", "FUNCTION", "TRIGGER", "EVENT"]);
const NOT_ROUTINES = new Set(["TABLE", "VIEW", "INDEX", "DATABASE", "SCHEMA", "USER", "ROLE", "SEQUENCE", "SERVER"]);
/** These are followed by statements. */
const OPENERS = new Set(["BEGIN", "LOOP", "REPEAT"]);
/** These are followed by a condition, and after THEN or DO by statements. */
const CONDITIONAL_OPENERS = new Set(["IF", "CASE", "WHILE", "FOR"]);
/** How a body without a block can begin. */
const SIMPLE = new Set([
  ...["RETURN", "SELECT", "WITH", "INSERT", "REPLACE", "UPDATE", "DELETE", "SET", "CALL", "DO", "SIGNAL", "RESIGNAL"],
  ...[
    "CREATE",
    "ALTER",
    "DROP",
    "TRUNCATE",
    "RENAME",
    "ROLLBACK",
    "COMMIT",
    "GET",
    "CLOSE",
    "OPEN",
    "FETCH",
    "EXECUTE",
  ],
]);

type State =
  /** Before the word that says what is being created. */
  | "kind"
  /** The name, and the parameters, timing or schedule. */
  | "header"
  /** What comes just before a body: a routine's characteristics, a handler's conditions. */
  | "lead"
  | "start"
  | "simple"
  | "condition"
  | "until"
  | "off";

/**
 * Follows compound statements, so that a routine needs no DELIMITER. BEGIN, END, IF and the others open or close
 * a block only where a statement starts: elsewhere they are columns, functions and CASE expressions.
 */
export function trackBlocks(firstWord: string): BlockTracker | undefined {
  const defines = firstWord === "CREATE" || firstWord === "ALTER";
  if (!defines && !OPENERS.has(firstWord) && !CONDITIONAL_OPENERS.has(firstWord)) return undefined;
  let state: State = defines ? "kind" : "start";
  let kind = "";
  let previous = "";
  let sinceStart = 0;
  let blocks = 0;
  let parentheses = 0;
  let cases = 0;

  function atStart(token: string): State {
    sinceStart = 0;
    if (OPENERS.has(token) || CONDITIONAL_OPENERS.has(token)) blocks++;
    else if (token === "END") blocks--;
    if (OPENERS.has(token) || token === "ELSE" || token === "NOT" || (token === "ATOMIC" && previous === "NOT"))
      return "start";
    if (CONDITIONAL_OPENERS.has(token) || token === "ELSEIF" || token === "WHEN") return "condition";
    return token === "UNTIL" ? "until" : "simple";
  }

  function next(token: string): State {
    switch (state) {
      case "kind":
        kind = token;
        return ROUTINES.has(token) ? "header" : NOT_ROUTINES.has(token) ? "off" : "kind";
      case "header":
        if (kind === "EVENT") return token === "DO" ? "start" : "header";
        if (kind === "TRIGGER") return previous === "EACH" && token === "ROW" ? "lead" : "header";
        return token === ")" && parentheses === 0 ? "lead" : "header";
      case "lead":
        if (OPENERS.has(token) || CONDITIONAL_OPENERS.has(token)) return atStart(token);
        return SIMPLE.has(token) && !/^(CHARACTER|CHAR|RETURNS)$/.test(previous) ? "simple" : "lead";
      case "start":
        return atStart(token);
      case "simple":
        if (++sinceStart === 1 && token === ":") return "start";
        return sinceStart === 3 && previous === "HANDLER" && token === "FOR" ? "lead" : "simple";
      case "condition":
        if (token === "CASE") cases++;
        else if (token === "END" && cases > 0) cases--;
        return cases === 0 && parentheses === 0 && (token === "THEN" || token === "DO") ? "start" : "condition";
      case "until":
        return previous === "END" && token === "REPEAT" ? atStart("END") : "until";
      case "off":
        return "off";
    }
  }

  return (token) => {
    // A BEGIN that opens the statement is a transaction's, unless NOT ATOMIC follows.
    if (previous === "BEGIN" && firstWord === "BEGIN" && kind === "") {
      kind = "BEGIN";
      if (token !== "NOT") [state, blocks] = ["off", 0];
    }
    if (token === "(") parentheses++;
    else if (token === ")") parentheses--;
    if (token === ";") state = state === "off" ? "off" : "start";
    else if (previous !== "." && previous !== "@") state = next(token);
    previous = token;
    // These begin the declarations of a package, or of a routine in MariaDB's Oracle mode. The tracker does not follow
    // that grammar. It reports a block for this one token, so that the statement runs up to its own DELIMITER.
    if (parentheses === 0 && /^(AS|IS)$/.test(token) && /^(kind|header|lead)$/.test(state)) return true;
    if (state === "kind" && token === "PACKAGE") return true;
    return blocks > 0 && !(firstWord === "BEGIN" && kind === "");
  };
}
