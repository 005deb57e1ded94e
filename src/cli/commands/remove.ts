import { remove } from "../../index.js";
import type { CliCommand } from "../command.js";
import { printChanges } from "../file-changes.js";
import { rewriteFlags } from "../flags.js";
import { invoke } from "../invocation.js";
import { printJson } from "../output.js";

export const removeCommand: CliCommand = {
  name: "remove",
  operands: "<id> [sources...]",
  summary: "delete a migration's files, and update the migrations that depend on it",
  flags: rewriteFlags,
  async run(flags, [id = "", ...sources]) {
    const { options } = await invoke(flags, sources);
    const result = await remove({ ...options, id, backup: flags.backup, dryRun: flags.dryRun });
    if (flags.json) printJson(result);
    else printChanges(result.files, flags.dryRun);
    return 0;
  },
};
