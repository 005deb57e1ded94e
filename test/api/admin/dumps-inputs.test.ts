import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { check, dump, restore } from "../../../src/index.js";
import { start } from "../../support/cli.js";
import { available, onEngines } from "../../support/engines.js";
import { folderWith } from "../../support/files.js";
import { failure, project } from "../../support/project.js";
import { wholeContents } from "../../support/whole-contents.js";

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

  it("says what to do about a database in WAL mode whose pages have another size", async () => {
    const { root, forced } = await dumped(create, "CREATE TABLE a (i INT)");
    const other = join(root, "other.db");
    const shell = (sql) => execFileSync("sqlite3", [other, sql], { encoding: "utf8" }).trim();
    shell("PRAGMA page_size = 1024; PRAGMA journal_mode = WAL; CREATE TABLE old (i)");
    const options = { ...forced, database: `sqlite:///${other}` };
    shell(/PRAGMA \w+ = \w+/.exec((await failure(restore(options))).message)[0]);
    await restore(options);
    expect(shell("SELECT name FROM sqlite_master")).toBe("a");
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

    it("gives exactly the dump's privileges, whatever default privileges the database has", async () => {
      const { db, options, file, forced } = await dumped(create, "CREATE TABLE secret (i serial)");
      await db.query(`CREATE FUNCTION f() RETURNS int LANGUAGE sql AS 'SELECT 1';
        ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO pg_monitor; CREATE TABLE shared (i int);
        ALTER DEFAULT PRIVILEGES REVOKE EXECUTE ON FUNCTIONS FROM PUBLIC`);
      await dump({ ...forced, keepPrivileges: true });
      const fresh = await create();
      await restore({ ...options, file, database: fresh.url, keepPrivileges: true });
      await db.query(`ALTER DEFAULT PRIVILEGES IN SCHEMA public GRANT USAGE ON SEQUENCES TO PUBLIC;
        ALTER DEFAULT PRIVILEGES REVOKE ALL ON TYPES FROM PUBLIC, CURRENT_USER;
        REVOKE ALL ON SCHEMA public FROM PUBLIC; GRANT CREATE ON SCHEMA public TO pg_monitor`);
      await restore({ ...forced, keepPrivileges: true });
      expect((await check({ ...options, other: fresh.url, privileges: true })).differences).toEqual([]);
      expect(
        await db.column(
          "SELECT has_table_privilege('pg_monitor', t, 'SELECT') FROM unnest('{secret,shared}'::text[]) t",
        ),
      ).toEqual([false, true]);
    });

    it("refuses a database with a subscription, and says how to drop that", async () => {
      const { db, forced } = await dumped(create, "SELECT 1");
      await db.query(`CREATE SUBSCRIPTION "My feed" CONNECTION '${db.url}' PUBLICATION p WITH (connect = false)`);
      const { message } = await failure(restore(forced));
      expect(message).toMatch(/has the subscription My feed.*\n.*\nNothing was changed\.$/);
      await db.query(/ALTER SUBSCRIPTION.*/.exec(message)[0]);
      await restore(forced);
    });

    it("explains why large objects stand in the way of leaving out a schema, and knows a compressed dump", async () => {
      const { file, forced } = await dumped(create, "CREATE SCHEMA audit; SELECT lo_create(0)", "custom");
      const { message } = await failure(restore({ ...forced, excludeSchemas: ["audit"] }));
      expect(message).toMatch(/may use any large object.*\nNothing was changed/);
      writeFileSync(file, gzipSync(readFileSync(file)));
      expect((await failure(restore(forced))).message).toContain("is compressed");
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
