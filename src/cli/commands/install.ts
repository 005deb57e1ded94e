import { Option } from "commander";
import { type InstallOptions, install } from "../../index.js";
import type { CliCommand } from "../command.js";
import { createSchemaFlag, databaseFlags, dryRunFlag, type Flags, timeoutFlags } from "../flags.js";
import { type ModuleFlags, moduleFlags, moduleOptions, shortParameter } from "../module-flags.js";
import { runGoal } from "../run-goal.js";

export const installCommand: CliCommand = {
  name: "install",
  operands: "[sources...]",
  summary: "install a module into an empty database in one transaction: roles, migrations, application and grants",
  flags: [
    new Option("--demo-data <name>", "load this set of demo data after installing"),
    ...[createSchemaFlag, dryRunFlag, ...timeoutFlags, ...moduleFlags, ...databaseFlags],
  ],
  rewrite: shortParameter,
  run: (flags: Flags & ModuleFlags & Pick<InstallOptions, "demoData">, sources) =>
    runGoal(flags, sources, "Installed", (options) =>
      install({ ...options, ...moduleOptions(flags), demoData: flags.demoData, createSchema: flags.createSchema }),
    ),
};
