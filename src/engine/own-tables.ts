/** Our own tables, and those of yoyo, pogo and PUM, whose histories are read in place. */
export const OWN_TABLES: ReadonlySet<string> = new Set([
  ...["_yoyo_migration", "_yoyo_log", "_yoyo_version", "yoyo_lock", "_pogo_migration", "_pogo_version"],
  ...["_migrate_version", "_migrate_applied", "_migrate_progress", "_migrate_state", "_migrate_lock"],
  ...["_migrate_rehearsal", "pum_migrations"],
]);

/** Says whether a table holds a history of ours, and so is no part of the application's schema. */
export function isOwnTable(name: string): boolean {
  return OWN_TABLES.has(name);
}
