import { expect, test, vi } from "vitest";
import { apply, dropDatabase, resetDatabase } from "../../../src/index.js";
import { cleanUp } from "../../support/clean-up.js";
import { ALL, onEngines, SERVERS, type TestDatabase, uniqueName } from "../../support/engines.js";
import { folderWith, write } from "../../support/files.js";
import { failure, project, tableMigration } from "../../support/project.js";

const DEMO = "[demo_data village]\nfiles = demo.sql";
/** A reset ends the sessions that were open. */
const rowsIn = async (db: TestDatabase, sql: string) => (await db.session())(sql);

onEngines(ALL, (create, engine) => {
  test("a reset checks all that it can before it drops, and then builds the database with its demo data", async () => {
    const p = await project(tableMigration("a"), create, DEMO);
    write(p.root, { "demo.sql": "INSERT INTO t_a VALUES (7);" });
    await apply(p.options);
    await p.db.query("INSERT INTO t_a VALUES (1)");
    await p.db.query("CREATE TABLE stray (i INT)");
    const refused = async (more = {}) => (await failure(resetDatabase({ ...p.options, force: true, ...more }))).code;
    expect(await refused({ force: false })).toBe("NOT_CONFIRMED");
    expect(await refused({ demoData: "town" })).toBe("USAGE");
    expect(await refused({ sources: [folderWith({})] })).toBe("BAD_CONFIG");
    const bad = ["-- depends: nothing\nSELECT 1", "SELECT 'open", "DROP TABLE _yoyo_log"];
    for (const text of engine === "mysql" ? bad : [...bad, "CREATE TABEL b (i INT)"]) {
      p.write({ "b.sql": text });
      expect(await refused(), text).toMatch(/UNKNOWN_DEPENDENCY|BAD_MIGRATION/);
    }
    p.write(tableMigration("b"));
    write(p.root, { "demo.sql": "INSERT INTO t_a VALUES ('open" });
    expect(await refused()).toBe("BAD_MIGRATION");
    expect(await p.db.column("SELECT i FROM t_a")).toEqual([1]);

    write(p.root, { "demo.sql": "INSERT INTO t_a VALUES (7);" });
    expect(await resetDatabase({ ...p.options, confirm: () => true })).toMatchObject({ demoData: "village" });
    expect(await rowsIn(p.db, "SELECT i FROM t_a UNION ALL SELECT i FROM t_b")).toEqual([{ i: 7 }]);
    await expect(rowsIn(p.db, "SELECT * FROM stray")).rejects.toThrow(/stray/);

    await dropDatabase({ ...p.options, force: true });
    expect(await p.cli("db", "reset", "--no-demo-data")).toMatchObject({ code: 0 });
    expect(await rowsIn(p.db, "SELECT i FROM t_a")).toEqual([]);
  });
});

onEngines(SERVERS, (create, engine) => {
  test("a user who may drop the database and not create it keeps it, and a reset keeps its settings", async () => {
    const admin = await create();
    const [user, name] = [uniqueName(), uniqueName()];
    const [setup, settings] = {
      postgres: [
        [
          `CREATE ROLE ${user} LOGIN PASSWORD 'pw'`,
          `CREATE DATABASE ${name} OWNER ${user} TEMPLATE template0 ENCODING LATIN1 LOCALE 'C' CONNECTION LIMIT 9`,
          `REVOKE CONNECT ON DATABASE ${name} FROM PUBLIC`,
          `GRANT CREATE ON DATABASE ${name} TO pg_monitor WITH GRANT OPTION`,
          `ALTER DATABASE ${name} SET app.key = 'secret'`,
          `ALTER ROLE ${user} IN DATABASE ${name} SET work_mem = '9MB'`,
        ],
        `SELECT datdba, encoding, datcollate, datconnlimit, acl::text FROM pg_database, unnest(datacl) acl
         WHERE datname = '${name}' ORDER BY 5`,
      ] as const,
      mysql: [
        [
          `CREATE USER ${user} IDENTIFIED BY 'pw'`,
          `CREATE DATABASE ${name} COLLATE latin1_german1_ci`,
          `GRANT SELECT, DROP ON ${name}.* TO ${user}`,
        ],
        `SELECT default_collation_name FROM information_schema.schemata WHERE schema_name = '${name}'`,
      ] as const,
    }[engine as "postgres" | "mysql"];
    for (const statement of setup) await admin.query(statement);
    cleanUp(async () => {
      await admin.query(`DROP DATABASE ${name}`);
      await admin.query(`DROP USER ${user}`);
    });
    const before = await admin.query(settings);
    // The database's encoding has no room for this rollback.
    const options = { name, force: true, migrations: [{ id: "a", sql: "SELECT 1", rollback: "SELECT '😀'" }] };
    const error = await failure(resetDatabase({ ...options, database: admin.url.replace(/\/\/.*@/, `//${user}:pw@`) }));
    expect(error.message).toMatch(/Checking that the database can be created failed.*denied/);
    expect(await admin.query(settings)).toEqual(before);
    const warn = vi.fn();
    await resetDatabase({
      ...options,
      database: admin.url,
      onEvent: (it) => it.type === "warning" && warn(it.message),
    });
    if (engine === "postgres")
      expect(warn).toHaveBeenCalledWith(expect.stringContaining(`: app.key, work_mem for ${user}.`));
    expect(await admin.query(settings)).toEqual(before);
  });
});
