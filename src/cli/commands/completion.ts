import { pickAction } from "../admin-flags.js";
import type { CliCommand } from "../command.js";
import { print } from "../output.js";

const SHELLS = {
  bash: { takes: [], load: () => import("../completion/bash.js") },
  zsh: { takes: [], load: () => import("../completion/zsh.js") },
  fish: { takes: [], load: () => import("../completion/fish.js") },
};

/** Makes the command. `commands` is a function because the list that it gives has this command in it. */
export function completionCommand(commands: () => readonly CliCommand[]): CliCommand {
  return {
    name: "completion",
    operands: `<${Object.keys(SHELLS).join("|")}>`,
    summary: "print a tab-completion script for a shell",
    flags: [],
    async run(flags, [shell = ""]) {
      const { script } = await pickAction(SHELLS, shell, [], flags).load();
      const { outline } = await import("../completion/outline.js");
      print(script(commands().map(outline)));
      return 0;
    },
  };
}
