import { Option } from "commander";
import { uninstall } from "../../index.js";
import type { CliCommand } from "../command.js";
import { confirmDestruction } from "../confirm.js";
import { databaseFlags, type Flags } from "../flags.js";
import { invoke, nameOfTarget, supervised } from "../invocation.js";
import { type ModuleFlags, parameterFlags, shortParameter } from "../module-flags.js";
import { print, printJson } from "../output.js";

export const uninstallCommand: CliCommand = {
  name: "uninstall",
  operands: "[sources...]",
  summary: "run the uninstall hooks, and remove the project's migrations from the history",
  flags: [new Option("-f, --force", "do not ask for confirmation"), ...parameterFlags, ...databaseFlags],
  rewrite: shortParameter,
  async run(flags: Flags & ModuleFlags, sources) {
    const invocation = await invoke(flags, sources);
    if (invocation.config.uninstallHooks.length > 0) {
      await confirmDestruction(
        invocation,
        flags.force,
        `Run the uninstall hooks, which may drop data, on ${nameOfTarget(invocation)}?`,
      );
    }
    const result = await supervised(invocation, (options) => uninstall({ ...options, parameters: flags.parameter }));
    if (flags.json) printJson(result);
    else print("Uninstalled.");
    return 0;
  },
};
