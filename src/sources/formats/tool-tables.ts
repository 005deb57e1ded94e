import type { TableShape } from "./format.js";
import { FORMATS } from "./index.js";

/** A table that another migration tool keeps for itself. */
export interface ToolTable extends TableShape {
  tool: string;
}

type Details = Omit<ToolTable, "tool" | "name" | "columns" | "mayHave"> & { mayHave?: string };

function table(tool: string, name: string, columns: string, { mayHave, ...details }: Details = {}): ToolTable {
  return { tool, name, columns: columns.split(" "), mayHave: mayHave?.split(" "), ...details };
}

const auxiliary = true;
const uncertain = true;
const latestOnly = true;
const HOME_MADE = "id name filename description checksum hash applied_at applied_on executed_at created_at run_at";
/** What projects call a history when they name it themselves. */
const CHOSEN_NAMES = [
  ...["migrations", "migration", "_migrations", "__migrations", "schema_migrations", "db_migrations"],
  ...["migration_history", "migrations_history", "applied_migrations"],
];
const TIMES_OF_A_RUN = ["applied_at", "applied_on", "executed_at", "run_at"];

/** A tool's table under each name that a project may have chosen for it. It has exactly these columns. */
function renamed(tool: string, columns: string, details: Details = {}): ToolTable[] {
  return CHOSEN_NAMES.map((name) => table(tool, name, columns, { mayHave: "", ...details }));
}

/** The tables of the tools that have no format yet. Their histories stop a run, and cannot be imported. */
const DETECTED_ONLY: readonly ToolTable[] = [
  table("AdonisJS", "adonis_schema", "name batch"),
  table("AdonisJS", "adonis_schema_versions", "version", { auxiliary }),
  table("Alembic", "alembic_version", "version_num", { latestOnly }),
  table("Cloudflare D1", "d1_migrations", "name"),
  table("CodeIgniter", "migrations", "version class batch", { mayHave: "id group namespace time" }),
  table("db-migrate", "migrations", "name run_on", { mayHave: "id" }),
  table("DbUp", "SchemaVersions", "scriptname applied"),
  table("Django", "django_migrations", "name app"),
  table("Doctrine", "doctrine_migration_versions", "version"),
  table("Doctrine", "migration_versions", "version", { mayHave: "executed_at execution_time" }),
  table("Ecto", "schema_migrations", "version inserted_at", { mayHave: "" }),
  table("EF Core", "__EFMigrationsHistory", "migrationid"),
  table("FluentMigrator", "VersionInfo", "version appliedon", { mayHave: "description" }),
  table("graphile-migrate", "migrations", "filename hash previous_hash", { schema: "graphile_migrate" }),
  table("graphile-migrate", "current", "filename content date", { schema: "graphile_migrate", mayHave: "", auxiliary }),
  table("Laravel", "migrations", "migration batch", { mayHave: "id" }),
  table("Liquibase", "DATABASECHANGELOG", "filename id author"),
  table("Liquibase", "DATABASECHANGELOGLOCK", "locked", { auxiliary }),
  table("MikroORM", "mikro_orm_migrations", "name"),
  table("Payload", "payload_migrations", "name batch"),
  table("Phinx", "phinxlog", "version"),
  table("Play", "play_evolutions", "id apply_script"),
  table("postgres-migrations", "migrations", "name id hash executed_at", { mayHave: "" }),
  table("Rails", "ar_internal_metadata", "key value", { auxiliary }),
  table("refinery", "refinery_schema_history", "version"),
  table("SeaORM", "seaql_migrations", "version"),
  table("sql-migrate", "gorp_migrations", "id applied_at"),
  table("Yii", "migration", "version apply_time", { mayHave: "" }),
  ...renamed("drizzle", "hash id created_at"),
  ...renamed("knex", "name id batch migration_time"),
  ...renamed("kysely", "name timestamp", { uncertain }),
  ...renamed("node-pg-migrate or db-migrate", "name id run_on"),
  ...renamed("typeorm", "name id timestamp"),
  ...renamed("Umzug or a script", "name", { uncertain }),
  table("tern or a script", "schema_version", "version", {
    mayHave: "",
    counts: "version <> '0'",
    uncertain,
    latestOnly,
  }),
  table("a script", "schema_migrations", "version", { mayHave: HOME_MADE, uncertain }),
  table("a script", "schema_migrations", "filename", { mayHave: HOME_MADE, uncertain }),
  ...["version", "filename", "name", "id"].flatMap((key) =>
    TIMES_OF_A_RUN.flatMap((time) => renamed("a script", `${key} ${time}`, { mayHave: HOME_MADE, uncertain })),
  ),
];

/** Every table of another tool that we can name. Where two entries fit one table, the first counts. */
export const TOOL_TABLES: readonly ToolTable[] = [
  ...FORMATS.flatMap(({ name, table: history, otherTables = [] }) =>
    [history, ...otherTables].map((shape) => ({ ...shape, tool: name })),
  ),
  ...DETECTED_ONLY,
];

/**
 * Says whether two column names are the same. Several tools write `MigrationId` or `migration_id`, depending on a
 * setting.
 */
export function isSameColumn(a: string, b: string): boolean {
  return a.replaceAll("_", "").toLowerCase() === b.replaceAll("_", "").toLowerCase();
}

/** Returns the entry that describes a table of a database, or nothing if the table is the application's own. */
export function recogniseTable(name: string, present: readonly string[], schema?: string): ToolTable | undefined {
  const isAmong = (names: readonly string[]) => (column: string) => names.some((it) => isSameColumn(it, column));
  const named = TOOL_TABLES.filter((it) => it.name.toLowerCase() === name.toLowerCase());
  // In a tool's own schema the name is evidence enough, and early releases of the tools had fewer columns.
  const atHome = named.find((it) => it.schema !== undefined && it.schema === schema);
  return (
    atHome ??
    named.find(
      ({ columns, mayHave }) =>
        columns.every(isAmong(present)) && (!mayHave || present.every(isAmong([...columns, ...mayHave]))),
    )
  );
}
