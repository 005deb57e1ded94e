import { execFileSync } from "node:child_process";
import { readdirSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { apply } from "../../../src/index.js";
import { available, createDatabase } from "../../support/engines.js";
import { project, tableMigration } from "../../support/project.js";

const FAMILY = {
  "0.sql": `CREATE TABLE par (id INTEGER PRIMARY KEY);
    CREATE TABLE kid (par INTEGER REFERENCES par (id) ON DELETE CASCADE);
    INSERT INTO par VALUES (1), (2); INSERT INTO kid VALUES (1), (2);`,
};

test("rebuilding a table keeps the rows that cascade from it", async () => {
  const rebuild =
    "CREATE TABLE p2 (id INTEGER PRIMARY KEY, v); INSERT INTO p2 SELECT id, 0 FROM par; DROP TABLE par; ALTER TABLE p2 RENAME TO par;";
  const p = await project({ ...FAMILY, "a.sql": rebuild });
  await apply(p.options);
  expect([await p.db.column("SELECT par FROM kid"), p.warnings()]).toEqual([[1, 2], []]);
});

test("violations that the run introduced are reported, and older ones are not", async () => {
  const p = await project({ ...FAMILY, "a.sql": "DELETE FROM par WHERE id = 1;" });
  await apply(p.options);
  p.write(tableMigration("b"));
  await apply(p.options);
  expect(p.warnings()).toEqual(["This run left 1 row in violation of the foreign key from kid to par."]);
});

test("one file can turn foreign keys on", async () => {
  const p = await project({
    ...FAMILY,
    "a.sql": "-- foreign-keys: on\nDELETE FROM par WHERE id = 1;",
    "b.sql": "DELETE FROM par;",
  });
  await apply(p.options);
  expect(await p.db.column("SELECT par FROM kid")).toEqual([2]);
});

test("a pragma that could not turn them off again is refused", async () => {
  const p = await project({ ...FAMILY, "a.sql": "-- foreign-keys: on\nPRAGMA foreign_keys = OFF; DROP TABLE par;" });
  await expect(apply(p.options)).rejects.toThrow(/would stay on and cascade/);
  expect(await p.db.column("SELECT par FROM kid")).toEqual([1, 2]);
});

test("a double-quoted word is a string only where it names no column", async () => {
  const p = await project({
    "a.sql": `CREATE TABLE t (x, y DEFAULT "b$"); INSERT INTO t ("x") VALUES ("x"), ("it's"); UPDATE t SET y = "x" || "y" || "!";`,
  });
  await apply(p.options);
  expect(await p.db.column("SELECT y FROM t")).toEqual(["xb$!", "it'sb$!"]);
});

test("after a conflict that ends the transaction, nothing commits alone", async () => {
  const db = await createDatabase.sqlite();
  await db.query("CREATE TABLE t (i UNIQUE ON CONFLICT ROLLBACK)");
  async function migrate(inner) {
    await inner.query("INSERT INTO t VALUES (1), (1)").catch(() => {});
    await inner.query("INSERT INTO t VALUES (2)");
  }
  await expect(apply({ database: db.url, migrations: [{ id: "a", apply: migrate }] })).rejects.toThrow(/UNIQUE/);
  expect([await db.column("SELECT i FROM t"), await db.applied()]).toEqual([[], []]);
});

test("VACUUM and a change of journal mode run outside a transaction", async () => {
  const p = await project({ "a.sql": "PRAGMA journal_mode = WAL; VACUUM;" });
  await expect(apply(p.options)).rejects.toThrow(/-- transactional: false/);
  p.write({ "a.sql": "-- transactional: false\nPRAGMA journal_mode = WAL; VACUUM;" });
  await apply(p.options);
  expect(await p.db.column("PRAGMA journal_mode")).toEqual(["wal"]);
});

test.skipIf(!available.sqliteShell)("the output of .dump applies", async () => {
  const origin = `CREATE TABLE n (id INTEGER PRIMARY KEY AUTOINCREMENT, s); INSERT INTO n (s) VALUES ('a;' || char(10) || '''');
    CREATE TRIGGER g AFTER INSERT ON n BEGIN UPDATE n SET s = '🌲' WHERE id = new.id; END;
    CREATE VIRTUAL TABLE words USING fts5(w); INSERT INTO words VALUES ('pine tree');`;
  const dump = execFileSync(available.sqliteShell, [":memory:", origin, ".dump"]);
  const p = await project({
    "a.sql": dump,
    "b.sql": "INSERT INTO n (s) VALUES (''); INSERT INTO words VALUES ('oak tree');",
  });
  await apply(p.options);
  expect(await p.db.column("SELECT s FROM n")).toEqual(["a;\n'", "🌲"]);
  expect(await p.db.column("SELECT w FROM words('tree')")).toEqual(["pine tree", "oak tree"]);
});

test("a file may begin by setting temp_store", async () => {
  const p = await project({
    "a.sql": "PRAGMA temp_store = MEMORY; CREATE TABLE t AS SELECT * FROM pragma_temp_store;",
  });
  await apply(p.options);
  expect(await p.db.column("SELECT * FROM t")).toEqual([2]);
});

test("reading creates no file", async () => {
  const p = await project(tableMigration("a"));
  for (const args of [
    ["history"],
    ["list"],
    ["history", "--check"],
    ["apply", "--dry-run"],
    ["break-lock"],
    ["rollback"],
  ]) {
    expect((await p.cli(...args)).stderr).toBe("");
  }
  expect(readdirSync(dirname(p.db.name))).toEqual([]);
});

test("a database that is reached through a link has the same lock", async () => {
  const p = await project({});
  const link = join(p.root, "link.db");
  symlinkSync(p.db.name, link);
  const second = () =>
    expect(apply({ database: `sqlite:///${link}`, migrations, lockTimeout: 0 })).rejects.toThrow(
      /waiting for the migration lock/,
    );
  const migrations = [{ id: "a", transactional: false, apply: second }];
  await apply({ database: p.db.url, migrations });
  expect(await p.db.applied()).toEqual(["a"]);
});
