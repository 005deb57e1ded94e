import { Option } from "commander";
import { dump } from "../../index.js";
import { printable, shortPath } from "../../text/phrases.js";
import { keepPrivilegesFlag, wholeDatabaseFlags } from "../admin-flags.js";
import type { CliCommand } from "../command.js";
import { consentOf } from "../confirm.js";
import { type Flags, repeatedFlag } from "../flags.js";
import { invoke, supervised } from "../invocation.js";
import { print, printJson } from "../output.js";

export const dumpCommand: CliCommand = {
  name: "dump",
  operands: "<file>",
  summary: "write the whole database, with its data, to a file",
  flags: [
    new Option("-f, --format <format>", "PostgreSQL: plain (default) or custom"),
    repeatedFlag("-N, --exclude-schema <name>", "PostgreSQL: leave out this schema"),
    keepPrivilegesFlag,
    new Option("--force", "overwrite the file without asking"),
    ...wholeDatabaseFlags,
  ],
  async run(flags: Flags & { keepPrivileges?: boolean }, [file = ""]) {
    const invocation = await invoke(flags, []);
    const { format, excludeSchema: excludeSchemas, keepPrivileges, force } = flags;
    const result = await supervised(invocation, (options) =>
      dump({ ...options, ...consentOf(invocation, force), file, format, excludeSchemas, keepPrivileges }),
    );
    if (flags.json) printJson(result);
    else print(`Wrote ${printable(shortPath(result.file))}.`);
    return 0;
  },
};
