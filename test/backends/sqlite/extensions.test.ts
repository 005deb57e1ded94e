import { execFileSync } from "node:child_process";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import Sqlite from "better-sqlite3";
import { describe, expect, onTestFinished, test } from "vitest";
import { apply } from "../../../src/index.js";
import { run } from "../../support/cli.js";
import { createDatabase } from "../../support/engines.js";
import { write } from "../../support/files.js";
import { idsOf, project } from "../../support/project.js";
import { findProgram } from "../../support/servers.js";

const SOURCE = `#include <sqlite3ext.h>
SQLITE_EXTENSION_INIT1
static void twice(sqlite3_context *context, int count, sqlite3_value **values) {
  sqlite3_result_int(context, 2 * sqlite3_value_int(values[0]));
}
int sqlite3_twice_init(sqlite3 *db, char **error, const sqlite3_api_routines *api) {
  SQLITE_EXTENSION_INIT2(api);
  return sqlite3_create_function(db, "twice", 1, SQLITE_UTF8 | SQLITE_DETERMINISTIC, 0, twice, 0, 0);
}`;
const HEADERS = join(dirname(createRequire(import.meta.url).resolve("better-sqlite3/package.json")), "deps/sqlite3");
const FILES = {
  "a.sql": "CREATE TABLE t (i INT); CREATE INDEX doubled ON t (twice(i)); INSERT INTO t VALUES (twice(21));",
  "a.rollback.sql": "DROP TABLE t;",
};

async function withExtension(settings = "") {
  const p = await project(FILES, createDatabase.sqlite, settings);
  write(p.root, { "lib/twice.c": SOURCE });
  execFileSync("cc", ["-shared", "-fPIC", "-I", HEADERS, "-o", "twice.so", "twice.c"], { cwd: join(p.root, "lib") });
  return p;
}

const canCompile = process.env.CI === "true" || findProgram("cc");

describe.skipIf(process.platform !== "linux" || !canCompile)("a loadable extension", () => {
  test("is loaded by the setting, from any folder, and on scratch databases too", async () => {
    const p = await withExtension("sqlite_extensions = lib/twice");
    p.write({ "b.sql": "SELECT load_extension('./twice.so');" });
    for (const command of ["validate --replay", "apply", "check --drift"])
      expect(await run(command.split(" "), p.source), command).toMatchObject({ code: 0 });
    expect(await p.db.column("SELECT i FROM t")).toEqual([42]);
  });

  test("is loaded by the flag that the error names", async () => {
    const p = await withExtension();
    expect((await p.cli("apply")).stderr).toMatch(/no such function: twice[\s\S]*--sqlite-extension PATH/);
    expect((await p.cli("apply", "--sqlite-extension", "lib/absent")).stderr).toMatch(/absent cannot be loaded/);
    expect(await p.cli("apply", "--sqlite-extension", "lib/twice.so")).toMatchObject({ code: 0, stderr: "" });
    p.write({ "b.sql": "SELECT load_extension('other', 'sqlite3_other_init');" });
    expect((await p.cli("apply")).stderr).toMatch(/cannot load the extension other by itself.*sqlite_extensions/);
  });

  test("is loaded into a caller's connection", async () => {
    const p = await withExtension();
    const database = new Sqlite(p.db.name);
    onTestFinished(() => void database.close());
    const options = { ...p.options, database, sqliteExtensions: ["lib/twice"] };
    expect(idsOf(await apply(options))).toEqual(["a"]);
  });
});

test("a database that cannot be written says what would help", async () => {
  const p = await project(FILES);
  await p.db.query("CREATE TABLE other (i INT)");
  const database = new Sqlite(p.db.name, { readonly: true });
  onTestFinished(() => void database.close());
  await expect(apply({ ...p.options, database })).rejects.toThrow(/readonly database\n.*file and to its folder/);
});
