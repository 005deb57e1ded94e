import { Option } from "commander";
import { baseline, MigrateError } from "../../index.js";
import type { CliCommand } from "../command.js";
import { databaseFlags, type Flags, ignoredFlags } from "../flags.js";
import { type ModuleFlags, multipleModulesFlags, parameterFlags } from "../module-flags.js";
import { runGoal } from "../run-goal.js";

export const baselineCommand: CliCommand = {
  name: "baseline",
  operands: "[version] [sources...]",
  summary: "record that the database is already at a version, without running migrations",
  flags: [
    new Option("--baseline <version>", "another way to give the version"),
    ...[...ignoredFlags("--create-table"), ...parameterFlags, ...multipleModulesFlags, ...databaseFlags],
  ],
  async run(flags: Flags & ModuleFlags & { baseline?: string }, operands) {
    const [version, ...sources] = flags.baseline === undefined ? operands : [flags.baseline, ...operands];
    if (version === undefined)
      throw new MigrateError(
        "USAGE",
        "baseline needs the version that the database is at. For example: migrate baseline 1.1.0",
      );
    const { parameter: parameters, allowMultipleModules } = flags;
    return runGoal(flags, sources, "Set the baseline", (options) =>
      baseline({ ...options, version, parameters, allowMultipleModules }),
    );
  },
};
