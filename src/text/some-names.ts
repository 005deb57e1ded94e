import { printable } from "./phrases.js";

const SHOWN = 10;

/** Lists names for a message. Of a long list it gives the first few, and counts the others. */
export function someNames(names: readonly string[]): string {
  const shown = names.slice(0, SHOWN).map(printable).join(", ");
  return names.length > SHOWN ? `${shown} and ${names.length - SHOWN} more` : shown;
}
