import type { Backend } from "../engine/backend.js";
import { MigrateError } from "../errors.js";

/**
 * Refuses tables whose rows the user cannot all see, since hidden rows would pass for unapplied migrations. Each of
 * `tables` is a result of `backend.table()`.
 */
export async function refuseHidden(backend: Backend, tables: readonly string[]): Promise<void> {
  for (const table of tables) {
    if (!(await backend.hidesRows?.(table))) continue;
    throw new MigrateError(
      "DATABASE_ERROR",
      `The history is hidden from this user by row-level security on ${table}, so it is not known which migrations are applied.\n` +
        "Connect as a role with BYPASSRLS, or as the table's owner unless it has FORCE ROW LEVEL SECURITY. Or have the " +
        `owner run this statement for each history table: ALTER TABLE ${table} DISABLE ROW LEVEL SECURITY`,
    );
  }
}
