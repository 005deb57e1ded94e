import { clean } from "../../index.js";
import { plural, printable, shortPath } from "../../text/phrases.js";
import type { CliCommand } from "../command.js";
import { locationFlag } from "../flags.js";
import { invoke } from "../invocation.js";
import { print, printJson } from "../output.js";

export const cleanCommand: CliCommand = {
  name: "clean",
  operands: "[sources...]",
  summary: "delete the .bak files that squash and remove made",
  flags: [locationFlag],
  async run(flags, sources) {
    const result = await clean((await invoke(flags, sources)).options);
    const restored = result.restored.map((path) => `Restored ${printable(shortPath(path))}`);
    if (flags.json) printJson(result);
    else print([...restored, `Deleted ${plural(result.deleted.length, "backup")}.`].join("\n"));
    return 0;
  },
};
