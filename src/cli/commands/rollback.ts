import { Option } from "commander";
import type { CliCommand } from "../command.js";
import { countFlag, databaseFlags, runFlags } from "../flags.js";
import { fleetFlags } from "../fleet-flags.js";
import { applicationFlags } from "../module-flags.js";
import { runCommand } from "../run-command.js";

export const rollbackCommand: CliCommand = {
  name: "rollback",
  operands: "[sources...]",
  summary: "roll back the migration that was applied last, or several",
  flags: [
    ...runFlags,
    countFlag("--count <n>", "how many migrations to roll back; -1 means all (default: 1). Also -c <n>"),
    new Option("-a, --all", "roll back every applied migration").conflicts("count"),
    new Option(
      "--missing",
      "roll back the migrations whose files are gone, using the rollbacks stored in the database; " +
        "here --force only skips the confirmation",
    ),
    new Option(
      "--stored",
      "use the rollback that was stored when the migration was applied, instead of the one in its file",
    ),
    new Option("--drop-schema", "drop the schema afterwards, if nothing is left in it"),
    ...applicationFlags,
    ...databaseFlags,
    ...fleetFlags,
  ],
  // To yoyo -c is the config file, and to pogo the count.
  rewrite: (argv) =>
    argv.map((word, index) =>
      word === "-c" && /^-?\d+$/.test(argv[index + 1] ?? "") ? "--count" : word.replace(/^-c(-?\d+)$/, "--count=$1"),
    ),
  run: (flags, sources) => runCommand("rollback", flags, sources, flags.all ? { count: -1 } : {}),
};
