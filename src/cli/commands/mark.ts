import type { CliCommand } from "../command.js";
import { countFlag, databaseFlags, ignoredFlags, planFlags } from "../flags.js";
import { runCommand } from "../run-command.js";

function command(name: "mark" | "unmark", summary: string): CliCommand {
  return {
    name,
    operands: "[sources...]",
    summary,
    flags: [
      ...planFlags,
      countFlag("--count <n>", `${name} at most this many migrations`),
      ...ignoredFlags("-a, --all", "-f, --force"),
      ...databaseFlags,
    ],
    run: (flags, sources) => runCommand(name, flags, sources),
  };
}

export const markCommand = command("mark", "record migrations as applied, without running them");
export const unmarkCommand = command("unmark", "remove migrations from the history, without rolling them back");
