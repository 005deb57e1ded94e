import { accept } from "../../index.js";
import { printable } from "../../text/phrases.js";
import type { CliCommand } from "../command.js";
import { countFlag, databaseFlags } from "../flags.js";
import { invoke } from "../invocation.js";
import { parameterFlags } from "../module-flags.js";
import { print, printJson } from "../output.js";

export const acceptCommand: CliCommand = {
  name: "accept",
  operands: "<id> [sources...]",
  summary: "accept an edit to an applied migration's file, without running the migration",
  flags: [
    countFlag("--resume-at <n>", "for a partly applied migration: the statement to run next, counting from 1"),
    ...parameterFlags,
    ...databaseFlags,
  ],
  async run(flags, [id = "", ...sources]) {
    const { options } = await invoke(flags, sources);
    const result = await accept({ ...options, id, resumeAt: flags.resumeAt, parameters: flags.parameter });
    if (flags.json) printJson(result);
    else print(`Accepted the current text of ${printable(result.id)}.`);
    return 0;
  },
};
