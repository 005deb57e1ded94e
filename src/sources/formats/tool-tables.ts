/** A table that another migration tool keeps for itself. It is known by its name and its columns together. */
export interface ToolTable {
  tool: string;
  /** As the tool spells it. PostgreSQL folds some of these names to lower case. */
  name: string;
  /** The columns that it must have. In a history, the first one says which migration a row is about. */
  columns: string[];
  /** Set where an application might choose the same name. The table may then have no other columns than these. */
  mayHave?: string[];
  /** The PostgreSQL schema that the tool creates for the table, if it does not use the schema that it migrates. */
  schema?: string;
  /** A condition that leaves out the row which the tool writes before its first migration. */
  counts?: string;
  /** The table holds only the latest version, which stands for all those before it. */
  latestOnly?: boolean;
  /** The table holds a lock or settings, and says nothing about what was applied. */
  auxiliary?: boolean;
  /** An application's own table could look just like this. Its rows stop a first run, but comparisons still show it. */
  uncertain?: boolean;
}

type Details = Omit<ToolTable, "tool" | "name" | "columns" | "mayHave"> & { mayHave?: string };

function table(tool: string, name: string, columns: string, { mayHave, ...details }: Details = {}): ToolTable {
  return { tool, name, columns: columns.split(" "), mayHave: mayHave?.split(" "), ...details };
}

const auxiliary = true;
const uncertain = true;
const latestOnly = true;
const SQITCH = { schema: "sqitch", auxiliary };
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

