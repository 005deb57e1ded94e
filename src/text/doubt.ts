import { MigrateError } from "../errors.js";
import { shellWord } from "./phrases.js";

/** Shows a statement whose outcome is not known, and the commands that settle it. */
export function describeDoubt(id: string, text: string): string {
  const resolve = `migrate resolve ${shellWord(id)}`;
  return [
    "This was started, and it is not known how much of it took effect:",
    text.replace(/^/gm, "    "),
    "Look at the database, finish or undo that by hand if need be, and then run one of:",
    `    ${resolve} --done`,
    `    ${resolve} --not-done`,
  ].join("\n");
}

/** Returns the error for an attempt to resolve a migration that has no statement in doubt. */
export function nothingInDoubt(id: string): MigrateError {
  return new MigrateError("USAGE", `${id} has no statement in doubt, so there is nothing to resolve.`);
}
