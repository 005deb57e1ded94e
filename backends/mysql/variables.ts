import { tokensOf } from "../../src/text/sql/tokens.js";
import { syntax } from "./syntax.js";

interface VariableUse {
  /** The variable's name with its @, in lower case. */
  name: string;
  /** Whether the statement gives the variable a value, rather than reads it. */
  assigned: boolean;
}

const VARIABLE = /@([\w$.\u0080-\uffff]+|`[^`]+`)(\s*(:?=))?/y;

/** Returns the user variables in a statement, in order. */
export function variablesIn(text: string): VariableUse[] {
  if (!text.includes("@")) return [];
  const uses: VariableUse[] = [];
  let first: string | undefined;
  let previous = "";
  let previousEnd = -1;
  let inInto = false;
  for (const { type, text: written, start } of tokensOf(text, syntax)) {
    const token = type === "name" || type === "string" ? "'" : written.toUpperCase();
    first ??= token;
    VARIABLE.lastIndex = start;
    // An @ that touches what comes before it is part of @@setting or of user@host.
    const attached = previousEnd === start && /^[\w@']/.test(previous);
    const [, name, , operator] = (token === "@" && !attached && VARIABLE.exec(text)) || [];
    if (name) {
      inInto = previous === "INTO" || (inInto && previous === ",");
      const set = first === "SET" && operator === "=" && (previous === "SET" || previous === ",");
      uses.push({ name: `@${name.toLowerCase()}`, assigned: inInto || set || operator === ":=" });
    }
    [previous, previousEnd] = [token, start + written.length];
  }
  return uses;
}
