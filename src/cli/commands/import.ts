import type { CliCommand } from "../command.js";

export const SWITCHING_COMMANDS: CliCommand[] = [];
