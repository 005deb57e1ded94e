import { describe, expect, test } from "vitest";
import { apply, importHistory, mark, pending, rollback } from "../../../src/index.js";
import { withoutToolTables } from "../../../src/schema/without-tool-tables.js";
import { sha256 } from "../../../src/text/checksum.js";
import { ALL, onEngines, type TestDatabase, uniqueName } from "../../support/engines.js";
import { failure, idsOf, project, tableMigration } from "../../support/project.js";

const SCALE = "UPDATE a SET n = n * 100;\n";

/** The tool, its table, its columns, and the schema that it has on PostgreSQL. */
const HISTORIES = [
  ["Drizzle", "__drizzle_migrations", "id hash created_at", "drizzle"],
  ["Supabase", "schema_migrations", "version statements name", "supabase_migrations"],
  ["Atlas", "atlas_schema_revisions", "version description type applied total hash", "atlas_schema_revisions"],
  ["Atlas", "atlas_schema_revisions", "version description type applied total hash"],
  ["graphile-migrate", "migrations", "hash previous_hash filename date", "graphile_migrate"],
  ["Sqitch", "changes", "change_id script_hash change project note planner_email", "sqitch"],
  ["Knex", "knex_migrations", "id name batch migration_time"],
  ["Kysely", "kysely_migration", "name timestamp"],
  ["TypeORM", "migrations", "id timestamp name"],
  ["Laravel", "migrations", "id migration batch"],
  ["Sequelize", "SequelizeMeta", "name"],
  ["MikroORM", "mikro_orm_migrations", "id name executed_at"],
  ["Liquibase", "DATABASECHANGELOG", "ID AUTHOR FILENAME DATEEXECUTED"],
  ["Liquibase", "databasechangelog", "id author filename dateexecuted"],
  ["Alembic", "alembic_version", "version_num"],
  ["Django", "django_migrations", "id app name applied"],
  ["Ecto", "schema_migrations", "version inserted_at"],
  ["EF Core", "__EFMigrationsHistory", "MigrationId ProductVersion"],
  ["EF Core", "__EFMigrationsHistory", "migration_id product_version"],
  ["postgrator", "schemaversion", "version name md5 run_at"],
  ["sql-migrate", "gorp_migrations", "id applied_at"],
  ["Knex", "migrations", "id name batch migration_time"],
  ["TypeORM", "migration_history", "id timestamp name"],
  ["Drizzle", "migrations", "id hash created_at"],
  ["Yii", "migration", "version apply_time"],
];

/** These could be an application's own, so comparisons show them. */
const UNCERTAIN = [
  ["a script", "schema_migrations", "version applied_at"],
  ["a script", "_migrations", "id name applied_at"],
  ["Umzug or a script", "migrations", "name"],
];

const ORDINARY = [
  ["migrations", "id name"],
  ["migrations", "id name timestamp species"],
  ["changes", "id change project"],
  ["schema_migrations", "version customer"],
  ["databasechangelog", "id note"],
  ["schemaversion", "version document"],
];

/** Creates a table of integers, and resolves to its quoted name. */
async function createTable(db: TestDatabase, name: string, columns: string, schema?: string) {
  const quote = (word: string) => (db.engine === "mysql" ? `\`${word}\`` : `"${word}"`);
  const inSchema = schema && db.engine === "postgres";
  if (inSchema) await db.query(`CREATE SCHEMA IF NOT EXISTS ${schema}`);
  const table = inSchema ? `${schema}.${quote(name)}` : quote(name);
  await db.query(`CREATE TABLE ${table} (${columns.split(" ").map((column) => `${quote(column)} INT`)})`);
  return table;
}

const addRow = (db: TestDatabase, table: string, columns: string, value = 7) =>
  db.query(`INSERT INTO ${table} VALUES (${columns.split(" ").map(() => value)})`);

async function scaling(create: () => Promise<TestDatabase>, files = { "0001_scale.sql": SCALE }) {
  const p = await project(files, create);
  await p.db.query("CREATE TABLE a (n INT)");
  await p.db.query("INSERT INTO a VALUES (500)");
  return { ...p, n: async () => (await p.db.column("SELECT n FROM a"))[0] };
}

