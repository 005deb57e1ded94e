import { Option } from "commander";
import type { CliCommand } from "../command.js";
import { countFlag, createSchemaFlag, databaseFlags, ignoredFlags, runFlags } from "../flags.js";
import { moduleFlags } from "../module-flags.js";
import { runCommand } from "../run-command.js";

export const developCommand: CliCommand = {
  name: "develop",
  operands: "[sources...]",
  summary: "apply new migrations or, if there are none, reapply the last one",
  flags: [
    ...runFlags,
    countFlag("-n <n>", "how many migrations to reapply (default: 1)"),
    new Option("--watch", "keep running, and apply each migration when its file changes").conflicts("dryRun"),
    createSchemaFlag,
    ...ignoredFlags("-a, --all"),
    ...moduleFlags,
    ...databaseFlags,
  ],
  run: (flags, sources) => runCommand("develop", flags, sources, { count: flags.n }),
};
