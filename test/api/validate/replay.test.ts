import { expect, test } from "vitest";
import { validate } from "../../../src/index.js";
import { ALL, onEngines } from "../../support/engines.js";
import { project, tableMigration } from "../../support/project.js";

const both = (apply: string, rollback: string, depends = "") =>
  `-- depends: ${depends}\n${apply};\n-- migrate: rollback\n${rollback};`;

onEngines(ALL, (create, engine) => {
  async function replayed(files, wanted = "error") {
    const p = await project(files, create);
    const { findings } = await validate({ ...p.options, replay: true });
    expect(await p.db.allTables()).toEqual([]);
    return findings.filter(({ severity }) => severity === wanted);
  }

  test("sound migrations pass, whatever their timestamps and random values", async () => {
    const random = { sqlite: "random()", postgres: "random()", mysql: "RAND()" }[engine];
    const seed = both(
      `CREATE TABLE s (at TIMESTAMP, r FLOAT); INSERT INTO s VALUES (CURRENT_TIMESTAMP, ${random})`,
      "DROP TABLE s",
      "a",
    );
    const p = await project(
      { ...tableMigration("a"), ...tableMigration("b", "a"), "c.sql": seed, ...tableMigration("d", "b", "c") },
      create,
    );
    const { findings } = await validate({ ...p.options, replay: true });
    expect(findings.filter(({ rule }) => rule !== "mixed-ddl")).toEqual([]);
  });

  test("each bad rollback is shown, and the replay goes on", async () => {
    const findings = await replayed({
      "a.sql": both("CREATE TABLE t (i INT)", "DROP TABLE typo"),
      "b.sql": both("ALTER TABLE t ADD j INT; ALTER TABLE t ADD k INT", "ALTER TABLE t DROP COLUMN k", "a"),
      "c.sql": both("CREATE TABLE u (i INT PRIMARY KEY)", "DROP TABLE u", "b"),
      "d.sql": both("INSERT INTO u VALUES (1)", "SELECT 1", "c"),
      "e.sql": both("SELECT * FROM absent", "SELECT 1", "d"),
    });
    expect(findings).toMatchObject([
      { migration: "a", rule: "rollback-fails", line: 4 },
      { migration: "b", rule: "rollback-differs", message: expect.stringMatching(/columns: \S*t\.j\n {2}\+ int/i) },
      { migration: "d", rule: "reapply-fails", line: 2 },
      { migration: "e", rule: "apply-fails" },
    ]);
  });

  test("an undeclared dependency is exposed, with the migration that it needs", async () => {
    const findings = await replayed({
      ...tableMigration("a"),
      ...tableMigration("b"),
      "c.sql": both("ALTER TABLE t_b ADD j INT", "ALTER TABLE t_b DROP COLUMN j"),
    });
    expect(findings).toMatchObject([
      {
        migration: "c",
        rule: "undeclared-dependency",
        line: 2,
        message: expect.stringContaining("between it and: b\n"),
      },
    ]);
  });

  test("branches that do not commute are exposed", async () => {
    const view = (n) => `-- depends: a\nDROP VIEW IF EXISTS v; CREATE VIEW v AS SELECT ${n} AS n;`;
    expect(await replayed({ ...tableMigration("a"), "b.sql": view(1), "c.sql": view(2) })).toMatchObject([
      { rule: "order-matters", message: expect.stringMatching(/b, c\n.*c, b\nviews/) },
    ]);
    const rows = {
      "a.sql": "CREATE TABLE t AS SELECT 1 AS i;",
      "b.sql": "-- depends: a\nUPDATE t SET i = i + 1;",
      "c.sql": "-- depends: a\nUPDATE t SET i = i * 3;",
    };
    expect(await replayed(rows, "warning")).toContainEqual(
      expect.objectContaining({ rule: "order-matters", message: expect.stringContaining("- { i: 6 }\n  + { i: 4 }") }),
    );
  });

  if (engine !== "postgres") return;

  test("the locks really taken and the tables really rewritten are reported", async () => {
    const text =
      "-- depends: a\nCREATE TABLE fresh (i INT); CREATE INDEX ON t (i); ALTER TABLE u ALTER i TYPE BIGINT; ALTER TABLE w ALTER v TYPE TEXT;";
    const notes = await replayed(
      { "a.sql": "CREATE TABLE t (i INT); CREATE TABLE u (i INT); CREATE TABLE w (v VARCHAR(9));", "b.sql": text },
      "note",
    );
    expect(notes.map(({ migration, message }) => `${migration}: ${message}`)).toEqual([
      "b: Takes SHARE, which blocks writes, on public.t.",
      "b: Takes ACCESS EXCLUSIVE, which blocks reads and writes, on public.u.",
      "b: Rewrites public.u.",
      "b: Takes ACCESS EXCLUSIVE, which blocks reads and writes, on public.w.",
    ]);
  });
});
