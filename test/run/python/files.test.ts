import { chmodSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { apply, history, install, rollback } from "../../../src/index.js";
import { readPython } from "../../../src/sources/code/python.js";
import { createDatabase } from "../../support/engines.js";
import { folderWith } from "../../support/files.js";
import { pumModule } from "../../support/module.js";
import { failure, idsOf, project } from "../../support/project.js";
import { pogoFunction, python, pythonProject, yoyoFunction } from "./support.js";

/** An interpreter that has the drivers, and for which yoyo is not installed. */
function withoutYoyo() {
  const folder = folderWith({
    python: `#!/bin/sh\nPYTHONPATH="$(dirname "$0")" exec ${python} -S "$@"\n`,
    "psycopg2.py": `import sys\ndel sys.modules["psycopg2"]\nsys.path.insert(0, "/usr/lib/python3/dist-packages")\nimport psycopg2\ndel sys.path[0]`,
  });
  chmodSync(join(folder, "python"), 0o755);
  return join(folder, "python");
}

const STEPS = `from yoyo import group, step
import yoyo
__depends__ = {"b"}
def add(n):
    return lambda conn: conn.cursor().execute("INSERT INTO t VALUES (%s)", [n])
def regret(conn):
    print("installed" if hasattr(yoyo, "get_backend") else "stand-in")
    add(-1)(conn); conn.commit(); add(-2)(conn); conn.rollback()
step("SET LOCAL app.n = 1")
step("INSERT INTO t VALUES (current_setting('app.n')::int)", "DELETE FROM t WHERE i = 1")
step(regret)
group([step(add(2)), step("SELECT 1/0")], ignore_errors="apply")
group(step(add(3), "DELETE FROM t WHERE i = 3"), step("INSERT INTO t VALUES (4); SELECT 1/0", ignore_errors="all"), ignore_errors="all")
`;

const HOOK = `from pathlib import Path
from pum import HookBase, SqlContent
from neighbour import NAME

class Hook(HookBase):
    def run_hook(self, connection, srid, rate):
        print("given", repr(srid), repr(rate))
        self.execute(Path(__file__).parent / "view.sql")
        connection.commit()
        print(NAME, SqlContent("TABLE v").execute(connection).fetchone())
        connection.execute("CREATE TABLE made_last (i INT)")
`;
const MODULE = `parameters:
  - { name: srid, type: integer, default: 2056 }
  - { name: rate, type: decimal, default: 2 }
  - { name: label, default: "it's" }
application:
  create:
    - file: app/create.py
    - code: SELECT 1 / ({srid} - 1);`;
const MODULE_FILES = {
  "changelogs/1.0/a.sql": "CREATE TABLE t AS SELECT 1 AS i;",
  "app/create.py": HOOK,
  "app/neighbour.py": 'NAME = "é"',
  "app/view.sql": "-- {no parameter}\nCREATE VIEW v AS SELECT i, {srid} AS srid, {label} AS label, '100%' AS p FROM t;",
};

describe.skipIf(!python)("Python files", () => {
  test.each(["installed", "stand-in"])("yoyo's steps run in both directions, with the %s yoyo", async (which) => {
    const p = await pythonProject({ "a.py": STEPS, "b.sql": "CREATE TABLE t (i INT);" });
    const options = { ...p.options, python: which === "stand-in" ? withoutYoyo() : undefined };
    expect(idsOf(await apply(options))).toEqual(["b", "a"]);
    expect([await p.db.column("SELECT i FROM t ORDER BY i"), p.printed()]).toEqual([[-1, 1, 3], [which]]);
    expect(p.warnings()).toEqual(["a: ignored an error: division by zero"]);
    await rollback({ ...options, count: 1 });
    expect([await p.db.column("TABLE t"), await p.db.applied()]).toEqual([[-1], ["b"]]);
    expect(p.warnings()).toContain(
      "a has no rollback for 5 of its 7 steps, so the changes of those steps stay in the database.",
    );
  });

  test("migrations outside a transaction, computed dependencies, post-apply, and a port beside its original", async () => {
    const p = await pythonProject({
      "a.py": `__depends__ = ["z".replace("z", "d")]\n__transactional__ = not True\nstep("CREATE INDEX CONCURRENTLY a ON t (i)")`,
      "b.py": `${pogoFunction('await db.execute("CREATE INDEX CONCURRENTLY b ON t (i)")')}__transaction__ = False\n__depends__ += ["d"]`,
      "d.py": "raise Exception('The port runs in its place.')",
      "d.ts": 'export const apply = "CREATE TABLE t (i INT)";',
      "post-apply.py": "step(\"INSERT INTO t SELECT count(*) FROM pg_indexes WHERE tablename = 't'\")",
    });
    expect(idsOf(await apply(p.options))).toEqual(["d", "a", "b"]);
    expect(await p.db.column("TABLE t")).toEqual([2]);
    p.write({ "e.py": '__transactional__ = False\nstep("DELETE FROM t")\nstep("SELECT 1/0")' });
    expect((await failure(apply(p.options))).message).toMatch(/e\.py:3: DivisionByZero.*e is partial/s);
    expect([await p.db.column("TABLE t"), (await p.statuses()).e]).toEqual([[], "partial"]);
  });

  test("a hook of PUM's gets its parameters, and a failure after its commit leaves nothing", async () => {
    const { db, root, options, cli } = await pumModule(MODULE, MODULE_FILES);
    expect((await failure(install(options))).message).toMatch(/--python PATH or the setting python/);
    const late = await failure(install({ ...options, python, parameters: { srid: 1 } }));
    expect(late.message).toMatch(/division by zero/);
    expect(await db.column("SELECT relname FROM pg_class WHERE relname IN ('t', 'v')")).toEqual([]);
    const { code, stdout, stderr } = await cli("install", "--python", String(python), "--json");
    expect([code, idsOf(JSON.parse(stdout))]).toEqual([0, ["1.0/a"]]);
    expect(stderr).toContain(`given 2056 2.0\né (1, 2056, "it's", '100%')\n`);
    expect(await db.tables()).toContain("made_last");
    expect(readdirSync(root, { recursive: true }).join()).not.toContain("__pycache__");
  });

  test("a delta's own connections, by the service's name, are the run's session", async () => {
    const delta = (name: string) => `from pum.core.deltapy import DeltaPy
import psycopg2
class Change(DeltaPy):
    def run(self):
        reader, writer = (psycopg2.connect("service=" + self.pg_service) for _ in range(2))
        reader.cursor().execute("SELECT 1")
        writer.cursor().execute("INSERT INTO t VALUES (%s)", [f"${name} {self.current_db_version} {self.variables['n']}"])
        writer.commit()
        reader.rollback()
        writer.cursor().execute("INSERT INTO t VALUES ('never committed')")`;
    const p = await pythonProject({
      "delta_1.0.0_a.sql": "CREATE TABLE t (note TEXT);",
      "delta_1.1.0_b.py": delta("b"),
      "post-all.py": delta("post"),
    });
    await apply({ ...p.options, parameters: { n: 5 } });
    expect(await p.db.column("TABLE t")).toEqual(["b 1.0.0 5", "post None 5"]);
  });

  test.each([
    ["import os\nimport no_such.part", /b\.py:2 cannot be loaded: .*Install the package no_such /s],
    ["x = (\n", /b\.py:1 cannot be loaded: SyntaxError/],
  ])("a file that cannot be loaded is refused before anything changes: %j", async (code, message) => {
    const p = await pythonProject({ "a.sql": "CREATE TABLE t (i INT);", "b.py": code });
    expect((await failure(apply(p.options))).message).toMatch(message);
    expect(await p.db.allTables()).toEqual([]);
  });

  test("an exception is shown with its file, its line and its traceback, however the file was saved", async () => {
    const text = `\ufeff${yoyoFunction('import json\njson.loads("é")')}`.replaceAll("\n", "\r\n");
    const p = await pythonProject({ "a.py": text });
    const { message } = await failure(apply(p.options));
    expect(message).toMatch(/a\.py:4: JSONDecodeError: .*\nTraceback.*\n {2}File ".*a\.py", line 4, in forward\n/);
    expect(message).toContain("Nothing from this attempt was kept");
  });

  test("a timeout on a table lock is tried again", async () => {
    const p = await pythonProject({ "a.py": 'step("ALTER TABLE t ADD j INT", ignore_errors="all")' });
    const other = await p.db.session();
    await p.db.query("CREATE TABLE t (i INT)");
    await other("BEGIN");
    await other("LOCK t");
    await apply({ ...p.options, ddlLockTimeout: "20ms", onEvent: ({ type }) => type === "retry" && other("COMMIT") });
    expect(await p.db.column("SELECT j FROM t")).toEqual([]);
  });

  test("reading the history starts no interpreter, and a run names one that is missing", async () => {
    const p = await pythonProject({ "a.py": '__depends__ = {"b"}\nstep("SELECT 1")', "b.py": 'step("SELECT 1")' });
    const options = { ...p.options, python: "./absent" };
    expect((await history(options)).map(({ id }) => id)).toEqual(["b", "a"]);
    expect((await failure(apply(options))).message).toMatch(/absent: there is no such program/);
  });
});

test("on another engine the refusal points to the conversion", async () => {
  const p = await project({ "a.py": 'step("SELECT 1")' }, createDatabase.sqlite, "python = python3");
  expect((await failure(apply(p.options))).message).toMatch(/only on PostgreSQL.*migrate import --from yoyo/s);
});

test.each([
  ...['"a"', "[]", "{}", "set()", "{\"a\", 'b',}  # c", '[\n  "a",\n  "b"\n]', '("a",)'].map((it) => [it, false]),
  ...['["a"] + X', "X", '[f"{x}"]', '["a" "b"]', '"a b".split()', '[]\n__depends__.append("a")'].map((it) => [
    it,
    true,
  ]),
])("__depends__ = %s needs Python: %s", (value, computesDepends) => {
  expect(readPython({ name: "a.py", text: `__depends__ = ${value}\n` }, "a.py").body).toMatchObject({
    computesDepends,
  });
});
