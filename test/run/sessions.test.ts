import { expect, onTestFinished, test } from "vitest";
import { apply, history } from "../../src/index.js";
import { onEngines } from "../support/engines.js";
import { project } from "../support/project.js";

onEngines(["postgres"], (create) => {
  test("search_path, role and temporary tables do not reach the next migration or the history", async () => {
    const p = await project(
      {
        "a.sql":
          "CREATE SCHEMA other; CREATE TEMP TABLE seen (i INT); SET search_path = other; SET my.x = 1; SET ROLE pg_monitor;",
        "b.sql":
          "CREATE TABLE seen AS SELECT current_user::text AS who, current_setting('my.x', true) AS x; INSERT INTO seen VALUES ('b', '');",
      },
      create,
    );
    await apply(p.options);
    expect(await p.db.query("SELECT * FROM public.seen")).toEqual([
      { who: "postgres", x: "" },
      { who: "b", x: "" },
    ]);
    expect(await p.db.applied()).toEqual(["a", "b"]);
  });

  test("a migration keeps its own role from statement to statement", async () => {
    const p = await project(
      {
        "a.sql":
          "-- transactional: false\nCREATE TABLE t (who TEXT); GRANT ALL ON t TO pg_monitor; SET ROLE pg_monitor; SELECT 1; INSERT INTO t VALUES (current_user);",
      },
      create,
    );
    await apply(p.options);
    expect(await p.db.column("SELECT who FROM t")).toEqual(["pg_monitor"]);
  });

  test("a configured role and schema are kept", async () => {
    const p = await project(
      { "a.sql": "SET ROLE NONE; SET search_path = public;", "b.sql": "CREATE TABLE t AS SELECT current_user::text;" },
      create,
    );
    await p.db.query("CREATE SCHEMA app AUTHORIZATION pg_monitor");
    await apply({ ...p.options, database: `${p.db.url}?schema=app&options=-c%20role%3Dpg_monitor` });
    expect(await p.db.column("SELECT * FROM app.t")).toEqual(["pg_monitor"]);
  });

  test("a new default search_path holds for the next migration, and does not hide the history", async () => {
    const p = await project({ "b.sql": "CREATE TABLE t (i INT);" }, create);
    p.write({ "a.sql": `CREATE SCHEMA app; ALTER DATABASE ${p.db.name} SET search_path = app;` });
    await apply(p.options);
    expect([await p.db.column("SELECT * FROM app.t"), await p.statuses()]).toEqual([
      [],
      { a: "applied", b: "applied" },
    ]);
  });

  test("a dump's client_encoding does not garble text", async () => {
    const p = await project(
      { "a.sql": "SET client_encoding = 'LATIN1'; CREATE TABLE t AS SELECT 'é🌲' AS v;" },
      create,
    );
    await apply(p.options);
    expect(await p.db.column("SELECT v FROM t")).toEqual(["é🌲"]);
  });
});

onEngines(["mysql"], (create) => {
  test("variables, settings, USE and temporary tables do not reach the next migration or the history", async () => {
    const p = await project(
      {
        "a.sql":
          "CREATE TEMPORARY TABLE seen (i INT); SELECT 5 INTO @y; SET @x = 1, foreign_key_checks = 0, time_zone = '-05:00', sql_mode = 'ANSI_QUOTES', autocommit = 0; SET NAMES latin1; USE mysql;",
        "b.sql": `CREATE TABLE seen (v TEXT) SELECT concat_ws(' ', @x IS NULL, @y IS NULL, @@foreign_key_checks, @@time_zone, @@autocommit, "é") AS v; INSERT INTO seen VALUES ('b');`,
      },
      create,
    );
    await apply(p.options);
    expect(await p.db.column("SELECT v FROM seen")).toEqual(["1 1 ON +09:00 ON é", "b"]);
    const [first, second] = (await history(p.options)).map(({ appliedAt }) => Date.parse(appliedAt));
    expect(Math.round((second - first) / 3_600_000)).toBe(0);
  });

  test("a role does not reach the next migration", async () => {
    const p = await project({ "b.sql": "CREATE TABLE t AS SELECT CURRENT_ROLE() AS r;" }, create);
    await p.db.query(`CREATE ROLE ${p.db.name}`);
    onTestFinished(() => p.db.query(`DROP ROLE ${p.db.name}`));
    p.write({ "a.sql": `SET ROLE ${p.db.name};` });
    await apply(p.options);
    expect(await p.db.column("SELECT r FROM t")).toEqual([null]);
  });

  test("a dump's SET NAMES does not garble text", async () => {
    const p = await project(
      {
        "a.sql":
          "/*!40101 SET NAMES latin1 */; CREATE TABLE t (v TEXT); INSERT INTO t VALUES ('é€🌲'); SET character_set_client = latin1; INSERT INTO t VALUES ('é€🌲');",
      },
      create,
    );
    await apply(p.options);
    expect(await p.db.column("SELECT v FROM t")).toEqual(["é€🌲", "é€🌲"]);
  });
});

onEngines(["sqlite"], (create) => {
  test("pragmas, attachments and temporary tables do not reach the next migration or the history", async () => {
    const p = await project(
      {
        "a.sql":
          "CREATE TEMP TABLE _yoyo_migration (i); CREATE TEMP TABLE seen (i); PRAGMA recursive_triggers = ON; PRAGMA case_sensitive_like = ON; ATTACH ':memory:' AS other;",
        "b.sql":
          "ATTACH ':memory:' AS other; CREATE TABLE seen AS SELECT recursive_triggers || ('a' LIKE 'A') FROM pragma_recursive_triggers; INSERT INTO seen VALUES ('b');",
      },
      create,
    );
    await apply(p.options);
    expect([await p.db.column("SELECT * FROM seen"), await p.db.applied()]).toEqual([
      ["01", "b"],
      ["a", "b"],
    ]);
  });
});
