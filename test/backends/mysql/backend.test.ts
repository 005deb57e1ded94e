import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { apply } from "../../../src/index.js";
import { available, onEngines } from "../../support/engines.js";
import { failure, idsOf, project, tableMigration } from "../../support/project.js";

onEngines(["mysql"], (create) => {
  test("DDL that fails half-way is partial, and resumes", async () => {
    const p = await project({ "a.sql": "CREATE TABLE kept(i int); ALTER TABLE absent ADD j int;" }, create);
    await failure(apply(p.options));
    expect((await p.cli("history")).stdout).toMatch(/^partial +a +sql +1 of 2$/m);
    p.write({ "a.sql": "CREATE TABLE kept(i int); ALTER TABLE kept ADD j int;" });
    await apply(p.options);
    expect([await p.statuses(), await p.db.column("SELECT j FROM kept")]).toEqual([{ a: "applied" }, []]);
  });

  test("an error number of MariaDB's own is not read as MySQL's", async () => {
    const trigger = "CREATE TRIGGER g BEFORE INSERT ON t_a FOR EACH ROW FOLLOWS absent DO 1;";
    const p = await project({ ...tableMigration("a"), "b.sql": trigger }, create);
    // To MySQL, that is a connection that was idle for too long.
    expect((await failure(apply(p.options))).cause).toMatchObject({ engineCode: "4031", reason: undefined });
    expect(await p.statuses()).toEqual({ a: "applied", b: "unapplied" });
  });

  test("rows that failed DDL committed are counted, and not written twice", async () => {
    const file = (table) => ({ "b.sql": `INSERT INTO t_a VALUES (1); ALTER TABLE ${table} ADD j int;` });
    const p = await project({ ...tableMigration("a"), ...file("absent") }, create);
    await expect(apply(p.options)).rejects.toThrow(/partial: 1 of 2/);
    p.write(file("t_a"));
    await apply(p.options);
    expect(await p.db.column("SELECT i FROM t_a")).toEqual([1]);
  });

  test("a function that fails after DDL is in doubt, and is not run again", async () => {
    const db = await create();
    const options = {
      database: db.url,
      migrations: [{ id: "a", apply: (inner) => inner.query("CREATE TABLE t (i INT); DELETE FROM absent") }],
    };
    await expect(apply(options)).rejects.toThrow(/migrate resolve a/);
    await expect(apply(options)).rejects.toMatchObject({ code: "PARTIAL_MIGRATION" });
  });

  test("rows that a MyISAM table keeps are not reported as undone", async () => {
    const p = await project(
      { "0.sql": "CREATE TABLE t (i INT) ENGINE = MyISAM;", "a.sql": "INSERT INTO t VALUES (1); DELETE FROM absent;" },
      create,
    );
    await expect(apply(p.options)).rejects.toThrow(/migrate resolve a/);
    expect([(await p.statuses()).a, await p.db.column("SELECT i FROM t")]).toEqual(["partial", [1]]);
  });

  test.each([
    ["SET @n = (SELECT count(*) FROM t)", "@n"],
    ["SELECT count(*) INTO @n FROM t", "@n"],
    ["INSERT INTO t VALUES (NULL)", "LAST_INSERT_ID()"],
  ])("it does not resume without the value of %s", async (capture, value) => {
    const p = await project(
      {
        "a.sql": `CREATE TABLE t (i SERIAL); ${capture}; CREATE TABLE u (i INT);\nINSERT INTO absent VALUES (${value});`,
      },
      create,
    );
    await failure(apply(p.options));
    await p.db.query("CREATE TABLE absent (i INT)");
    await expect(apply(p.options)).rejects.toThrow(
      `a.sql:2:1: the migration cannot resume, since this statement needs ${value}`,
    );
    expect(await p.db.column("SELECT i FROM absent")).toEqual([]);
  });

  test.each([
    "SET autocommit = 0; DELETE FROM t; DELETE FROM absent; COMMIT;",
    "-- transactional: false\nSET autocommit = 0; DELETE FROM t; DELETE FROM absent; COMMIT;",
    "-- transactional: false\nSET autocommit = 0; DELETE FROM t; ROLLBACK; DELETE FROM absent;",
    "CREATE TABLE u (i INT); DELETE FROM t; DELETE FROM absent;",
    "CREATE TABLE u (i INT); SAVEPOINT s; DELETE FROM t; ROLLBACK TO s; COMMIT; DELETE FROM absent;",
  ])("no row is lost by %j", async (text) => {
    const p = await project({ "0.sql": "CREATE TABLE t AS SELECT 1 AS i;", "a.sql": text }, create);
    await expect(apply(p.options)).rejects.toThrow(/absent' doesn't exist/);
    expect(await p.db.column("SELECT i FROM t")).toEqual([1]);
  });

  test.each([
    "SET foreign_key_checks = 0, autocommit = 1",
    "SET @t = NOW(), foreign_key_checks = 0",
    "/*!40014 SET @a = CONCAT(',', 1), foreign_key_checks = 0 */",
  ])("a resumed migration keeps the setting of %s", async (set) => {
    const p = await project(
      { "a.sql": `${set}; CREATE TABLE t (v INT); INSERT INTO absent VALUES (@@foreign_key_checks);` },
      create,
    );
    await failure(apply(p.options));
    await p.db.query("CREATE TABLE absent (v INT)");
    await apply(p.options);
    expect(await p.db.column("SELECT v FROM absent")).toEqual([0]);
  });

  test.each(["DROP TABLE t, absent", "CREATE OR REPLACE TABLE t (i INT, i INT)"])(
    "%s fails half-way, and is left in doubt",
    async (text) => {
      const p = await project({ "0.sql": "CREATE TABLE t (i INT);", "a.sql": text }, create);
      await expect(apply(p.options)).rejects.toThrow(/migrate resolve a/);
      expect(await p.db.tables()).toEqual([]);
    },
  );

  test("a stored function in a SET does not run twice", async () => {
    const setUp =
      "CREATE TABLE t (i INT); CREATE FUNCTION mk() RETURNS INT BEGIN INSERT INTO t VALUES (1); RETURN 1; END;";
    const p = await project({ "0.sql": setUp, "a.sql": "SET @id = mk(); ALTER TABLE absent ADD j INT;" }, create);
    await failure(apply(p.options));
    await p.db.query("CREATE TABLE absent (i INT)");
    await apply(p.options);
    expect(await p.db.column("SELECT i FROM t")).toEqual([1]);
  });

  test("a file of prepared statements resumes", async () => {
    const guarded = (sql) => `SET @s = (SELECT '${sql}'); PREPARE s FROM @s; EXECUTE s; DEALLOCATE PREPARE s;\n`;
    const p = await project(
      { "a.sql": guarded("CREATE TABLE t (i INT)") + guarded("ALTER TABLE absent ADD j INT") },
      create,
    );
    await failure(apply(p.options));
    await p.db.query("CREATE TABLE absent (i INT)");
    await apply(p.options);
    expect(await p.db.column("SELECT j FROM absent")).toEqual([]);
  });

  test("a routine is created with DELIMITER lines and without", async () => {
    const routine = (name) => `CREATE PROCEDURE ${name}() BEGIN DO 1; DO 2; END`;
    const p = await project(
      { "a.sql": `${routine("p")};`, "b.sql": `DELIMITER $$\n${routine("q")}$$\nDELIMITER ;\nCALL p(); CALL q();` },
      create,
    );
    expect(idsOf(await apply(p.options))).toEqual(["a", "b"]);
  });

  test("the output of mariadb-dump applies", async () => {
    const origin = await create();
    await origin.query("CREATE TABLE t (id SERIAL, v TEXT COMMENT 'é', at TIMESTAMP DEFAULT '2020-01-02 03:04:05')");
    await origin.query(String.raw`INSERT INTO t (v) VALUES ('it''s;\\'), ('a\n🌲'), (NULL)`);
    await origin.query("CREATE VIEW w AS SELECT v FROM t");
    await origin.query("CREATE TRIGGER g BEFORE INSERT ON t FOR EACH ROW BEGIN DO 1; SET NEW.v = 'é;'; END");
    await origin.query("CREATE FUNCTION f() RETURNS INT BEGIN DO 1; RETURN 2; END");
    const dump = execFileSync("mariadb-dump", [
      "--no-defaults",
      "--routines",
      "-uroot",
      `--socket=${available.mysql?.socket}`,
      origin.name,
    ]);
    const p = await project({ "a.sql": dump, "b.sql": "INSERT INTO t () VALUES ();" }, create);
    await apply(p.options);
    await origin.query("INSERT INTO t () VALUES ()");
    const read = (db) => db.query("SELECT t.*, f(), (SELECT count(*) FROM w) AS n FROM t");
    expect(await read(p.db)).toEqual(await read(origin));
  });

  test("sql_mode and init_command hold for every migration", async () => {
    const p = await project(
      {
        "a.sql": "SET foreign_key_checks = 1, sql_mode = '';",
        "b.sql": "CREATE TABLE t AS SELECT @@foreign_key_checks + 0 AS k, @@sql_mode AS m;",
      },
      create,
    );
    await apply({ ...p.options, database: `${p.db.url}?sql_mode=ANSI_QUOTES&init_command=SET+foreign_key_checks%3D0` });
    expect(await p.db.query("SELECT * FROM t")).toEqual([{ k: 0, m: "ANSI_QUOTES" }]);
  });

  test("two databases of one server do not share a lock", async () => {
    const [one, two] = [await create(), await create()];
    const inner = () => apply({ database: two.url, lockTimeout: 0, migrations: [{ id: "b", apply: "DO 1" }] });
    await apply({ database: one.url, migrations: [{ id: "a", apply: inner }] });
    expect([await one.applied(), await two.applied()]).toEqual([["a"], ["b"]]);
  });
});