/** Where two entries fit one table, the first counts. */
export const TOOL_TABLES: readonly ToolTable[] = [
  table("AdonisJS", "adonis_schema", "name batch"),
  table("AdonisJS", "adonis_schema_versions", "version", { auxiliary }),
  table("Alembic", "alembic_version", "version_num", { latestOnly }),
  table("Atlas", "atlas_schema_revisions", "version", { schema: "atlas_schema_revisions" }),
  table("Cloudflare D1", "d1_migrations", "name"),
  table("CodeIgniter", "migrations", "version class batch", { mayHave: "id group namespace time" }),
  table("db-migrate", "migrations", "name run_on", { mayHave: "id" }),
  table("dbmate", "schema_migrations", "version", { mayHave: "" }),
  table("DbUp", "SchemaVersions", "scriptname applied"),
  table("diesel", "__diesel_schema_migrations", "version"),
  table("Django", "django_migrations", "name app"),
  table("Doctrine", "doctrine_migration_versions", "version"),
  table("Doctrine", "migration_versions", "version", { mayHave: "executed_at execution_time" }),
  table("Drizzle", "__drizzle_migrations", "hash", { schema: "drizzle" }),
  table("Ecto", "schema_migrations", "version inserted_at", { mayHave: "" }),
  table("EF Core", "__EFMigrationsHistory", "migrationid"),
  table("FluentMigrator", "VersionInfo", "version appliedon", { mayHave: "description" }),
  table("flyway", "flyway_schema_history", "version installed_rank"),
  table("flyway", "schema_version", "version installed_rank"),
  table("golang-migrate", "schema_migrations", "version dirty"),
  table("goose", "goose_db_version", "version_id", { counts: "version_id <> 0" }),
  table("graphile-migrate", "migrations", "filename hash previous_hash", { schema: "graphile_migrate" }),
  table("graphile-migrate", "current", "filename content date", { schema: "graphile_migrate", mayHave: "", auxiliary }),
  table("Knex", "knex_migrations", "name"),
  table("Knex", "knex_migrations_lock", "is_locked", { auxiliary }),
  table("Kysely", "kysely_migration", "name"),
  table("Kysely", "kysely_migration_lock", "is_locked", { auxiliary }),
  table("Laravel", "migrations", "migration batch", { mayHave: "id" }),
  table("Liquibase", "DATABASECHANGELOG", "filename id author"),
  table("Liquibase", "DATABASECHANGELOGLOCK", "locked", { auxiliary }),
  table("MikroORM", "mikro_orm_migrations", "name"),
  table("node-pg-migrate", "pgmigrations", "name run_on"),
  table("Payload", "payload_migrations", "name batch"),
  table("Phinx", "phinxlog", "version"),
  table("Play", "play_evolutions", "id apply_script"),
  table("postgrator", "schemaversion", "version md5", { mayHave: "name run_at", counts: "version <> 0" }),
  table("postgres-migrations", "migrations", "name id hash executed_at", { mayHave: "" }),
  table("prisma", "_prisma_migrations", "migration_name"),
  table("Rails", "ar_internal_metadata", "key value", { auxiliary }),
  table("refinery", "refinery_schema_history", "version"),
  table("SeaORM", "seaql_migrations", "version"),
  table("Sequelize", "SequelizeMeta", "name"),
  table("Sequelize", "sequelize_meta", "name"),
  table("Sqitch", "changes", "change change_id project planner_email", { schema: "sqitch" }),
  table("Sqitch", "dependencies", "change_id type dependency dependency_id", { ...SQITCH, mayHave: "" }),
  table("Sqitch", "events", "event change_id committer_email", SQITCH),
  table("Sqitch", "projects", "project uri created_at creator_name creator_email", { ...SQITCH, mayHave: "" }),
  table("Sqitch", "releases", "version installed_at installer_name installer_email", { ...SQITCH, mayHave: "" }),
  table("Sqitch", "tags", "tag_id change_id committer_email", SQITCH),
  table("sql-migrate", "gorp_migrations", "id applied_at"),
  table("sqlx", "_sqlx_migrations", "version"),
  table("Supabase", "schema_migrations", "version statements", { schema: "supabase_migrations" }),
  table("TypeORM", "migrations", "name timestamp id", { mayHave: "" }),
  table("TypeORM", "typeorm_metadata", "type value", { auxiliary }),
  table("TypeORM", "typeorm_migrations", "name timestamp"),
  table("TypeORM", "migrations_typeorm", "name timestamp"),
  table("Yii", "migration", "version apply_time", { mayHave: "" }),
  ...renamed("Drizzle", "hash id created_at"),
  ...renamed("Knex", "name id batch migration_time"),
  ...renamed("Kysely", "name timestamp", { uncertain }),
  ...renamed("node-pg-migrate or db-migrate", "name id run_on"),
  ...renamed("TypeORM", "name id timestamp"),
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

/** Our own tables, and those of yoyo, pogo and PUM, whose histories are read in place. */
const OWN_TABLES = new Set([
  ...["_yoyo_migration", "_yoyo_log", "_yoyo_version", "yoyo_lock", "_pogo_migration", "_pogo_version"],
  ...["_migrate_version", "_migrate_applied", "_migrate_progress", "_migrate_state", "_migrate_lock"],
  ...["_migrate_rehearsal", "pum_migrations"],
]);

export function isOwnTable(name: string): boolean {
  return OWN_TABLES.has(name);
}

/** Several tools spell a column as `MigrationId` or as `migration_id`, depending on a setting. */
export function isSameColumn(a: string, b: string): boolean {
  return a.replaceAll("_", "").toLowerCase() === b.replaceAll("_", "").toLowerCase();
}

/** The entry that describes a table of a database, or nothing if the table is the application's own. */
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

interface Described {
  kind: string;
  name: string;
  schema?: string;
  table?: string;
  column?: string;
}

/** Leaves out of a snapshot whatever belongs to a tool's table, and a tool's schema that holds nothing else. */
export function withoutToolTables<T extends Described>(objects: readonly T[]): T[] {
  const keyOf = ({ schema, table: name }: Described): string => JSON.stringify([schema, name]);
  const tables = new Map<string, { object: T; columns: string[] }>();
  for (const object of objects) {
    if (object.kind !== "columns" || object.column === undefined) continue;
    const entry = tables.get(keyOf(object)) ?? { object, columns: [] };
    entry.columns.push(object.column);
    tables.set(keyOf(object), entry);
  }
  const hidden = new Set<string>();
  const homes = new Set<string | undefined>();
  for (const [key, { object, columns }] of tables) {
    const known = recogniseTable(object.table ?? "", columns, object.schema);
    if (!known || known.uncertain) continue;
    hidden.add(key);
    if (known.schema && known.schema === object.schema) homes.add(known.schema);
  }
  const kept = objects.filter((object) => !isOwnTable(object.table ?? "") && !hidden.has(keyOf(object)));
  const isAboutSchema = ({ kind, name }: Described): boolean => kind === "schemas" || name.startsWith("schemas ");
  for (const object of kept) if (!isAboutSchema(object)) homes.delete(object.schema);
  return kept.filter(({ schema }) => !homes.has(schema));
}
