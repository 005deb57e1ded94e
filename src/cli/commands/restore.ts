import { Option } from "commander";
import { restore } from "../../index.js";
import { printable, shortPath } from "../../text/phrases.js";
import { keepPrivilegesFlag, wholeDatabaseFlags } from "../admin-flags.js";
import type { CliCommand } from "../command.js";
import { consentOf } from "../confirm.js";
import { type Flags, repeatedFlag } from "../flags.js";
import { invoke, supervised } from "../invocation.js";
import { print, printJson } from "../output.js";

export const restoreCommand: CliCommand = {
  name: "restore",
  operands: "<file>",
  summary: "replace the contents of the database with a dump",
  flags: [
    new Option("-x, --ignore-errors", "continue when the database rejects a statement"),
    repeatedFlag("-N, --exclude-schema <name>", "PostgreSQL, custom format: leave this schema as it is"),
    keepPrivilegesFlag,
    new Option("-f, --force", "do not ask before replacing a database that is not empty"),
    ...wholeDatabaseFlags,
  ],
  async run(flags: Flags & { keepPrivileges?: boolean; ignoreErrors?: boolean }, [file = ""]) {
    const invocation = await invoke(flags, []);
    const own = {
      file,
      ignoreErrors: flags.ignoreErrors,
      excludeSchemas: flags.excludeSchema,
      keepPrivileges: flags.keepPrivileges,
    };
    const consent = consentOf(invocation, flags.force);
    const result = await supervised(invocation, (options) => restore({ ...options, ...own, ...consent }));
    if (flags.json) printJson(result);
    else print(`Restored ${printable(shortPath(result.file))}.`);
    return 0;
  },
};
