import { expect, test } from "vitest";
import { apply, importHistory, newMigration, rollback } from "../../../src/index.js";
import { idsOf, project } from "../../support/project.js";

test("postgrator's history is imported, and its pairs run by number, in SQL and in JavaScript", async () => {
  const p = await project({
    "1.do.sql": "CREATE TABLE a (i INT);",
    "2.do.b.sql": "CREATE TABLE b (i INT);",
    "002.undo.other-name.js": 'module.exports.generateSql = () => "DROP TABLE b";',
    "10.do.c.mjs": 'export async function generateSql() { return "CREATE TABLE c (i INT); INSERT INTO b VALUES (1)"; }',
    "10.undo.c.sql": "DROP TABLE c;",
    "11.undo.sql": "DROP TABLE a;",
  });
  await p.db.query("CREATE TABLE a (i INT)");
  await p.db.query("CREATE TABLE schemaversion (version INTEGER PRIMARY KEY, name TEXT, md5 TEXT, run_at TEXT)");
  await p.db.query("INSERT INTO schemaversion (version, md5) VALUES (0, NULL), (1, 'another')");
  await expect(apply(p.options)).rejects.toThrow("import --from postgrator");
  expect((await importHistory({ ...p.options, from: "postgrator" })).marked).toEqual(["1.do"]);
  expect(p.warnings()).toContainEqual(expect.stringContaining("1.do.sql has changed"));
  expect(idsOf(await apply(p.options))).toEqual(["2.do.b", "10.do.c"]);
  expect(await p.db.column("SELECT i FROM b")).toEqual([1]);
  await rollback({ ...p.options, count: 2 });
  expect(await p.db.tables()).toEqual(["a", "schemaversion"]);
  expect((await newMigration({ ...p.options, message: "d" })).id).toBe("11.do.d");
});
