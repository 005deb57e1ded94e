import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { convertPython } from "../../../../src/api/import/python/convert.js";
import { openProject } from "../../../../src/api/project.js";
import { apply, history, mark, rollback } from "../../../../src/index.js";
import { evaluate } from "../../../../src/sources/code/loader.js";
import { ALL, available, onEngines } from "../../../support/engines.js";
import { type Files, filesIn } from "../../../support/files.js";
import { failure, idsOf, project, tableMigration } from "../../../support/project.js";

async function converted(files: Files, create?: Parameters<typeof project>[1]) {
  const p = await project(files, create);
  const convert = async (options = {}) => convertPython(await openProject(p.options), options);
  const textOf = (name: string) => readFileSync(join(p.source, name), "utf8");
  const exportsOf = (id: string) => evaluate(join(p.source, `${id}.ts`), textOf(`${id}.ts`));
  return { ...p, convert, textOf, exportsOf, result: await convert() };
}

const ids = (files: { id: string }[]) => files.map(({ id }) => id);

/** Prints what yoyo itself makes of each file, in the shape of a module's exports. */
const ASK_YOYO = `
import json, sys, yoyo
def describe(wrapper):
    inner, step = wrapper.step, {"ignoreErrors": wrapper.ignore_errors} if wrapper.ignore_errors else {}
    if hasattr(inner, "steps"): return {**step, "steps": [describe(it) for it in inner.steps]}
    return {**step, "apply": inner._apply or "", **({"rollback": inner._rollback} if inner._rollback else {})}
print(json.dumps({m.id: {"depends": sorted(d.id for d in m.depends), "transactional": bool(m.use_transactions),
    "steps": [describe(it) for it in m.steps]} for m in yoyo.read_migrations(sys.argv[1])}))`;

const STRINGS = String.raw`
step("a\nb\tc\\d\'e\"f\a\b\f\v\r\0\7\101\777\1011\x41\u00e9\U0001F332\q\8\{\o1")
step("\N{BULLET} \N{latin small letter a} \N{NBSP} \N{CJK UNIFIED IDEOGRAPH-4E2D} \\N{BULLET}")
step("one \
line", r"kept \
\"\n\\")
step(u"x" R"\n" U'y' '''z'z''' """q"q""q\"""", ("a"  # a comment
     "b") + "c" \
     "d")
step("""
  trailing spaces  ${"\t"}
  # not a comment, a ${`\`name\`, \${dollar}`} and \r\n 🌲 ${"\u2028\uFEFF\x7f\f"}
