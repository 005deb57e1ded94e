import { breakLock } from "../../index.js";
import { printable } from "../../text/phrases.js";
import type { CliCommand } from "../command.js";
import { databaseFlags } from "../flags.js";
import { invoke } from "../invocation.js";
import { print, printJson } from "../output.js";

export const breakLockCommand: CliCommand = {
  name: "break-lock",
  operands: "[sources...]",
  summary: "remove a migration lock that a dead process left behind",
  flags: databaseFlags,
  async run(flags, sources) {
    const result = await breakLock((await invoke(flags, sources)).options);
    if (flags.json) printJson(result);
    else print(result.holder === null ? "There was no lock." : `Removed the lock of ${printable(result.holder)}.`);
    return 0;
  },
};
