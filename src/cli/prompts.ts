import { checkbox, confirm, password, select } from "@inquirer/prompts";
import { MigrateError } from "../index.js";
import { printable } from "../text/phrases.js";
import { screen } from "./output.js";

const PAGE_SIZE = 15;
const CONTEXT = { output: screen };

function interrupted(error: unknown): never {
  if (error instanceof Error && error.name === "ExitPromptError")
    throw new MigrateError("ABORTED", "Interrupted. Nothing was changed.");
  throw error;
}

export function askPassword(): Promise<string> {
  return password({ message: "Password for the database:" }, CONTEXT).catch(interrupted);
}

/** Asks a question whose default answer is no. */
export function askYesOrNo(question: string): Promise<boolean> {
  return confirm({ message: printable(question), default: false }, CONTEXT).catch(interrupted);
}

/** Asks for one of `choices`, which pair each answer with its label. The first choice is the default. */
export function pickOne<T extends string>(message: string, choices: readonly (readonly [T, string])[]): Promise<T> {
  const listed = choices.map(([value, name]) => ({ value, name: printable(name) }));
  return select({ message, choices: listed, pageSize: PAGE_SIZE, loop: false }, CONTEXT).catch(interrupted);
}

/** Lets a person tick some of the ids. `objection` says why a choice is not allowed, if it is not. */
export function pickSome(
  message: string,
  ids: readonly string[],
  checked: ReadonlySet<string>,
  objection: (chosen: Set<string>) => string | undefined,
): Promise<string[]> {
  return checkbox(
    {
      message,
      choices: ids.map((id) => ({ value: id, name: printable(id), checked: checked.has(id) })),
      pageSize: PAGE_SIZE,
      loop: false,
      validate: (chosen) => printable(objection(new Set(chosen.map(({ value }) => value))) ?? "") || true,
      theme: { style: { renderSelectedChoices: (chosen: readonly unknown[]) => `${chosen.length} of ${ids.length}` } },
    },
    CONTEXT,
  ).catch(interrupted);
}
