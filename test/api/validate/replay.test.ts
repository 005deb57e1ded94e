import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { apply, check, validate } from "../../../src/index.js";
import { ALL, onEngines } from "../../support/engines.js";
import { write } from "../../support/files.js";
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
        message: expect.stringContaining("between this migration and: b\n"),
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

  test("a rollback that cannot be parsed is left out, and the rest is replayed", async () => {
    const findings = await replayed({
      "1_a.up.sql": "CREATE TABLE t (i INT);",
      "1_a.down.sql": "DROP TABEL t;",
      "2_b.up.sql": "CREATE TABLE u (i INT);",
      "2_b.down.sql": "SELECT 'unclosed",
      "3_c.up.sql": "ALTER TABLE t ADD j INT;",
      "3_c.down.sql": "SELECT 1;",
    });
    const first = engine === "mysql" ? "rollback-fails" : "syntax";
    expect(findings.map(({ rule }) => rule)).toEqual([first, "unreadable", "rollback-differs"]);
  });

  test("scratch databases start from scratch_base, and failures say what they started from", async () => {
    const p = await project({ "a.sql": both("ALTER TABLE old ADD j INT", "ALTER TABLE old DROP COLUMN j") }, create);
    const base = "CREATE TABLE old (i INT);";
    await p.db.query(base);
    await apply(p.options);
    const advice = expect.stringMatching(/scratch database, which began empty.\n.*scratch_base/);
    expect((await validate({ ...p.options, replay: true })).findings).toMatchObject([{ message: advice }]);
    await expect(check({ ...p.options, drift: true })).rejects.toMatchObject({ message: advice });

    appendFileSync(join(p.root, "yoyo.ini"), "scratch_base = base.sql");
    write(p.root, { "base.sql": base });
    expect(await validate({ ...p.options, replay: true })).toEqual({ ok: true, findings: [] });
    expect((await check({ ...p.options, drift: true })).differences).toEqual([]);
    write(p.root, { "base.sql": "SELECT * FROM absent;" });
    await expect(validate({ ...p.options, replay: true })).rejects.toThrow(/scratch_base failed.*base\.sql:1/s);
  });

  test("restored code may have another layout, and a real difference shows only its lines", async () => {
    const [head, tail, drop] = {
      postgres: ["CREATE FUNCTION f() RETURNS void LANGUAGE plpgsql AS $$ BEGIN", "END $$", "DROP FUNCTION f"],
      mysql: ["CREATE PROCEDURE f() BEGIN", "END", "DROP PROCEDURE f"],
      sqlite: ["CREATE TRIGGER f AFTER DELETE ON t BEGIN", "END", "DROP TRIGGER f"],
    }[engine];
    const code = (indent, last) =>
      [head, ...["first", "second", last].map((it) => `${indent}INSERT INTO t VALUES ('${it}');`), tail].join("\n");
    const findings = await replayed({
      "1.sql": `CREATE TABLE t (v TEXT); ${code("  ", "a b")};`,
      "2.sql": both(`${drop}; ${code("", "c d")}`, `${drop}; ${code("\t\t", "a b")}`),
      "3.sql": both(`${drop}; ${code("", "e")}`, `${drop}; ${code("    ", "c  d")}`),
    });
    expect(findings).toMatchObject([{ migration: "3", rule: "rollback-differs" }]);
    expect(findings[0].message).toMatch(/- .*'c d'.*\n {2}\+ .*'c {2}d'/);
    expect(findings[0].message).not.toContain("first");
  });

  if (engine !== "postgres") return;

  test("a view that has the moment of its definition in it can be restored", async () => {
    const view = "CREATE VIEW v AS SELECT 'now'::timestamp AS at";
    expect(await replayed({ "1.sql": `${view};`, "2.sql": both("DROP VIEW v", view) })).toEqual([]);
  });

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
