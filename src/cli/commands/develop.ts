import { Option } from "commander";
import type { CliCommand } from "../command.js";
import { countFlag, createSchemaFlag, databaseFlags, ignoredFlags, runFlags } from "../flags.js";
import { moduleFlags } from "../module-flags.js";
import { runCommand } from "../run-command.js";

export const developCommand: CliCommand = {
  name: "develop",
  operands: "[sources...]",
  summary: "apply what is unapplied or, if nothing is, reapply the last migration",
  flags: [
    ...runFlags,
    countFlag("-n <n>", "how many to reapply (default: 1)"),
    new Option("--watch", "keep running, and apply each change of the files").conflicts("dryRun"),
    createSchemaFlag,
    ...ignoredFlags("-a, --all"),
    ...moduleFlags,
    ...databaseFlags,
  ],
  run: (flags, sources) => runCommand("develop", flags, sources, { count: flags.n }),
};
