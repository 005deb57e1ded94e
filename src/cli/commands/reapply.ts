import { Option } from "commander";
import type { CliCommand } from "../command.js";
import { countFlag, databaseFlags, runFlags } from "../flags.js";
import { applicationFlags } from "../module-flags.js";
import { runCommand } from "../run-command.js";

export const reapplyCommand: CliCommand = {
  name: "reapply",
  operands: "[sources...]",
  summary: "roll back migrations and apply them again",
  flags: [
    ...runFlags,
    countFlag("--count <n>", "how many migrations to reapply; -1 means all (default: 1, or all that are selected)"),
    new Option("-a, --all", "reapply every applied migration").conflicts("count"),
    ...applicationFlags,
    ...databaseFlags,
  ],
  run: (flags, sources) => runCommand("reapply", flags, sources, flags.all ? { count: -1 } : {}),
};
