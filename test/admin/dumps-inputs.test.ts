import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { dump, restore } from "../../src/index.js";
import { start } from "../support/cli.js";
import { available, onEngines } from "../support/engines.js";
import { folderWith } from "../support/files.js";
import { failure, project } from "../support/project.js";
import { wholeContents } from "../support/whole-contents.js";

async function dumped(create, sql: string, format?: string) {
  const p = await project({}, create);
  await p.db.query(sql);
  const file = join(p.root, "dump");
  await dump({ ...p.options, file, format });
  return { ...p, file, forced: { ...p.options, file, force: true } };
}

onEngines(["sqlite"], (create) => {
  it("restores from a named pipe and from the standard input, and refuses a folder", async () => {
    const { db, root, file, forced } = await dumped(create, "CREATE TABLE a (i INT)");
    const pipe = join(root, "pipe");
    execFileSync("mkfifo", [pipe]);
    await db.query("DROP TABLE a");
    const [error] = await Promise.all([failure(restore({ ...forced, file: pipe })), writeFile(pipe, "junk")]);
    expect(error.message).toContain("pipe is not a SQLite database");
    await Promise.all([restore({ ...forced, file: pipe }), writeFile(pipe, readFileSync(file))]);
    await db.query("ALTER TABLE a RENAME TO b");

    const run = start(["restore", "--force", "/dev/stdin"], root);
    run.child.stdin.end(readFileSync(file));
    expect([(await run.ended).stderr, await db.tables()]).toEqual(["", ["a"]]);
    expect((await failure(restore({ ...forced, file: root }))).message).toContain("it is a folder");
  });

  it("ends on a signal while a pipe has no writer", async () => {
    const [{ root, db }, temporary] = [await project({}, create), folderWith({})];
    execFileSync("mkfifo", [join(root, "pipe")]);
    const run = start(["restore", "pipe"], root, { TMPDIR: temporary });
    const copies = () => readdirSync(temporary).filter((name) => name.startsWith("migrate-"));
    await expect.poll(copies, { timeout: 60_000 }).toHaveLength(1);
    run.child.kill("SIGTERM");
    expect([(await run.ended).stderr, copies(), existsSync(db.name)]).toEqual([
      expect.stringContaining("Interrupted"),
      [],
      false,
    ]);
  });
});

describe.skipIf(!available.pgDump)("restore", () => {
  onEngines(["postgres"], (create) => {
    it("refuses to leave out a schema that does not exist, or that would lose something", async () => {
      const { db, forced } = await dumped(create, "CREATE SCHEMA audit; CREATE TABLE t (i int)", "custom");
      const refusal = async (schema) => (await failure(restore({ ...forced, excludeSchemas: [schema] }))).message;
      expect(await refusal("Audit")).toMatch(/no schema "Audit".*Did you mean "audit"/);
      for (const [sql, words] of [
        [
          "CREATE TABLE audit.ev (i int) PARTITION BY LIST (i); CREATE TABLE ev1 PARTITION OF audit.ev DEFAULT",
          "rows in public.ev1",
        ],
        ["CREATE TABLE audit.ev (i int); CREATE TABLE ev1 () INHERITS (audit.ev)", "rows in public.ev1"],
        ["CREATE TABLE audit.ev (i int); CREATE RULE r AS ON INSERT TO audit.ev DO INSERT INTO t VALUES (1)", "rule r"],
      ]) {
        await db.query(`${sql}; INSERT INTO audit.ev VALUES (1)`);
        expect([await refusal("audit"), await db.column("TABLE audit.ev")]).toEqual([
          expect.stringContaining(words),
          [1],
        ]);
        await db.query("DROP TABLE audit.ev CASCADE");
      }
    });

    it("needs consent for whatever the database holds", async () => {
      const { db, options, file, forced } = await dumped(create, "SELECT 1");
      for (const sql of [
        "SELECT lo_create(0)",
        "CREATE CAST (int AS date) WITH INOUT",
        "CREATE FOREIGN DATA WRAPPER w",
      ]) {
        await db.query(sql);
        expect((await failure(restore({ ...options, file }))).code).toBe("NOT_CONFIRMED");
        await restore(forced);
        expect(await restore({ ...options, file })).toMatchObject({ replaced: false });
      }
    });

    it("takes the settings of a newer pg_dump, and does not let a dump commit part-way", async () => {
      const { db, file, forced } = await dumped(create, "CREATE TABLE t AS SELECT 1 AS i");
      const text = readFileSync(file, "utf8").replace("SET lock_timeout = 0;", "$&\nSET transaction_timeout = 0;");
      await db.query("UPDATE t SET i = 2");
      const before = await wholeContents(db);
      writeFileSync(file, text.replace("CREATE TABLE", "COMMIT;\nSELECT nonsense;\n$&"));
      expect((await failure(restore(forced))).message).toContain("COMMIT of its own");
      expect(await wholeContents(db)).toBe(before);
      writeFileSync(file, text);
      await restore(forced);
      expect(await db.column("TABLE t")).toEqual([1]);
    });
  });
});
