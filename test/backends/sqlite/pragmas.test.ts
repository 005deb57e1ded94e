import { expect, test } from "vitest";
import { apply, type Db } from "../../../src/index.js";
import { createDatabase } from "../../support/engines.js";
import { project } from "../../support/project.js";

const FAMILY = {
  "0.sql": `CREATE TABLE par (id INTEGER PRIMARY KEY);
    CREATE TABLE kid (par INTEGER REFERENCES par (id) ON DELETE CASCADE);
    INSERT INTO par VALUES (1), (2); INSERT INTO kid VALUES (1), (2);`,
};
const DELETE = "DELETE FROM par WHERE id = 1;";

test.each([
  [`PRAGMA foreign_keys = ON; BEGIN; ${DELETE} COMMIT;`, "", [2]],
  [`PRAGMA cache_size = 9; pragma main."foreign_keys"('yes'); BEGIN; ${DELETE} COMMIT;`, "", [2]],
  [`BEGIN; COMMIT; PRAGMA foreign_keys = 1; BEGIN; ${DELETE} COMMIT;`, "", [2]],
  [
    `PRAGMA foreign_keys = OFF; BEGIN; ${DELETE} COMMIT; PRAGMA foreign_keys = ON;`,
    "on_connect = PRAGMA foreign_keys = ON",
    [1, 2],
  ],
])("a pragma outside the file's own transaction acts as in the shell: %s", async (sql, settings, kids) => {
  const p = await project({ ...FAMILY, "a.sql": sql }, createDatabase.sqlite, settings);
  await apply(p.options);
  expect(await p.db.column("SELECT par FROM kid")).toEqual(kids);
  expect(p.warnings().filter((it) => it.includes("PRAGMA"))).toEqual([]);
});

test.each([
  [`PRAGMA foreign_keys = ON; ${DELETE}`, /does nothing inside a transaction.*"-- foreign-keys: on"/],
  ["PRAGMA page_size = 8192;", /page_size = 8192 has had no effect: the value is still 4096.*VACUUM/],
  ["PRAGMA auto_vacuum = FULL;", /auto_vacuum = full has had no effect/],
  ["PRAGMA encoding = 'UTF-16';", /encoding = UTF-16 has had no effect.*on_connect/],
  [`${DELETE} PRAGMA journal_mode = TRUNCATE;`, /journal_mode = truncate has had no effect/],
  ["PRAGMA foreign_key = ON;", /no pragma named foreign_key.*foreign_keys/],
])("a pragma that does nothing draws a warning: %s", async (sql, warning) => {
  const p = await project({ ...FAMILY, "a.sql": sql });
  await apply(p.options);
  expect(p.warnings()).toContainEqual(expect.stringMatching(warning));
});

test("a pragma that code sends is watched too", async () => {
  const p = await project({});
  const migrations = [{ id: "a", apply: (db: Db) => db.query("PRAGMA page_size = 512") }];
  await apply({ ...p.options, database: p.db.url, migrations });
  expect(p.warnings()).toEqual([expect.stringContaining("page_size = 512 has had no effect")]);
});

test.each([
  ["-- transactional: false\nPRAGMA page_size = 8192; PRAGMA auto_vacuum = 2; VACUUM;", "", "UTF-8"],
  [
    "PRAGMA page_size = 8192; PRAGMA auto_vacuum = INCREMENTAL; PRAGMA encoding = 'utf16'; PRAGMA user_version = 3;",
    "on_connect = PRAGMA encoding = 'UTF-16le'; PRAGMA page_size = 8192; PRAGMA auto_vacuum = 2",
    "UTF-16le",
  ],
])("what the warnings advise takes effect, without a warning: %s", async (sql, settings, encoding) => {
  const p = await project({ "a.sql": sql }, createDatabase.sqlite, settings);
  await apply(p.options);
  expect(await p.db.query("SELECT * FROM pragma_page_size, pragma_auto_vacuum, pragma_encoding")).toEqual([
    { page_size: 8192, auto_vacuum: 2, encoding },
  ]);
  expect(p.warnings()).toEqual([]);
});
