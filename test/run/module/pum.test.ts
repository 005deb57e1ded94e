import { expect, test } from "vitest";
import {
  apply,
  baseline,
  check,
  history,
  info,
  install,
  pending,
  rollback,
  uninstall,
  unmark,
  upgrade,
  validate,
} from "../../../src/index.js";
import { ALL, createDatabase, onEngines, type TestDatabase } from "../../support/engines.js";
import { pumModule } from "../../support/module.js";
import { failure, idsOf, project } from "../../support/project.js";

const CONFIG = `  migration_table_schema: sys
parameters:
  - { name: width, type: integer, default: 10 }
application:
  drop: [{ code: DROP SCHEMA IF EXISTS app CASCADE }]
  create: [{ code: CREATE SCHEMA app; CREATE VIEW app.v AS SELECT * FROM od.pipe }]
demo_data: [{ name: small, file: demo.sql }]
uninstall: [{ code: "DROP SCHEMA app, od, sys CASCADE" }]`;

const FILES = {
  "changelogs/1.9.0/01.sql": "CREATE SCHEMA od; SET search_path = od;",
  "changelogs/1.9.0/02.sql": "CREATE TABLE pipe (name varchar({width}));",
  "changelogs/1.10.0/01.sql":
    "ALTER TABLE od.pipe ADD code varchar({width}); CREATE TABLE plain ();\n-- migrate: rollback\nALTER TABLE od.pipe DROP code; DROP TABLE plain;",
  "changelogs/2.0.0/APP_ONLY_RELEASE": "",
  "demo.sql": "INSERT INTO od.pipe (name) VALUES ('demo');",
};

const versionsIn = (db: TestDatabase) =>
  db.column("SELECT version FROM sys.pum_migrations ORDER BY string_to_array(version, '.')::int[]");
const widthsIn = (db: TestDatabase, table: string) =>
  db.column(`SELECT character_maximum_length FROM information_schema.columns WHERE table_name = '${table}'`);

/** What PUM 1.2 leaves: its table has no pum_version. */
async function installedByPum(db: TestDatabase, version: string, files: string, module = "town") {
  await db.query(`CREATE SCHEMA sys; CREATE SCHEMA od; CREATE TABLE od.pipe (name varchar(33));
    CREATE TABLE sys.pum_migrations (id uuid DEFAULT gen_random_uuid() PRIMARY KEY, date_installed timestamp NOT NULL DEFAULT now(),
      module varchar(50) NOT NULL, version varchar(50) NOT NULL, beta_testing boolean NOT NULL DEFAULT false,
      changelog_files text[], parameters jsonb, migration_table_version integer NOT NULL DEFAULT 2);
    INSERT INTO sys.pum_migrations (date_installed, module, version, changelog_files, parameters)
      VALUES ('2024-05-06 07:08:09+00'::timestamptz, '${module}', '${version}', '${files}', '{"width": 33}')`);
}

