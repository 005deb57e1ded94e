/** The history tables of yoyo, pogo, PUM and other migration tools, and ours. */
const TOOL_TABLES = new Set([
  "_yoyo_migration",
  "_yoyo_log",
  "_yoyo_version",
  "yoyo_lock",
  "_pogo_migration",
  "_pogo_version",
  "pum_migrations",
  "_migrate_version",
  "_migrate_applied",
  "_migrate_progress",
  "_migrate_state",
  "_migrate_lock",
  "_migrate_rehearsal",
  "flyway_schema_history",
  "schema_migrations",
  "alembic_version",
  "_prisma_migrations",
  "goose_db_version",
  "pgmigrations",
  "_sqlx_migrations",
  "knex_migrations",
  "knex_migrations_lock",
  "kysely_migration",
  "kysely_migration_lock",
  "__drizzle_migrations",
  "__diesel_schema_migrations",
]);

export function isToolTable(name: string): boolean {
  return TOOL_TABLES.has(name);
}
