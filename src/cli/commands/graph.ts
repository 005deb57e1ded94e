import { type GraphOptions, graph } from "../../index.js";
import type { CliCommand } from "../command.js";
import { databaseFlags, formatFlag } from "../flags.js";
import { invoke } from "../invocation.js";
import { print, printJson } from "../output.js";

export const graphCommand: CliCommand = {
  name: "graph",
  operands: "[sources...]",
  summary: "draw the migrations, their dependencies and their status",
  flags: [formatFlag("--format <format>", ["text", "mermaid", "dot"]), ...databaseFlags],
  async run(flags, sources) {
    const { options } = await invoke(flags, sources);
    const { migrations, drawing } = await graph({ ...options, format: flags.format as GraphOptions["format"] });
    if (flags.json) printJson({ migrations });
    else print(drawing);
    return 0;
  },
};
