import { type DropDatabaseOptions, MigrateError } from "../index.js";
import type { Invocation } from "./invocation.js";

/** Asks before a step that destroys data. With nobody to ask, only `force` lets it go ahead. */
export async function confirmDestruction(
  { interactive, reporter }: Invocation,
  force: boolean | undefined,
  question: string,
): Promise<void> {
  if (force) return;
  if (!interactive)
    throw new MigrateError("NOT_CONFIRMED", `${question} This run cannot ask for an answer. To confirm, pass --force.`);
  reporter.stop();
  const { askYesOrNo } = await import("./prompts.js");
  if (!(await askYesOrNo(question))) throw new MigrateError("NOT_CONFIRMED", "Cancelled, because the answer was no.");
}

/** Makes the `confirm` option, for a function that finds out only as it goes whether there is anything to ask. */
export function consentOf(invocation: Invocation, force: boolean | undefined): Pick<DropDatabaseOptions, "confirm"> {
  return { confirm: (question) => confirmDestruction(invocation, force, question).then(() => true) };
}
