import { expect, test } from "vitest";
import { MAIN, startProgram } from "../support/cli.js";
import { type Files, write } from "../support/files.js";
import { project } from "../support/project.js";

const TABLE = {
  "1.sql":
    "CREATE TABLE t (i INT PRIMARY KEY REFERENCES t ON UPDATE CASCADE ON DELETE CASCADE); INSERT INTO t VALUES (1);",
};
const ROW = { "2.sql": "INSERT INTO t VALUES (2);" };
const TRIGGER = "CREATE TRIGGER g AFTER INSERT ON t BEGIN SELECT 1; END";

/** Applies `files` to a database that has had `before`, and says whether the command started a thread. */
async function startsThread(files: Files, before = "", flags: string[] = []) {
  const p = await project(TABLE);
  write(p.root, { "watch.cjs": 'process.on("worker", () => console.error("thread"));' });
  if (before) {
    await p.cli("apply");
    await p.db.query(before);
  }
  p.write(files);
  const ended = await startProgram(process.execPath, ["--require", "./watch.cjs", MAIN, "apply", ...flags], p.root)
    .ended;
  expect(ended.code, ended.stderr).toBe(0);
  expect(await p.db.query("SELECT i FROM t ORDER BY i")).toEqual([{ i: 1 }, { i: 2 }]);
  return ended.stderr.includes("thread");
}

test("small SQL files on a small SQLite database need no thread", async () => {
  expect(await startsThread(ROW)).toBe(false);
});

test.each<[string, Files, string?, string[]?]>([
  ["a query", { "2.sql": "INSERT INTO t select i + 1 FROM t;" }],
  ["code", { "2.js": 'export const apply = (db) => db.query("INSERT INTO t VALUES (2)");' }],
  ["a hook with a query", { ...ROW, "post-apply.sql": "SELECT 1;" }],
  ["a trigger in the database", ROW, TRIGGER],
  ["a large database", ROW, "CREATE TABLE big AS SELECT zeroblob(5000000) AS b"],
  [
    "a project of sqlx, which has foreign keys on",
    ROW,
    "CREATE TABLE _sqlx_migrations (version INT)",
    ["--ignore-foreign-history"],
  ],
  ["a deletion", { "2.sql": "DELETE FROM t WHERE i > 1; INSERT INTO t VALUES (2);" }],
  [
    "a file with foreign keys on",
    { "2.sql": "-- foreign-keys: on\nCREATE TABLE u (i INT);", "3.sql": "INSERT INTO t VALUES (2);" },
  ],
  ["a connection with foreign keys on", ROW, "", ["--on-connect", "PRAGMA foreign_keys = ON"]],
  ["a connection with a busy timeout", ROW, "", ["--on-connect", "PRAGMA busy_timeout = 60000"]],
])("%s may take long, and gets a thread", async (_, files, before, flags) => {
  expect(await startsThread(files, before, flags)).toBe(true);
});
