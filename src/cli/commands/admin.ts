import type { CliCommand } from "../command.js";

export const ADMIN_COMMANDS: CliCommand[] = [];
