import type { CliCommand } from "../command.js";
import { countFlag, createSchemaFlag, databaseFlags, ignoredFlags, runFlags } from "../flags.js";
import { moduleFlags } from "../module-flags.js";
import { runCommand } from "../run-command.js";

export const developCommand: CliCommand = {
  name: "develop",
  operands: "[sources...]",
  summary: "apply what is unapplied or, if nothing is, reapply the last migration; never asks",
  flags: [
    ...runFlags,
    countFlag("-n <n>", "how many to reapply (default: 1)"),
    createSchemaFlag,
    ...ignoredFlags("-a, --all"),
    ...moduleFlags,
    ...databaseFlags,
  ],
  run: (flags, sources) => runCommand("develop", flags, sources, { count: flags.n }),
};