onEngines(["postgres"], () => {
  test("install, upgrade, info and uninstall, with PUM's flags", async () => {
    const { db, cli } = await pumModule(CONFIG, FILES);
    const installed = await cli("install", "--max-version", "1.9", "-p", "width", "20", "--demo-data", "small");
    expect(installed).toMatchObject({ code: 0, stdout: expect.stringContaining("Installed, at version 1.9.0.") });
    expect(await db.query("SELECT * FROM app.v")).toEqual([{ name: "demo" }]);
    expect(await db.query("SELECT module, beta_testing, changelog_files, parameters FROM sys.pum_migrations")).toEqual([
      {
        module: "town",
        beta_testing: false,
        changelog_files: ["changelogs/1.9.0/01.sql", "changelogs/1.9.0/02.sql"],
        parameters: { width: 20 },
      },
    ]);

    expect((await cli("upgrade")).code).toBe(0);
    expect([await versionsIn(db), await widthsIn(db, "v"), await db.allTables()]).toEqual([
      ["1.9.0", "1.10.0", "2.0.0"],
      [20, 20],
      ["plain"],
    ]);
    expect((await cli("info")).stdout).toMatch(/town is installed, at version 2\.0\.0\..*width +20 +10/s);

    expect(await cli("uninstall")).toMatchObject({ code: 1, stderr: expect.stringContaining("--force") });
    expect(await versionsIn(db)).toHaveLength(3);
    expect(await cli("uninstall", "--force")).toMatchObject({
      code: 0,
      stderr: expect.not.stringContaining("warning"),
    });
    expect(await db.column("SELECT nspname FROM pg_namespace WHERE nspname IN ('app', 'od', 'sys')")).toEqual([]);
  });

  test("an upgrade is one transaction", async () => {
    const { db, options, write } = await pumModule(CONFIG, FILES);
    await install({ ...options, maxVersion: "1.9.0" });
    write({ "changelogs/2.1.0/bad.sql": "SELECT 1/0;" });
    expect((await failure(upgrade({ ...options, force: true }))).message).toContain("none of its changes were kept");
    expect([await versionsIn(db), await widthsIn(db, "v"), (await pending(options)).length]).toEqual([
      ["1.9.0"],
      [10],
      3,
    ]);
  });

  test("installing and upgrading builds what a new install does, which replay and drift agree with", async () => {
    const { db, options } = await pumModule(CONFIG, FILES);
    const other = await createDatabase.postgres();
    await install({ ...options, maxVersion: "1.9.0", parameters: { width: 5 } });
    await upgrade(options);
    await install({ ...options, database: other.url, parameters: { width: 5 } });
    expect((await check({ ...options, other: other.url })).differences).toEqual([]);
    expect((await check({ ...options, drift: true })).differences).toEqual([]);
    expect(
      (await validate({ ...options, replay: true })).findings.filter(({ severity }) => severity === "error"),
    ).toEqual([]);
    await db.query("DROP VIEW app.v");
    expect((await check({ ...options, drift: true })).differences).toContainEqual(
      expect.objectContaining({ name: "app.v" }),
    );
  });

  test("a database that PUM installed is read in place, taken over, and can be handed back", async () => {
    const { db, options, write, warnings } = await pumModule(CONFIG, FILES);
    await installedByPum(db, "1.9.0", "{/srv/changelogs/1.9.0/01.sql}");
    expect((await history(options)).map(({ appliedAt }) => appliedAt)).toEqual([
      "2024-05-06T07:08:09.000Z",
      "2024-05-06T07:08:09.000Z",
      null,
      null,
    ]);
    expect(await db.column("SELECT tablename FROM pg_tables WHERE schemaname = 'sys'")).toEqual(["pum_migrations"]);
    expect((await failure(upgrade({ ...options, parameters: { width: 10 } }))).message).toContain("built with 33");

    expect(idsOf(await upgrade(options))).toEqual(["1.10.0/01", "2.0.0/APP_ONLY_RELEASE"]);
    expect(warnings()).toContainEqual(expect.stringMatching(/did not list 1 file.*1\.9\.0\/02/));
    expect([await versionsIn(db), await widthsIn(db, "pipe")]).toEqual([
      ["1.9.0", "1.10.0", "2.0.0"],
      [33, 33],
    ]);

    write({ "changelogs/3.0.0/a.sql": "SELECT 1/0;", "changelogs/3.1.0/a.sql": "SELECT 1;" });
    await db.query(
      "INSERT INTO sys.pum_migrations (module, version, changelog_files) VALUES ('town', '3.0.0', '{a.sql}')",
    );
    expect(idsOf(await upgrade(options))).toEqual(["3.1.0/a"]);
  });

  test("another module's table is never taken for this one's", async () => {
    const { db, options, write } = await pumModule(CONFIG, FILES);
    await installedByPum(db, "1.9.0", "{}", "village");
    expect((await failure(upgrade(options))).message).toContain('belongs to the module "village"');
    write({
      ".pum.yaml": "pum: { module: town }\nchangelogs_directory: own",
      "own/1.9.0/a.sql": "CREATE TABLE own ();",
    });
    expect((await failure(install(options))).message).toContain("--allow-multiple-modules");
    await install({ ...options, allowMultipleModules: true });
    expect(await db.tables()).toEqual(["own", "pum_migrations"]);
  });

  test("PUM's baseline stands for every version up to its own, until they are unmarked", async () => {
    const { db, options } = await pumModule(CONFIG, FILES);
    await installedByPum(db, "1.9.5", "{}");
    expect(await pending(options)).toEqual(["1.10.0/01", "2.0.0/APP_ONLY_RELEASE"]);
    await unmark(options);
    expect([(await pending(options)).length, await versionsIn(db)]).toEqual([4, []]);
  });

  test("baseline and rollback keep pum_migrations current", async () => {
    const { db, options, cli } = await pumModule(CONFIG, FILES);
    await db.query("CREATE SCHEMA od; CREATE TABLE od.pipe (name varchar(7))");
    expect((await cli("baseline", "-b", "1.9.5", "--create-table", "--parameter", "width", "7")).code).toBe(0);
    expect((await failure(baseline({ ...options, version: "1.9.0" }))).message).toContain("already at version 1.9.5");
    await apply(options);
    expect([await versionsIn(db), await widthsIn(db, "v")]).toEqual([
      ["1.9.0", "1.9.5", "1.10.0", "2.0.0"],
      [7, 7],
    ]);
    await rollback({ ...options, count: 2 });
    expect([await versionsIn(db), await widthsIn(db, "v")]).toEqual([["1.9.0", "1.9.5"], [7]]);
  });

  test("a version that arrives below the database's own is refused, or passed over", async () => {
    const { db, options, write } = await pumModule(CONFIG, FILES);
    await install(options);
    write({ "changelogs/1.9.1/late.sql": "SELECT 1/0;" });
    expect((await failure(upgrade(options))).message).toContain(
      "at version 2.0.0, but the earlier version 1.9.1 is not applied",
    );
    expect(idsOf(await upgrade({ ...options, skipBaselineCheck: true }))).toEqual([]);
    expect([await pending(options), await versionsIn(db)]).toEqual([[], ["1.9.0", "1.9.1", "1.10.0", "2.0.0"]]);
  });

  test("a beta installation is upgraded only by force, and stays beta", async () => {
    const { db, options } = await pumModule(CONFIG, FILES);
    await install({ ...options, maxVersion: "1.9.0", betaTesting: true });
    for (const run of [upgrade, apply]) expect((await failure(run(options))).message).toContain("upgrade --force");
    await upgrade({ ...options, force: true });
    expect(await db.column("SELECT beta_testing FROM sys.pum_migrations")).toEqual([true, true, true]);
  });

  test("uninstall empties a history that its hooks leave standing", async () => {
    const { db, options } = await pumModule("uninstall: [{ code: DROP TABLE t }]", {
      "changelogs/1.0/a.sql": "CREATE TABLE t ();",
    });
    await install(options);
    await uninstall(options);
    expect([await db.tables(), (await info(options)).installed]).toEqual([[], false]);
    expect(idsOf(await install(options))).toEqual(["1.0/a"]);
  });

  test("roles and grants are part of the transaction, and a skipped hook's schema is a warning", async () => {
    const { db, options, write, warnings } = await pumModule("", FILES);
    const role = `${db.name}_viewer`;
    write({
      ".pum.yaml": `pum:\n  module: town\n${CONFIG}\nroles: [{ name: ${role}, permissions: [{ type: read, schemas: [od, app] }] }]`,
      "changelogs/2.1.0/a.sql": "SELECT 1/0;",
    });
    await failure(install(options));
    expect(await db.column(`SELECT 1 FROM pg_roles WHERE rolname = '${role}'`)).toEqual([]);

    await install({ ...options, maxVersion: "2.0.0", skipCreateApp: true });
    expect(warnings().filter((it) => !it.includes("search path"))).toEqual([expect.stringContaining("app")]);
    await upgrade({ ...options, maxVersion: "2.0.0" });
    await db.query(`SET ROLE ${role}`);
    expect(await db.query("SELECT * FROM app.v")).toEqual([]);
    await expect(db.query("DELETE FROM od.pipe")).rejects.toThrow("permission denied");
  });
});

