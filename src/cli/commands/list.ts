import { list } from "../../index.js";
import { printable } from "../../text/phrases.js";
import type { CliCommand } from "../command.js";
import { databaseFlags, selectionFlags } from "../flags.js";
import { invoke } from "../invocation.js";
import { printJson, printTable } from "../output.js";
import { paintStatus, statusLetter } from "../statuses.js";

export const listCommand: CliCommand = {
  name: "list",
  operands: "[sources...]",
  summary: "show each migration's status (A applied, U unapplied, P partial, M missing) and source folder",
  flags: [...selectionFlags, ...databaseFlags],
  async run(flags, sources) {
    const { options } = await invoke(flags, sources);
    const entries = await list({ ...options, match: flags.match, revision: flags.revision });
    const rows = entries.map((entry) => [statusLetter(entry), printable(entry.id), printable(entry.source ?? "")]);
    if (flags.json) printJson(entries);
    else printTable(["STATUS", "ID", "SOURCE"], rows, paintStatus(entries));
    return 0;
  },
};
