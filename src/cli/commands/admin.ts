import type { CliCommand } from "../command.js";
import { dbCommand } from "./db.js";
import { dumpCommand } from "./dump.js";
import { restoreCommand } from "./restore.js";
import { roleCommand } from "./role.js";
import { testAndUpgradeCommand } from "./test-and-upgrade.js";

export const ADMIN_COMMANDS: CliCommand[] = [
  roleCommand,
  dbCommand,
  dumpCommand,
  restoreCommand,
  testAndUpgradeCommand,
];
