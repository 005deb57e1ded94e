import { Option } from "commander";
import type { CliCommand } from "../command.js";
import { countFlag, databaseFlags, runFlags } from "../flags.js";
import { applicationFlags } from "../module-flags.js";
import { runCommand } from "../run-command.js";

export const reapplyCommand: CliCommand = {
  name: "reapply",
  operands: "[sources...]",
  summary: "roll back and apply again",
  flags: [
    ...runFlags,
    countFlag("--count <n>", "this many; -1 is all (default: 1, or all that are selected)"),
    new Option("-a, --all", "all that are applied").conflicts("count"),
    ...applicationFlags,
    ...databaseFlags,
  ],
  run: (flags, sources) => runCommand("reapply", flags, sources, flags.all ? { count: -1 } : {}),
};
