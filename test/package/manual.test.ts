// docs/internals/development.md says how to write an example. With --update, this file renews the outputs in the pages.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { available, createDatabase } from "../support/engines.js";
import { CHECKOUT } from "../support/installed.js";
import { renewed } from "../support/manual/output.js";
import { needsOf, PAGES, stepsOf } from "../support/manual/page.js";
import { follow } from "../support/manual/reader.js";

const DATABASES = {
  sqlite: async () => undefined,
  postgres: createDatabase.postgres,
  postgis: createDatabase.postgres,
  mysql: createDatabase.mysql,
};

const read = (path: string) => readFileSync(join(CHECKOUT, path), "utf8");

for (const path of PAGES) {
  const page = read(path);
  const needs = needsOf(page);
  if (!needs) continue;
  test.skipIf(needs.some((need) => need in available && !available[need]))(path, async () => {
    expect(Object.keys(DATABASES)).toContain(needs[0]);
    expect(Object.keys(available)).toEqual(expect.arrayContaining(needs.slice(1)));
    expect(stepsOf(page).map(({ kind }) => kind)).toContain("command");
    await expect(await follow(page, await DATABASES[needs[0]]())).toMatchFileSnapshot(join(CHECKOUT, path));
  });
}

test("the README, the tutorial and every guide have an example that is run", () => {
  const showsOutput = (path: string) => stepsOf(read(path)).some((step) => step.kind === "command" && step.shown);
  const isRun = (path: string) => needsOf(read(path)) && showsOutput(path);
  const guides = PAGES.filter((path) => !/^docs\/(reference|internals)\//.test(path));
  expect(guides).toContain("docs/getting-started.md");
  expect(guides.filter((path) => !isRun(path))).toEqual([]);
});

describe("the runner of examples", () => {
  const fence = (info: string, ...lines: string[]) => [`~~~${info}`, ...lines, "~~~\n"].join("\n").replaceAll("~", "`");

  test.each([
    { shown: "Applied in 3 ms", printed: "Applied in 41 ms", result: "Applied in 3 ms" },
    { shown: "Applied 3", printed: "Applied 4", result: "Applied 4" },
    { shown: "a", printed: "a|b", result: "a|b" },
    { shown: "a|...|d", printed: "a|d", result: "a|...|d" },
    { shown: "a|...|d", printed: "a|b|c|e", result: "a|...|e" },
    { shown: "1 ms|a|...|d", printed: "2 ms|x|b|c|d", result: "1 ms|x|...|d" },
  ])("renews $shown as $result when the command prints $printed", ({ shown, printed, result }) => {
    expect(renewed(shown.split("|"), printed.split("|")).join("|")).toBe(result);
  });

  test("writes files, keeps the shell's state, and puts the real output into the page", async () => {
    const start = `${fence("text file=a/b.txt", "one")}<!-- run: cd a; export WORD=two -->\n${fence("sh", "exit 3")}`;
    const commands = ["$ cat b.txt; \\", "  echo $WORD >&2"];
    expect(await follow(start + fence("console", ...commands, "old", "", "$ pwd; false # exits 1"))).toBe(
      start + fence("console", ...commands, "one", "two", "", "$ pwd; false # exits 1", "/home/you/app/a"),
    );
  });

  test("fails on another exit code, and on the URL of a server", async () => {
    await expect(follow(fence("console", "$ false"))).rejects.toThrow("Line 2: the exit code is 1, not 0.");
    await expect(follow(fence("console", "$ echo mysql://host/db"))).rejects.toThrow("not the test's own server");
  });
});