onEngines(ALL, (create) => {
  test("rows in any tool's table stop a first run, and an empty table does not", async () => {
    const p = await scaling(create);
    for (const [tool, name, columns, schema] of [...HISTORIES, ...UNCERTAIN]) {
      const table = await createTable(p.db, name, columns, schema);
      expect(idsOf(await apply({ ...p.options, dryRun: true }))).toEqual(["0001_scale"]);
      await addRow(p.db, table, columns);
      expect(await failure(apply(p.options))).toMatchObject({
        code: "FOREIGN_HISTORY",
        message: expect.stringMatching(new RegExp(`history of ${tool} in \\S*${name}, .*migrate (mark|import)`, "is")),
      });
      await p.db.query(`DROP TABLE ${table}`);
    }
    expect([await p.n(), await p.db.allTables()]).toEqual([500, ["a"]]);
  });

  test("a table that only has such a name stops nothing, and nor does postgrator's row 0", async () => {
    const p = await scaling(create);
    for (const [name, columns, value] of [...ORDINARY, ["schemaversion", "version name md5 run_at", 0]]) {
      const table = await createTable(p.db, name, columns);
      await addRow(p.db, table, columns, value);
      expect(idsOf(await apply({ ...p.options, dryRun: true }))).toEqual(["0001_scale"]);
      await p.db.query(`DROP TABLE ${table}`);
    }
  });

  test("the refusal names what to mark, and what the tool applies after that is noticed too", async () => {
    const p = await scaling(create);
    await p.db.query("CREATE TABLE __drizzle_migrations (id INT, hash TEXT)");
    const record = (text: string) => p.db.query(`INSERT INTO __drizzle_migrations (hash) VALUES ('${sha256(text)}')`);
    await record(SCALE);
    p.write({ "0002_more.sql": `-- More\n${SCALE}` });
    await expect(apply(p.options)).rejects.toThrow(/migrate mark --migration 0001_scale\n/);
    await mark({ ...p.options, ids: ["0001_scale"] });
    expect(idsOf(await apply({ ...p.options, dryRun: true }))).toEqual(["0002_more"]);

    await record(`-- More\n${SCALE}`);
    await expect(apply(p.options)).rejects.toThrow(/drizzle is still in use.*mark --migration 0002_more\n/s);
    expect(await p.n()).toBe(500);
  });

  test("an imported history that has grown stops a run until it is imported again", async () => {
    const file = `-- migrate:up\n${SCALE}-- migrate:down\nUPDATE a SET n = n / 100;\n`;
    const p = await scaling(create, { "1_a.sql": file, "2_b.sql": file });
    await p.db.query("CREATE TABLE schema_migrations (version VARCHAR(20))");
    await p.db.query("INSERT INTO schema_migrations VALUES ('1')");
    await importHistory({ ...p.options, from: "dbmate" });
    await p.db.query("INSERT INTO schema_migrations VALUES ('2')");
    for (const run of [apply, rollback]) await expect(run(p.options)).rejects.toThrow(/dbmate is still in use.*2_b/);
    expect(await pending(p.options)).toEqual(["2_b"]);
    expect(p.warnings()).toEqual([expect.stringContaining("migrate import --from dbmate")]);

    await importHistory({ ...p.options, from: "dbmate" });
    // The row that a rollback leaves in dbmate's table is not a new one.
    await rollback(p.options);
    expect(idsOf(await apply(p.options))).toEqual(["2_b"]);
    expect(await p.n()).toBe(500);
  });
});

describe("the suggested command", () => {
  const scales = (...ids: string[]) => Object.fromEntries(ids.map((id) => [`${id}.sql`, SCALE]));
  async function refusal(files, table: string, ...rows: string[]) {
    const p = await project(files);
    await p.db.query(`CREATE TABLE ${table}`);
    await p.db.query(`INSERT INTO ${table} VALUES ${rows.map((row) => `(${row})`)}`);
    return (await failure(apply(p.options))).message;
  }

  test.each([
    ["alembic_version (version_num)", "'0002'"],
    ["schema_version (version)", "2"],
  ])("marks every migration up to the one version in %s", async (table, row) => {
    expect(await refusal(scales("0001_a", "0002_b", "0003_c"), table, row)).toMatch(
      /mark --migration 0001_a --migration 0002_b\nThe next run would then apply 0003_c\.\nIf the other tool's history/,
    );
  });

  test("does not take a random id of Alembic's for a version", async () => {
    const message = await refusal(scales("0001_a"), "alembic_version (version_num)", "'481516234200'");
    expect(message).toContain("If the database has only some");
  });

  test("imports TypeORM's class names, also for files that were ported to SQL", async () => {
    const p = await project(scales("1700000000001-AddV2", "1700000000002-B"));
    await p.db.query("CREATE TABLE migrations AS SELECT 1 AS id, 1 AS timestamp, 'AddV21700000000001' AS name");
    expect((await failure(apply(p.options))).message).toContain("migrate import --from typeorm");
    expect((await importHistory({ ...p.options, from: "typeorm" })).marked).toEqual(["1700000000001-AddV2"]);
  });

  test("comes with the rows that match no file", async () => {
    const message = await refusal(scales("1_a", "2_renamed"), "mikro_orm_migrations (name)", "'1_a.js'", "'2_b.js'");
    expect(message).toMatch(/then apply 2_renamed\.\nNo file matches 1 row of mikro_orm_migrations \(2_b\.js\)/);
  });

  test("never marks what a long history lacks", async () => {
    const ids = Array.from({ length: 40 }, (_, at) => `${100 + at}_a`);
    const rows = ids.map((id) => `'${id}.js'`);
    expect(await refusal(scales(...ids, "200_new"), "mikro_orm_migrations (name)", ...rows)).toContain(
      "--migration 139_a\nThe next run would then apply 200_new.",
    );
    expect(await refusal(scales(...ids), "mikro_orm_migrations (name)", ...rows)).toMatch(
      /lists all .*: migrate mark\n/,
    );
  });
});