onEngines(["sqlite", "mysql"], (create) => {
  test("a module runs on any engine, short of its roles", async () => {
    const files = { "changelogs/1.0/a.sql": "CREATE TABLE t (i INT DEFAULT {n});" };
    const { db, options } = await pumModule(
      "parameters: [{ name: n, type: integer, default: 1 }]\nroles: [{ name: viewer }]",
      files,
      create,
    );
    expect((await failure(install(options))).code).toBe("UNSUPPORTED");
    expect(await db.allTables()).toEqual([]);
    await install({ ...options, skipRoles: true, skipGrant: true });
    expect([await db.tables(), (await info(options)).version]).toEqual([["t"], "1.0"]);
  });
});

onEngines(ALL, (create) => {
  test("a baseline beyond the last version may be a slip, and is warned of", async () => {
    const { options, warnings } = await project({ "delta_1.2.0_a.sql": "SELECT 1;" }, create);
    await baseline({ ...options, version: "1.2.0" });
    await baseline({ ...options, version: "1.20" });
    expect(warnings()).toEqual(["The baseline 1.20 is later than every version that has migration files."]);
  });

  test("a baseline before the first delta is a version to upgrade from", async () => {
    const { db, options } = await project({ "delta_1.0.1_add.sql": "ALTER TABLE t ADD j INT;" }, create);
    await db.query("CREATE TABLE t (i INT)");
    await baseline({ ...options, version: "1.0.0" });
    expect(await info(options)).toMatchObject({ installed: true, version: "1.0.0" });
    expect(idsOf(await upgrade(options))).toEqual(["delta_1.0.1_add"]);
    expect((await info(options)).version).toBe("1.0.1");
  });
});
