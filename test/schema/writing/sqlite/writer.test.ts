import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { generate } from "../../../../src/index.js";
import { available } from "../../../support/engines.js";
import { folderWith } from "../../../support/files.js";
import { type Case, judge, shell } from "./judge.js";
import { randomPair } from "./random-pair.js";

/** Judges a case, and resolves to the new migration's SQL and to a way to query the database that it has changed. */
async function changed(pair: Case, verdict = "right") {
  const root = folderWith({});
  expect(await judge(root, pair)).toMatchObject({ verdict });
  const [name] = readdirSync(join(root, "migrations")).filter((it) => !/^0001|rollback/.test(it));
  return {
    sql: name && readFileSync(join(root, "migrations", name), "utf8"),
    query: (sql: string) => shell(join(root, "live.db"), sql).trim(),
  };
}

describe.skipIf(!available.sqliteShell)("by the sqlite3 shell", () => {
  // Set PAIRS for a longer run.
  const seeds = Array.from({ length: Number(process.env.PAIRS ?? 6) }, (_, at) => at + 1);
  test.each(seeds)("random pair %i keeps its rows, both ways", async (seed) => {
    await changed(randomPair(seed));
  });

  test("a plain column is added and dropped in place", async () => {
    const rows = "INSERT INTO t VALUES (1, 2);";
    const { sql } = await changed({
      before: "CREATE TABLE t (a, b);",
      after: "CREATE TABLE t (a, c DEFAULT 1);",
      rows,
    });
    expect(sql).toMatch(/DROP COLUMN b;\s+ALTER TABLE t ADD COLUMN c DEFAULT 1;/);
  });

  test.each(["a > 0", "t.a > 0"])(
    "a rebuild for CHECK (%s) keeps the AUTOINCREMENT position and the children",
    async (check) => {
      const schema = (more: string) =>
        `CREATE TABLE t (id INTEGER PRIMARY KEY AUTOINCREMENT, a ${more}); CREATE TABLE child (id REFERENCES t ON DELETE CASCADE);`;
      const rows = "INSERT INTO t VALUES (4, 1), (50, 1); DELETE FROM t WHERE id = 50; INSERT INTO child VALUES (4);";
      const { query } = await changed({ before: schema(""), after: schema(`CHECK (${check})`), rows });
      expect(query("SELECT * FROM sqlite_sequence; SELECT * FROM child;")).toBe("t|50\n4");
    },
  );

  test("the shell's .dump is a target, with its rows and virtual tables", async () => {
    const before = `CREATE TABLE app_data (p REFERENCES parent); CREATE TABLE parent (id INTEGER PRIMARY KEY);
      CREATE VIRTUAL TABLE "full text" USING fts5(a); CREATE VIRTUAL TABLE r USING rtree(id, x, y);`;
    const rows = `INSERT INTO parent VALUES (1); INSERT INTO app_data VALUES (1); INSERT INTO "full text" VALUES ('a');`;
    const after = shell(join(folderWith({}), "dumped.db"), `${before} ${rows}\n.dump`);
    const cwd = folderWith({ "migrations/1.sql": before, "dump.sql": after });
    const result = await generate({ cwd, sources: ["migrations"], database: "sqlite:///app.db", to: "dump.sql" });
    expect(result.migrations).toEqual([]);
  });

  test("a conflict clause swallows no row of the copy", async () => {
    const after = "CREATE TABLE t (a UNIQUE ON CONFLICT REPLACE);";
    await changed({ before: "CREATE TABLE t (a);", after, rows: "INSERT INTO t VALUES (1), (1);" }, "stopped by rows");
  });

  test("a full-text index of another table is filled from that table", async () => {
    const before = "CREATE TABLE t (id INTEGER PRIMARY KEY, body);";
    const after = `${before} CREATE VIRTUAL TABLE f USING fts5(body, content = t, content_rowid = id);`;
    const { query } = await changed({ before, after, rows: "INSERT INTO t VALUES (7, 'found');" });
    expect(query("SELECT rowid FROM f('found');")).toBe("7");
  });
});
