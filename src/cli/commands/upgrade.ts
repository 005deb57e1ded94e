import { Option } from "commander";
import { type UpgradeOptions, upgrade } from "../../index.js";
import type { CliCommand } from "../command.js";
import { databaseFlags, dryRunFlag, type Flags, timeoutFlags } from "../flags.js";
import { type ModuleFlags, moduleFlags, moduleOptions, shortParameter } from "../module-flags.js";
import { runGoal } from "../run-goal.js";

export const upgradeCommand: CliCommand = {
  name: "upgrade",
  operands: "[sources...]",
  summary:
    "upgrade a module in one transaction: drop the application, apply new migrations, and create the application again",
  flags: [
    new Option("-f, --force", "upgrade a database that is marked for beta testing"),
    new Option(
      "--skip-baseline-check",
      "if versions older than the database's are unapplied, mark them as applied instead of stopping",
    ),
    ...[dryRunFlag, ...timeoutFlags, ...moduleFlags, ...databaseFlags],
  ],
  rewrite: shortParameter,
  run: (flags: Flags & ModuleFlags & Pick<UpgradeOptions, "skipBaselineCheck">, sources) =>
    runGoal(flags, sources, "Up to date", (options) =>
      upgrade({ ...options, ...moduleOptions(flags), force: flags.force, skipBaselineCheck: flags.skipBaselineCheck }),
    ),
};
