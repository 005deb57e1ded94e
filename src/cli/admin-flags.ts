import { Option } from "commander";
import { MigrateError } from "../index.js";
import { didYouMean } from "../text/phrases.js";
import { databaseFlags } from "./flags.js";

/** The flags of the commands that act on a whole database. A --schema would promise a limit that they do not keep. */
export const wholeDatabaseFlags = databaseFlags.filter(
  ({ long = "" }) => !/^--(schema|migration-table|lock-)/.test(long),
);

export const keepPrivilegesFlag = new Option(
  "--keep-privileges",
  "keep owners and grants (on MySQL, the DEFINER clauses)",
);

/** One of the things that a command does, by its first operand. */
export interface Action {
  /** The names of the command's own flags that this action uses. */
  takes: readonly string[];
}

/** Finds the action by its name, and refuses a flag that it would ignore: that flag may be meant to narrow it. */
export function pickAction<T extends Action>(
  actions: Record<string, T>,
  name: string,
  own: readonly Option[],
  given: object,
): T {
  const names = Object.keys(actions);
  const action = names.includes(name) ? actions[name] : undefined;
  if (!action)
    throw new MigrateError(
      "USAGE",
      `The action must be one of ${names.join(", ")}, not "${name}".${didYouMean(name, names)}`,
    );
  const stray = own.find((flag) => flag.attributeName() in given && !action.takes.includes(flag.name()));
  if (stray) throw new MigrateError("USAGE", `The action ${name} does not take ${stray.long}.`);
  return action;
}
