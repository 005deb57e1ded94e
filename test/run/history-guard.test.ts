import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { apply, type Db, rollback, uninstall } from "../../src/index.js";
import { ALL, available, onEngines } from "../support/engines.js";
import { failure, idsOf, project, tableMigration } from "../support/project.js";

const HISTORY = ["_yoyo_migration", "_yoyo_log", "_yoyo_version", "_migrate_applied", "_migrate_version"];
const contentsOf = async (db) => {
  const contents = [];
  for (const table of HISTORY) contents.push(await db.query(`SELECT * FROM ${table} ORDER BY 1`));
  return contents;
};

/** SQL that runs `sql` without any table's name in its text. */
const assembled = {
  postgres: (sql: string) => `DO $$ BEGIN EXECUTE reverse('${[...sql].reverse().join("")}'); END $$;`,
  mysql: (sql: string) => `SET @s = reverse('${[...sql].reverse().join("")}'); PREPARE s FROM @s; EXECUTE s;`,
};
const RAW = { sqlite: "exec", postgres: "unsafe", mysql: "query" };

const DAMAGE = [
  "DELETE FROM _yoyo_migration",
  "UPDATE _yoyo_migration SET migration_hash = substr(migration_hash, 2)",
  "DROP TABLE _yoyo_migration",
  "DROP TABLE _migrate_progress",
  "DROP TABLE _migrate_lock",
  "DELETE FROM _migrate_applied",
  "DELETE FROM yoyo_lock",
  "ALTER TABLE _yoyo_log DROP COLUMN hostname",
  "ALTER TABLE _yoyo_migration RENAME COLUMN migration_id TO extra",
  "ALTER TABLE _yoyo_version RENAME TO gone",
];

onEngines(ALL, (create, engine) => {
  const FIRST = [
    { id: "a", apply: "CREATE TABLE t (i INT)" },
    { id: "b", apply: "INSERT INTO t VALUES (1)" },
  ];
  const ways = {
    "as a statement": (sql: string) => ({ apply: sql }),
    "through db.query": (sql: string) => ({ apply: (db: Db) => db.query(sql) }),
    "through the driver": (sql: string) => ({ apply: async (db: Db) => void (await db.raw[RAW[engine]](sql)) }),
    ...(assembled[engine] && { "assembled at run time": (sql: string) => ({ apply: assembled[engine](sql) }) }),
  };
  const manners = [{}, ...(engine === "mysql" ? [] : [{ transactional: false }, { singleTransaction: true }])];

  test.each(Object.entries(ways))("damage to the history %s is refused or undone", async (_, way) => {
    const db = await create();
    await apply({ database: db.url, migrations: FIRST });
    const before = await contentsOf(db);
    for (const { transactional, singleTransaction } of manners) {
      for (const sql of DAMAGE) {
        const migrations = [...FIRST, { id: "c", transactional, ...way(sql) }];
        const error = await failure(apply({ database: db.url, migrations, singleTransaction }));
        expect(error.message, sql).toMatch(/history tables? (_yoyo_|_migrate_|yoyo_lock)/);
        expect(await contentsOf(db), sql).toEqual(before);
        await db.query("DELETE FROM _migrate_progress");
        await db.query("DROP TABLE IF EXISTS gone");
      }
    }
    expect(idsOf(await apply({ database: db.url, migrations: FIRST }))).toEqual([]);
    expect(await db.column("SELECT i FROM t")).toEqual([1]);
  });

  test.each(["auto", "table"])(
    "code that drops every table leaves the history with lock_mode = %s",
    async (lockMode) => {
      const db = await create();
      await apply({ database: db.url, migrations: FIRST });
      const [before, tables] = [await contentsOf(db), await db.allTables()];
      async function wipe({ raw }: Db) {
        for (const table of tables) await raw[RAW[engine]](`DROP TABLE ${table}`);
      }
      const migrations = [...FIRST, { id: "c", transactional: false, apply: wipe }];
      await expect(apply({ database: db.url, migrations, lockMode })).rejects.toThrow(
        /was put back.*c is partial: 1 of 1/s,
      );
      expect([await contentsOf(db), await db.column("SELECT token FROM _migrate_lock")]).toEqual([before, []]);
    },
  );

  test("a trigger that empties the history stops a long run at the migration that fires it", async () => {
    const body = "DELETE FROM _yoyo_migration;";
    const trigger = {
      sqlite: `CREATE TRIGGER g AFTER INSERT ON t_a BEGIN ${body} END`,
      mysql: `CREATE TRIGGER g AFTER INSERT ON t_a FOR EACH ROW ${body}`,
      postgres: `CREATE FUNCTION f() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN ${body} RETURN NULL; END';
        CREATE TRIGGER g AFTER INSERT ON t_a EXECUTE FUNCTION f()`,
    }[engine];
    const ids = Array.from({ length: 24 }, (_, n) => `m${10 + n}`);
    const files = Object.assign(tableMigration("a"), ...ids.map((id) => tableMigration(id)));
    const p = await project(
      { ...files, "b.sql": trigger, "m22.sql": "INSERT INTO t_a VALUES (1); CREATE TABLE z (i INT);" },
      create,
    );
    await expect(apply(p.options)).rejects.toThrow(
      /m22.*history table _yoyo_migration.*Nothing from this attempt was kept/s,
    );
    expect([await p.db.applied(), await p.db.column("SELECT i FROM t_a")]).toEqual([
      ["a", "b", ...ids.slice(0, 12)],
      [],
    ]);
  });

  test.runIf(engine === "mysql")("a column that is added to the history is taken off where DDL commits", async () => {
    const db = await create();
    await apply({ database: db.url, migrations: FIRST });
    const before = await contentsOf(db);
    const migrations = [...FIRST, { id: "c", apply: assembled.mysql("ALTER TABLE _yoyo_log ADD extra INT NOT NULL") }];
    await expect(apply({ database: db.url, migrations })).rejects.toThrow("history table _yoyo_log");
    expect(await contentsOf(db)).toEqual(before);
  });

  test.runIf(engine !== "mysql")("code may add a column to every table, those of the history included", async () => {
    const db = await create();
    await apply({ database: db.url, migrations: FIRST });
    const tables = await db.allTables();
    async function addToAll(inner: Db) {
      for (const table of tables) await inner.query(`ALTER TABLE ${table} ADD COLUMN tenant INT DEFAULT 7`);
      // These are the columns of yoyo's first format.
      await inner.query("ALTER TABLE _yoyo_migration ADD id INT; ALTER TABLE _yoyo_migration ADD ctime TIMESTAMP");
    }
    const migrations = [...FIRST, { id: "c", apply: addToAll }, { id: "d", apply: () => {} }];
    expect(idsOf(await apply({ database: db.url, migrations }))).toEqual(["c", "d"]);
    expect(idsOf(await apply({ database: db.url, migrations }))).toEqual([]);
    expect([await db.applied(), await db.column("SELECT tenant FROM t")]).toEqual([["a", "b", "c", "d"], [7]]);
  });

  test("a rollback cannot empty the history either", async () => {
    const p = await project(
      { ...tableMigration("a"), "b.sql": "SELECT 1;", "b.rollback.sql": "DELETE FROM _yoyo_migration;" },
      create,
    );
    await apply(p.options);
    await expect(rollback({ ...p.options, count: 1 })).rejects.toThrow("history table _yoyo_migration");
    expect(await p.db.applied()).toEqual(["a", "b"]);
  });

  const dumpOf = {
    sqlite: available.sqliteShell && ((db) => execFileSync(available.sqliteShell, [db.name, ".dump"])),
    postgres: available.pgDump && ((db) => execFileSync(available.pgDump, ["--clean", "--if-exists", db.url])),
    mysql: (db) =>
      execFileSync("mariadb-dump", ["--no-defaults", "-uroot", `--socket=${available.mysql.socket}`, db.name]),
  }[engine];

  test.runIf(dumpOf)("a dump of a migrated database is refused before any of it runs", async () => {
    const origin = await create();
    await apply({ database: origin.url, migrations: FIRST });
    const p = await project({ "dump.sql": dumpOf(origin) }, create);
    expect(await p.cli("apply")).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/dump\.sql:\d+:.*history table/),
    });
    expect([await p.db.tables(), await p.db.applied()]).toEqual([[], []]);
  });

  test("statements that leave the history as it is run, and so does a project with an applied file that did not", async () => {
    const harmless = [
      "CREATE TABLE seen AS SELECT migration_id FROM _yoyo_migration;",
      "DELETE FROM _yoyo_migration WHERE migration_id = 'long_gone';",
      "INSERT INTO seen SELECT migration_id FROM _yoyo_log;",
      engine === "postgres"
        ? "ALTER TABLE _yoyo_log OWNER TO postgres; CREATE SCHEMA o; CREATE TABLE o._yoyo_log (i INT);"
        : "",
    ];
    const p = await project({ ...tableMigration("a"), "b.sql": harmless.join("\n") }, create);
    await apply(p.options);
    p.write({ "b.sql": "DROP TABLE _yoyo_log;", ...tableMigration("c") });
    expect(idsOf(await apply(p.options))).toEqual(["c"]);
  });
});