test("a history that was ignored once is not asked about later migrations with its numbers", async () => {
  const p = await project(tableMigration("6"));
  await addRow(p.db, await createTable(p.db, "schema_migrations", "version"), "version");
  await createTable(p.db, "ar_internal_metadata", "key value");
  await expect(apply(p.options)).rejects.toThrow("history of Rails");
  await apply({ ...p.options, ignoreForeignHistory: true });
  p.write(tableMigration("7"));
  expect(idsOf(await apply(p.options))).toEqual(["7"]);
});

onEngines(["postgres"], (create) => {
  test("what pogo applies after we took over is noticed", async () => {
    const p = await project({ ...tableMigration("a"), ...tableMigration("b") }, create);
    await p.db.query("CREATE TABLE _pogo_migration (migration_id TEXT, schema_name TEXT, applied TIMESTAMPTZ)");
    const byPogo = async (id: string) => {
      await p.db.query(`CREATE TABLE t_${id} (i INT)`);
      await p.db.query(`INSERT INTO _pogo_migration VALUES ('${id}', 'public', now())`);
    };
    await byPogo("a");
    await apply(p.options);
    await rollback({ ...p.options, count: -1 });
    expect(idsOf(await apply(p.options))).toEqual(["a", "b"]);

    p.write(tableMigration("c"));
    await byPogo("c");
    expect(await failure(apply(p.options))).toMatchObject({
      code: "FOREIGN_HISTORY",
      message: expect.stringMatching(/pogo is still in use.*\(c\).*import --from pogo/s),
    });
    await importHistory({ ...p.options, from: "pogo" });
    expect(idsOf(await apply(p.options))).toEqual([]);
  });

  test("a service's own history, and one from before a new tenant, stop nothing", async () => {
    const p = await project(tableMigration("a"), create);
    await addRow(p.db, await createTable(p.db, "schema_migrations", "version", "auth"), "version");
    expect(idsOf(await apply(p.options))).toEqual(["a"]);
    await addRow(p.db, await createTable(p.db, "__drizzle_migrations", "hash", "drizzle"), "hash");
    expect(idsOf(await apply({ ...p.options, schema: "tenant", createSchema: true }))).toEqual(["a"]);
  });

  test.each([
    "SELECT 1",
    `GRANT USAGE ON SCHEMA drizzle TO PUBLIC; GRANT SELECT ON drizzle.__drizzle_migrations TO PUBLIC;
     ALTER TABLE drizzle.__drizzle_migrations ENABLE ROW LEVEL SECURITY`,
  ])("a history whose rows the user may not read stops the run (%#)", async (sql) => {
    const p = await project(tableMigration("a"), create);
    await addRow(p.db, await createTable(p.db, "__drizzle_migrations", "hash", "drizzle"), "hash");
    await p.db.query(sql);
    const user = uniqueName();
    await p.db.query(`CREATE ROLE ${user} LOGIN PASSWORD 'x'`);
    const error = await failure(apply({ ...p.options, database: p.db.url.replace(/\/\/.*@/, `//${user}:x@`) }));
    await p.db.query(`DROP ROLE ${user}`);
    expect(error).toMatchObject({ code: "FOREIGN_HISTORY", message: expect.stringContaining("cannot read") });
  });
});

describe("a snapshot", () => {
  const objectsOf = (table: string, columns: string, schema = "public") => [
    { kind: "schemas", name: schema, schema },
    { kind: "tables", name: table, table, schema },
    ...columns.split(" ").map((column) => ({ kind: "columns", name: column, table, column, schema })),
  ];

  test.each(HISTORIES)("leaves out %s's %s", (_, name, columns, ...rest) => {
    const schema = typeof rest[0] === "string" ? rest[0] : undefined;
    expect(withoutToolTables(objectsOf(name, columns, schema)).map((it) => it.name)).toEqual(schema ? [] : ["public"]);
  });

  test.each([...ORDINARY, ["schema_version", "version"]])("keeps an application's %s (%s)", (name, columns) => {
    expect(withoutToolTables(objectsOf(name, columns))).toEqual(objectsOf(name, columns));
  });
});