""", '"' "\ud800")
T = "t"; N = 7
step(f"{T} {{{N}}} { T + 'u'!s} \x7b\N{BULLET}" "{{T}}" rf"\n{T}" Fr'''{{\d}}''', f"")
step("{} {{}} {}".format(T, N), "{1}{0}{x}".format("a", "b", x=T))
`;

const YOYO_FILES = {
  "a.py": STRINGS,
  "b.py": `"""Title"""
from yoyo import step, group, transaction
__depends__ = {}
steps = [
    step("A", "B", "all"),
    step(rollback="D", apply="C", ignore_errors="rollback"),
    group([step("E"), group(step("F", None), [step("G")], ignore_errors="apply")], ignore_errors="all"),
    transaction(steps=(step(None, "H"),)),
    step("", ""),
]`,
  "c.py": `import yoyo
import yoyo.migrations as m, os
from yoyo import (step as s,)
__depends__ = "a"
__transactional__ = False
first = s("first")
yoyo.step("never assigned")
steps = [m.step("third")]
steps.append(s("fourth"))
group(first)`,
  "d.py": `from yoyo import *
BASE: str = "a"
__depends__ = others = [BASE]
others += ["b"]
others.extend(("c", "b"))
__transactional__ = 0
SQL = "one"
step(SQL)
SQL += " two"
step(SQL)`,
  "e.py": '__depends__ = set(["b", "a"])\r\n__transaction__ = False\r\nstep("""x\r\ny""")\r\n',
  "f.py": '\uFEFF# -*- coding: utf-8 -*-\n__depends__ = "a", "b"\nsteps = [step("é")]',
};

describe.skipIf(!available.yoyo)("against yoyo", () => {
  test("a converted file has the steps, strings and settings that yoyo reads in the original", async () => {
    const p = await converted(YOYO_FILES);
    expect(p.result.toPort).toEqual([]);
    const ours = {};
    for (const { id } of p.result.converted) {
      const { depends = [], transactional = true, steps } = await p.exportsOf(id);
      ours[id] = { depends: depends.toSorted(), transactional, steps };
    }
    const printed = execFileSync("/usr/bin/python3", ["-B", "-W", "ignore", "-c", ASK_YOYO, p.source]);
    expect(ours).toEqual(JSON.parse(printed.toString()));
  });

  test("yoyo still works in the folder, on the same history", async () => {
    const p = await converted({ "a.py": 'step("CREATE TABLE a (i INT)", "DROP TABLE a")' });
    await apply(p.options);
    expect(await p.db.tables()).toEqual(["a"]);
    execFileSync(available.yoyo, ["rollback", "--batch"], { cwd: p.root, stdio: "pipe" });
    expect([await p.db.tables(), await p.statuses()]).toEqual([[], { a: "unapplied" }]);
  });
});

onEngines(ALL, (create) => {
  test("converted migrations apply and roll back", async () => {
    const p = await converted(
      {
        "b.py": `step("CREATE TABLE t (v VARCHAR(20))", "DROP TABLE t")
step("INSERT INTO absent VALUES (1)", ignore_errors="apply")
step("INSERT INTO t VALUES ('100%')")`,
        "a.py": `__depends__ = ["b"]
async def apply(db):
    await db.execute("INSERT INTO t VALUES ('pogo') -- a comment")
    await db.execute("CREATE TABLE u (i INT)")
async def rollback(db):
    await db.execute("DROP TABLE u")`,
      },
      create,
    );
    expect(idsOf(await apply(p.options))).toEqual(["b", "a"]);
    expect([await p.db.tables(), await p.db.column("SELECT v FROM t ORDER BY v")]).toEqual([
      ["t", "u"],
      ["100%", "pogo"],
    ]);
    await rollback({ ...p.options, count: 2 });
    expect(await p.db.tables()).toEqual([]);
  });

  test("a placeholder throws in both directions, and is no obstacle once it is applied", async () => {
    const original = '__depends__ = {"z"}\ndef fill(conn):\n    pass  # */ \u2028 throw 1\nstep(fill)\n';
    const p = await converted({ "a.py": original, ...tableMigration("z"), ...tableMigration("b", "a") }, create);
    expect(p.textOf("a.ts")).toContain("// def fill(conn):\n");
    expect((await failure(apply(p.options))).message).toContain("a.py has not been ported");
    expect(await p.statuses()).toEqual({ z: "applied", a: "unapplied", b: "unapplied" });
    await mark({ ...p.options, revision: "a" });
    expect(idsOf(await apply(p.options))).toEqual(["b"]);
    expect((await failure(rollback({ ...p.options, count: 2 }))).message).toContain("a.py has not been ported");
    expect(await p.statuses()).toEqual({ z: "applied", a: "applied", b: "unapplied" });
  });
});

test("pogo's functions are converted with their constants, and with pogo's own word for a transaction", async () => {
  const p = await converted({
    "a.py": '"""\nEmpty\n"""\n__depends__ = []\nasync def apply(db):\n    ...\nasync def rollback(db):\n    pass\n',
    "b.py": `from __future__ import annotations
import typing as t
if t.TYPE_CHECKING:
    from somewhere import Connection
__depends__ = ["a"]
__transaction__ = False
async def apply(conn: Connection) -> None:
    """Adds it."""
# A comment at the margin
    sql = f"CREATE TABLE {NAME} (i INT)"
    await conn.execute(sql)
    return
    await conn.execute("never")
async def rollback(db): await db.execute(query="DROP TABLE " + NAME)
NAME = "late"`,
  });
  expect(p.textOf("a.ts")).toMatch(/^\/\/ Empty\n/);
  expect(await p.exportsOf("a")).toMatchObject({ steps: [{ apply: "" }] });
  expect(await p.exportsOf("b")).toMatchObject({
    depends: ["a"],
    transactional: false,
    steps: [{ apply: "CREATE TABLE late (i INT)", rollback: "DROP TABLE late" }],
  });
});

test("what only Python could tell is left to a person, with the line and the reason", async () => {
  const pogo = (line: string) => `async def apply(db):\n    ${line}`;
  const cases = {
    'import secrets\nstep("A" + secrets.token_hex())': "line 2: `secrets.token_hex()` needs Python",
    'import shared\nstep("A")': "line 1: the file imports shared",
    'from . import x\nstep("A")': "line 1: the file imports .",
    'from os import path as step\nstep("A")': 'line 2: `step("A")`',
    'step("A")\nif X:\n    step("B")': "line 2: `if X:…`",
    'for t in ["a"]:\n    step(t)': "line 1: `for t in",
    'step("%s" % "a")': 'line 1: `"%s" % "a"`',
    'T = "t"\nstep(f"{T!r}")': "line 2: `{T!r}`",
    'T = "t"\nstep(f"{T:>9}")': "line 2: `{T:>9}`",
    'T = "t"\nstep(f"{T=}")': "line 2: `{T=}`",
    'T = "t"\nstep(f"\\{T}")': "stray {",
    'step("{:>9}".format("a"))': "needs Python",
    'step("A".lower())': "needs Python",
    'step(*["A"])': "needs Python",
    'step(b"A")': "bytes",
    'step("\\xZZ")': "stray \\x",
    'step("\\N{NO SUCH NAME}")': "stray \\N",
    'A = "no end\nstep(A)': "line 1: this string has no end",
    'step("A"': "cannot be read as Python 3",
    'step("A", ignore_errors=True)': "ignore_errors must be",
    'step("A", rolback="B")': "can only be apply, rollback, ignore_errors",
    'step(["A"])': "not a string of SQL",
    's = step("A")\ngroup(s)\ngroup(s)': "line 3: this group",
    'a, b = "A", "B"\nstep(a)': "line 1: `a, b =",
    '__depends__ = [1]\nstep("A")': "__depends__ is not a list of ids",
    "connect('postgres://u:CANARY@h/d')": "u:***@h",
    [pogo('await db.execute("SELECT $1", 1)')]: "line 2: `await db.execute",
    [pogo('await db.fetch("A")')]: "line 2: `await db.fetch",
    [pogo('db.execute("A")')]: "line 2: `db.execute",
    [`@retry\n${pogo("pass")}`]: "line 1: `@retry…`",
    [`step("A")\n${pogo("pass")}`]: "both yoyo's steps and pogo's functions",
  };
  const p = await converted(Object.fromEntries(Object.keys(cases).map((source, at) => [`${100 + at}.py`, source])));
  expect(p.result.toPort.map(({ reason }) => reason)).toEqual(
    Object.values(cases).map((it) => expect.stringContaining(it)),
  );
  expect(await history(p.options)).toHaveLength(Object.keys(cases).length);
});

test("a placeholder keeps the dependencies, and says so when they are computed", async () => {
  const p = await converted({
    ...tableMigration("y"),
    ...tableMigration("z"),
    "a.py": 'import shared\nFIRST = "y"\ndef f(c): pass\n__depends__ = {FIRST, "z"}\n__transactional__ = False',
    "b.py": '__depends__ = sorted(["z"])\nstep("A")',
    "c.py": '__depends__ = ids = ["z"]\nids.insert(0, "y")',
  });
  expect(await p.exportsOf("a")).toMatchObject({ depends: ["y", "z"], transactional: false });
  expect(await p.exportsOf("b")).toMatchObject({ depends: ["z"] });
  expect(p.result.toPort.map(({ reason }) => reason.includes("check its dependencies"))).toEqual([false, true, true]);
});

test("a coding line decides how the bytes are read", async () => {
  const file = (header: string, bytes: string) => Buffer.from(`${header}\nstep("${bytes}")`, "latin1");
  const p = await converted({
    "a.py": file("# -*- coding: latin-1 -*-", "\xe9\x80"),
    "b.py": file("#!/usr/bin/python\r\n# vim: set fileencoding=cp1252 :", "\xe9\x80"),
    "c.py": file("# coding=koi8_r", "\xc4\xc1"),
    "d.py": file("x = 1\n# coding: latin-1", "\xc3\xa9"),
    "e.py": Buffer.from('\uFEFFstep("é")', "utf16le"),
  });
  const strings = await Promise.all([..."abcde"].map(async (id) => (await p.exportsOf(id)).steps[0].apply));
  expect(strings).toEqual(["é\x80", "é€", "да", "é", "é"]);

  p.write({ "f.py": 'step("A")', "g.py": file("# coding: ascii", "\xe9") });
  const before = filesIn(p.source);
  expect((await failure(p.convert())).message).toContain("g.py cannot be read as ascii");
  expect(filesIn(p.source)).toEqual(before);
});

test("nothing is overwritten, a dry run writes nothing, and a placeholder is listed until it is ported", async () => {
  const originals = { "a.py": 'step("A")', "b.py": "step(f)", "c.py": 'step("C")', "c.sql": "SELECT 1;" };
  const p = await converted({ ...originals, "__init__.py": "" });
  const summary = (result) => [ids(result.converted), ids(result.toPort), ids(result.existing)];
  expect(summary(p.result)).toEqual([["a"], ["b"], ["c"]]);
  expect(filesIn(p.source)).toMatchObject(originals);

  p.write({ "a.ts": 'export const apply = "edited";', "post-apply.py": 'step("D")' });
  const before = filesIn(p.source);
  expect(summary(await p.convert({ dryRun: true }))).toEqual([["post-apply"], ["b"], ["a", "c"]]);
  expect(filesIn(p.source)).toEqual(before);

  p.write({ "b.ts": 'export const apply = "ported";' });
  expect(summary(await p.convert())).toEqual([["post-apply"], [], ["a", "b", "c"]]);
  expect(p.textOf("a.ts")).toContain("edited");
});
test("ids and their order stay as they were, however the new names sort", async () => {
  const names = ["1.d", "1", "1.seed", "2"];
  const p = await converted(Object.fromEntries(names.map((id) => [`${id}.py`, 'step("SELECT 1")'])));
  expect(idsOf(await apply(p.options))).toEqual(names);
});

test("migrate-yoyo lists the files to port, each time, and the rest then apply", async () => {
  const p = await project({ "a.py": 'step("CREATE TABLE a (i INT)")', "b.py": "import shared" });
  for (const _ of [1, 2]) {
    const { code, stdout, stderr } = await p.cli("migrate-yoyo");
    expect([code, stdout + stderr]).toEqual([0, expect.stringMatching(/b\.py: line 1: the file imports shared/)]);
  }
  await apply({ ...p.options, revision: "a" });
  expect(await p.db.tables()).toEqual(["a"]);
});
