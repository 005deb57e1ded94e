import { writeFileSync } from "node:fs";
import { Option } from "commander";
import { onFiles } from "../../errors.js";
import { type CheckOptions, check } from "../../index.js";
import { plural, printable } from "../../text/phrases.js";
import type { CliCommand } from "../command.js";
import { databaseFlags, exclusionFlags, exclusionsOf, formatFlag, scratchFlag } from "../flags.js";
import { invoke, supervised } from "../invocation.js";
import { parameterFlags, skipCreateAppFlags } from "../module-flags.js";
import { harmless, print } from "../output.js";

export const checkCommand: CliCommand = {
  name: "check",
  operands: "[other-url|sources...]",
  summary: "compare the database's schema with another database or, with --drift, with what its migrations build",
  flags: [
    new Option("--drift", "compare with what the applied migrations should have built"),
    new Option("--privileges", "also compare owners and grants"),
    ...exclusionFlags,
    formatFlag("-f, --format <format>", ["text", "json", "html"]),
    new Option("-o, --output_file <file>", "write the report to this file"),
    scratchFlag,
    ...parameterFlags,
    ...skipCreateAppFlags,
    ...databaseFlags,
  ],
  rewrite: (argv) => argv.map((word) => word.replace(/^--output-file\b/, "--output_file")),
  async run(flags, operands) {
    // A URL after --ignore is not one of the kinds.
    const words = [...operands, ...(flags.ignore ?? [])];
    const other = flags.drift
      ? words.find((word) => word.includes("://"))
      : (operands[0] ?? words.find((word) => word.includes("://")));
    const invocation = await invoke(flags, flags.drift ? operands : []);
    const format = (flags.json ? "json" : flags.format) as CheckOptions["format"];
    const { differences, notCompared, report } = await supervised(invocation, (options) =>
      check({
        ...options,
        ...{ other, format, drift: flags.drift, privileges: flags.privileges, scratch: flags.scratch },
        ...{ parameters: flags.parameter, skipCreateApp: flags.skipCreateApp },
        ...exclusionsOf({ ...flags, ignore: flags.ignore?.filter((word) => word !== other) }),
      }),
    );
    const path = flags.output_file;
    if (path) onFiles(`write ${path}`, () => writeFileSync(path, `${report}\n`));
    const caveat = notCompared ? " The comparison is incomplete, and the report says what could not be read." : "";
    if (path) print(`Wrote ${printable(path)}, with ${plural(differences.length, "difference")}.${caveat}`);
    else print(format === "text" ? harmless(report) : report);
    return differences.length === 0 && !notCompared ? 0 : 1;
  },
};
