import { Option } from "commander";
import type { CliCommand } from "../command.js";
import { countFlag, createSchemaFlag, databaseFlags, ignoredFlags, runFlags } from "../flags.js";
import { fleetFlags } from "../fleet-flags.js";
import { moduleFlags } from "../module-flags.js";
import { runCommand } from "../run-command.js";

export const applyCommand: CliCommand = {
  name: "apply",
  operands: "[sources...]",
  summary: "apply the migrations that are not applied yet",
  flags: [
    ...runFlags,
    countFlag("--count <n>", "apply at most this many migrations"),
    new Option("-1, --one", "apply only the next migration or, if there is none, reapply the last"),
    new Option("--strict", "refuse to run if an applied file has changed, or was renamed"),
    createSchemaFlag,
    ...ignoredFlags("-a, --all"),
    ...moduleFlags,
    ...databaseFlags,
    ...fleetFlags,
  ],
  // yoyo 8.2 demands a value after -1, and ignores it.
  rewrite: (argv) =>
    argv.filter((word, index) => !(/^(1|true|yes)$/i.test(word) && /^(-1|--one)$/.test(argv[index - 1] ?? ""))),
  run: (flags, sources) =>
    flags.one ? runCommand("develop", flags, sources, { one: true, count: 1 }) : runCommand("apply", flags, sources),
};
