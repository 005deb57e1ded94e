import { Scanner } from "../../src/sql/scanner.js";
import { syntax } from "./syntax.js";

export interface VariableUse {
  /** With its @, in lower case. */
  name: string;
  /** It is given a value here, rather than read. */
  assigned: boolean;
}

const VARIABLE = /@([\w$.\u0080-\uffff]+|`[^`]+`)(\s*(:?=))?/y;

/** The user variables in a statement, in order. */
export function variablesIn(text: string): VariableUse[] {
  if (!text.includes("@")) return [];
  const scanner = new Scanner({ name: "SQL", text }, syntax);
  const uses: VariableUse[] = [];
  let first: string | undefined;
  let previous = "";
  let previousEnd = -1;
  let inInto = false;
  try {
    for (let type = scanner.next(false); type !== "end"; type = scanner.next(false)) {
      if (type === "comment" || type === "bracket") continue;
      const token = type === "quoted" ? "'" : text.slice(scanner.start, scanner.end).toUpperCase();
      first ??= token;
      VARIABLE.lastIndex = scanner.start;
      // An @ that touches what comes before it is part of @@setting or of user@host.
      const attached = previousEnd === scanner.start && /^[\w@']/.test(previous);
      const [, name, , operator] = (token === "@" && !attached && VARIABLE.exec(text)) || [];
      if (name) {
        inInto = previous === "INTO" || (inInto && previous === ",");
        const set = first === "SET" && operator === "=" && (previous === "SET" || previous === ",");
        uses.push({ name: `@${name.toLowerCase()}`, assigned: inInto || set || operator === ":=" });
      }
      [previous, previousEnd] = [token, scanner.end];
    }
  } catch {
    // Under NO_BACKSLASH_ESCAPES a string may seem never to end. The server is the judge of the statement.
  }
  return uses;
}
