import { type AppOptions, app } from "../../index.js";
import type { CliCommand } from "../command.js";
import { databaseFlags, dryRunFlag, type Flags, timeoutFlags } from "../flags.js";
import { type ModuleFlags, parameterFlags, shortParameter, skipGrantFlags } from "../module-flags.js";
import { runGoal } from "../run-goal.js";

export const appCommand: CliCommand = {
  name: "app",
  operands: "<create|drop|recreate> [sources...]",
  summary: "run the hooks that create or drop the application (views, functions and the like)",
  flags: [dryRunFlag, ...timeoutFlags, ...parameterFlags, ...skipGrantFlags, ...databaseFlags],
  rewrite: shortParameter,
  run: (flags: Flags & ModuleFlags, [action, ...sources]) =>
    runGoal(flags, sources, `${action === "drop" ? "Dropped" : "Created"} the application`, (options) =>
      app({
        ...options,
        action: action as AppOptions["action"],
        parameters: flags.parameter,
        skipGrant: flags.skipGrant,
      }),
    ),
};
