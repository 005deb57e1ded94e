import { MigrateError } from "../errors.js";

/**
 * The name of the table that marks an unfinished restore. While this table exists, a restore has replaced only a part
 * of the database, so the history cannot be trusted.
 */
export const RESTORE_MARKER = "_migrate_restore";

export function unfinishedRestore(): MigrateError {
  const problem = "A restore of this database is under way or was interrupted, so the database is incomplete.";
  return new MigrateError(
    "UNFINISHED_RESTORE",
    `${problem} If the restore was interrupted, run the same restore again.`,
  );
}
