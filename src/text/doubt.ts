import { MigrateError } from "../errors.js";
import { shellWord } from "./phrases.js";

/** Shows a statement whose outcome is not known, and the commands that settle it. */
export function describeDoubt(id: string, text: string): string {
  const resolve = `migrate resolve ${shellWord(id)}`;
  return [
    "The following work is in doubt. It was started, and it is not known how much of it took effect:",
    text.replace(/^/gm, "    "),
    "Inspect the database. If the work took effect only in part, finish it or undo it by hand. Then record whether the work is done, with one of these commands:",
    `    ${resolve} --done`,
    `    ${resolve} --not-done`,
  ].join("\n");
}

/** Returns the error for an attempt to resolve a migration that has no statement in doubt. */
export function nothingInDoubt(id: string): MigrateError {
  return new MigrateError(
    "USAGE",
    `${id} has no statement in doubt (one whose outcome is unknown), so there is nothing to resolve.`,
  );
}
