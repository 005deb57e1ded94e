import { Option } from "commander";
import { MigrateError } from "../index.js";
import { didYouMean } from "../text/phrases.js";
import { databaseFlags } from "./flags.js";

/** These commands act on a whole database, so a --schema would promise a limit that they do not keep. */
export const wholeDatabaseFlags = databaseFlags.filter(
  ({ long = "" }) => !/^--(schema|migration-table|lock-)/.test(long),
);

export const keepPrivilegesFlag = new Option("--keep-privileges", "keep owners and grants, or MySQL's definers");

/** One of the things that a command does, by its first operand. */
export interface Action {
  /** Those of the command's own flags that it uses. */
  takes: readonly string[];
}

/** A flag that the action ignored could be the one that was meant to narrow it. */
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
