import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { develop, generate, schema } from "../../../src/index.js";
import { ALL, onEngines } from "../../support/engines.js";
import { write } from "../../support/files.js";
import { failure, project, tableMigration } from "../../support/project.js";

async function withSchemaFile() {
  const p = await project(tableMigration("a"), undefined, "schema_file = db/schema.sql");
  const path = join(p.root, "db/schema.sql");
  return {
    ...p,
    path,
    read: () => readFileSync(path, "utf8"),
    save: (text: string) => write(p.root, { "db/schema.sql": text }),
  };
}

onEngines(ALL, (create) => {
  test("the schema is the same in whichever order the migrations built it, and has no history", async () => {
    const [a, b] = ["CREATE TABLE a (i INT PRIMARY KEY);", "CREATE TABLE b (i INT); CREATE INDEX b_i ON b (i);"];
    const [first, second] = [
      await project({ "1.sql": a + b }, create),
      await project({ "1.sql": b, "2.sql": a }, create),
    ];
    const { sql } = await schema(first.options);
    expect((await schema(second.options)).sql).toBe(sql);
    expect(sql).toMatch(/b_i/);
    expect(sql).not.toMatch(/_yoyo|_migrate|migrate_(scratch|login)/);
    expect(await first.db.allTables()).toEqual([]);
  });
});

test("--check exits 1 until the file builds what the migrations build", async () => {
  const p = await withSchemaFile();
  expect(await schema({ ...p.options, check: true })).toMatchObject({ upToDate: false, differences: [] });
  expect((await p.cli("schema", "--output", "db/schema.sql")).code).toBe(0);
  p.save(`\uFEFF${p.read().replaceAll("\n", "\r\n")}`);
  expect((await schema({ ...p.options, check: true })).upToDate).toBe(true);
  p.write(tableMigration("b", "a"));
  const before = p.read();
  const { code, stdout } = await p.cli("schema", "--check");
  expect([code, stdout, p.read()]).toEqual([
    1,
    expect.stringContaining("tables: t_b (only in the migrations)"),
    before,
  ]);
});

test("develop keeps the file current, and never writes over an edit", async () => {
  const p = await withSchemaFile();
  await develop({ ...p.options, dryRun: true });
  expect(existsSync(p.path)).toBe(false);
  await develop(p.options);
  p.write(tableMigration("b", "a"));
  await develop(p.options);
  expect(p.read()).toBe((await schema(p.options)).sql);

  const edited = `${p.read()}CREATE TABLE c (i INT);\n`;
  p.save(edited);
  await develop(p.options);
  expect([p.read(), p.warnings().at(-1)]).toEqual([edited, expect.stringContaining("was edited by hand")]);

  await generate({ ...p.options, message: "Add c" });
  expect(p.read()).toContain("CREATE TABLE c");
  expect(p.read()).toBe((await schema(p.options)).sql);
});

test("a schema file of the user's own keeps its layout and comments", async () => {
  const p = await withSchemaFile();
  const own = "-- Our notes\ncreate table t_a (i int);\ncreate table c (i int);\n";
  p.save(own);
  await generate(p.options);
  expect([p.read(), p.warnings(), (await schema({ ...p.options, check: true })).upToDate]).toEqual([own, [], true]);
});

test("generate warns if the file is only behind the migrations", async () => {
  const p = await withSchemaFile();
  await schema({ ...p.options, output: p.path });
  p.write({ "b.sql": "-- depends: a\nCREATE INDEX i ON t_a (i);" });
  await generate({ ...p.options, dryRun: true });
  expect(p.warnings()).toEqual([expect.stringContaining("has not been edited since it was written")]);
});

test("the schema is not written among the migrations", async () => {
  const p = await project(tableMigration("a"));
  const { message } = await failure(schema({ ...p.options, output: "migrations/a.sql" }));
  expect([message, readFileSync(join(p.source, "a.sql"), "utf8")]).toEqual([
    expect.stringContaining("would run as a migration"),
    tableMigration("a")["a.sql"],
  ]);
});

test("--output replaces no database, config or migration, and what a migration prints stays out of the SQL", async () => {
  const p = await project({
    "1_a/up.sql": "CREATE TABLE a (i INT);",
    "1_a/down.sql": "DROP TABLE a;",
    "post-apply.mjs": 'export const apply = () => console.log("Hello");',
  });
  write(p.root, { "other.db": "SQLite format 3\0\0", "notes.txt": "Mine" });
  for (const output of ["other.db", "notes.txt", join(p.source, "1_a/up.sql"), join(p.source, "1_a/down.sql")])
    expect((await failure(schema({ ...p.options, output }))).code).toBe("USAGE");
  for (const _ of [1, 2]) await schema({ ...p.options, output: "schema.ddl" });
  const { stdout, stderr } = await p.cli("schema");
  expect([stdout, stderr]).toEqual([
    readFileSync(join(p.root, "schema.ddl"), "utf8"),
    expect.stringContaining("Hello"),
  ]);
});
