import { chmodSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { apply, history, mark, remove } from "../../../src/index.js";
import { MAIN, startProgram } from "../../support/cli.js";
import { filesIn, write } from "../../support/files.js";
import { project, tableMigration } from "../../support/project.js";

const BASE = { ...tableMigration("a"), ...tableMigration("b"), ...tableMigration("gone", "a", "b") };
const dependsOf = async (p) =>
  Object.fromEntries((await history(p.options)).map(({ id, depends }) => [id, depends.join(" ")]));

test("dependants of every kind get its dependencies, and do not look changed until they are", async () => {
  const p = await project({
    ...BASE,
    "s.sql": "-- Title\n-- depends: gone\n--Depends: b\nSELECT 1;\n-- depends: prose",
    "t.ts": 'export const depends = [\n  "gone", // why\n];\nexport const apply = "SELECT 1";',
    "u.cjs": 'module.exports = { depends: "gone", apply: "SELECT 1" };',
    "v.py": '__depends__ = {"gone"}\nsteps = []\n',
  });
  await mark(p.options);
  expect((await p.cli("remove", "gone")).code).toBe(0);
  expect(await dependsOf(p)).toEqual({ a: "", b: "", gone: "", s: "a b", t: "a b", u: "a b", v: "a b" });
  await remove({ ...p.options, id: "a" });
  const changed = async () => (await history(p.options)).filter((entry) => entry.changed).map(({ id }) => id);
  expect([await changed(), (await p.statuses()).gone]).toEqual([[], "missing"]);
  p.write({ "s.sql": readFileSync(join(p.source, "s.sql"), "utf8").replace("SELECT 1", "SELECT 2") });
  expect(await changed()).toEqual(["s"]);
});

test.each(
  Object.entries({
    "CRLF and a byte-order mark": (text) => Buffer.from(`\uFEFF${text.replaceAll("\n", "\r\n")}`),
    "UTF-16 LE": (text) => Buffer.from(`\uFEFF${text}`, "utf16le"),
    "UTF-16 BE": (text) => Buffer.from(`\uFEFF${text}`, "utf16le").swap16(),
    "mixed line ends": (text) => Buffer.from(text.replace("'é';\n", "'é';\r\n")),
  }),
)("a file with %s is saved as it was", async (_, save) => {
  const text = "-- Title\n-- depends: gone\nSELECT 'é';\nSELECT 2;";
  const [plain, p] = [await project({ ...BASE, "s.sql": text }), await project({ ...BASE, "s.sql": save(text) })];
  chmodSync(join(p.source, "s.sql"), 0o640);
  for (const { options } of [plain, p]) await remove({ ...options, id: "gone" });
  expect(readFileSync(join(p.source, "s.sql"))).toEqual(save(readFileSync(join(plain.source, "s.sql"), "utf8")));
  expect(statSync(join(p.source, "s.sql")).mode & 0o777).toBe(0o640);
});

test.each([
  [
    "dependencies that are computed",
    { "t.ts": 'export const depends = "gone".split(" "), apply = "";' },
    /cannot be rewritten/,
  ],
  [
    "a backup that is in the way",
    { ...tableMigration("s", "gone"), "s.sql.bak": "precious" },
    /s\.sql\.bak already exists, and a backup is never overwritten/,
  ],
])("with %s, no file changes", async (_, files, message) => {
  const p = await project({ ...BASE, ...tableMigration("r", "gone"), ...files });
  const before = filesIn(p.source);
  await expect(remove({ ...p.options, id: "gone", backup: true })).rejects.toThrow(message);
  expect(filesIn(p.source)).toEqual(before);
});

test.each(
  [1, 2, 3, 4, 5, 6].flatMap((nth) => [
    [nth, "fails"],
    [nth, "is killed"],
  ]),
)("when move %i %s, every file comes back", async (nth, fate) => {
  const p = await project({ ...BASE, ...tableMigration("r", "gone"), ...tableMigration("s", "gone") });
  const before = filesIn(p.source);
  const fault = fate === "fails" ? 'throw new Error("No space left")' : 'process.kill(process.pid, "SIGKILL")';
  write(p.root, {
    "fault.cjs": `const fs = require("fs"), real = fs.renameSync; let calls = 0;
      fs.renameSync = (...args) => { if (++calls === ${nth}) ${fault}; real(...args); };`,
  });
  expect(
    (await startProgram(process.execPath, ["-r", "./fault.cjs", MAIN, "remove", "gone"], p.root).ended).code,
  ).not.toBe(0);
  if (fate === "is killed") {
    await expect(apply(p.options)).rejects.toThrow(/was interrupted.*migrate clean/);
    await p.cli("clean");
  }
  expect(filesIn(p.source)).toEqual(before);
});
