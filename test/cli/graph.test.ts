import { expect, test } from "vitest";
import { run } from "../support/cli.js";
import { folderWith } from "../support/files.js";
import { project, tableMigration } from "../support/project.js";

const DIAMOND = {
  ...tableMigration("a"),
  ...tableMigration("b", "a"),
  ...tableMigration("c", "a"),
  ...tableMigration("d", "b", "c"),
};

test("the terminal drawing has a lane for each branch, and each status", async () => {
  const p = await project(DIAMOND);
  await p.cli("apply", "-r", "b");
  expect((await p.cli("graph")).stdout).toBe(
    "●    a (applied)\n├─●  b (applied)\n○ │  c (unapplied)\n○─╯  d (unapplied)\n",
  );
});

test("Mermaid and DOT keep an odd id as text, and need no database", async () => {
  const root = folderWith({ "a.sql": "", 'b"]<i>\\.sql': "-- depends: a" });
  expect((await run(["graph", ".", "--format", "mermaid"], root)).stdout).toContain(
    '  m1["b#34;#93;#60;i#62;#92;"]\n  m0 --> m1\n',
  );
  expect((await run(["graph", ".", "--format", "dot"], root)).stdout).toContain(
    '  m1 [label="b\\"]<i>\\\\", fillcolor="#ffffff"]\n  m0 -> m1\n',
  );
});