onEngines(["postgres"], (create) => {
  const DROP = "DROP SCHEMA public CASCADE";

  test.each([DROP, assembled.postgres(DROP)])("%s is refused or undone", async (sql) => {
    const p = await project({ ...tableMigration("a"), "b.sql": "SELECT 1" }, create);
    await apply(p.options);
    p.write({ "c.sql": `${sql};\nCREATE SCHEMA public;` });
    await expect(apply(p.options)).rejects.toThrow("history tables");
    expect([await p.db.tables(), await p.db.applied()]).toEqual([["t_a"], ["a", "b"]]);
  });

  test("a column that the runner could not fill is not added to the history", async () => {
    const add =
      "ALTER TABLE _yoyo_migration ADD x INT NOT NULL DEFAULT 1; ALTER TABLE _yoyo_migration ALTER x DROP DEFAULT";
    const p = await project({ ...tableMigration("a"), "b.sql": assembled.postgres(add) }, create);
    await expect(apply(p.options)).rejects.toThrow(/_yoyo_migration.*Nothing from this attempt was kept/s);
    p.write({ "b.sql": "SELECT 1" });
    expect(idsOf(await apply(p.options))).toEqual(["b"]);
  });

  test("an uninstall hook may drop the schema that holds the history", async () => {
    const p = await project(tableMigration("a"), create, `[application]\nuninstall = ${DROP}`);
    await apply(p.options);
    expect([await uninstall(p.options), await p.db.allTables()]).toEqual([{ removed: ["a"] }, []]);
  });
});

onEngines(["mysql"], (create) => {
  test("a migration that drops its own database is refused", async () => {
    const p = await project(tableMigration("a"), create);
    await apply(p.options);
    p.write({ "b.sql": `/*!40000 DROP DATABASE IF EXISTS \`${p.db.name}\`*/; CREATE DATABASE ${p.db.name};` });
    await expect(apply(p.options)).rejects.toThrow("history tables");
    expect(await p.db.tables()).toEqual(["t_a"]);
  });
});
