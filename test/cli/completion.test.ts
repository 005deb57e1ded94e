import { execFileSync } from "node:child_process";
import { stripVTControlCharacters } from "node:util";
import { spawn } from "@lydell/node-pty";
import { describe, expect, test } from "vitest";
import { outline } from "../../src/cli/completion/outline.js";
import { COMMANDS } from "../../src/cli/program.js";
import { cleanUp } from "../support/clean-up.js";
import { available } from "../support/engines.js";
import { folderWith } from "../support/files.js";

/** What is typed before Tab, and the words that the command then gets. */
const CASES = [
  ["devel", "develop"],
  ["rollback --miss", "rollback --missing"],
  ["db res", "db reset"],
  ["role create-l", "role create-login"],
  ["-b -d apply grap", "-b -d apply graph"],
  ["graph --format mer", "graph --format mermaid"],
  ["graph --format=mer", "graph --format=mermaid"],
  ["import --from dbm", "import --from dbmate"],
  ["apply -c yoy", "apply -c yoyo.ini"],
  ["apply cha", "apply changes"],
  ["app create cha", "app create changes"],
];

async function scriptFor(shell: string) {
  const { script } = await import(`../../src/cli/completion/${shell}.ts`);
  const stub = shell === "fish" ? 'function migrate; echo "<$argv>"; end' : 'migrate() { echo "<$*>"; }';
  const files = {
    script: `${script(COMMANDS.map(outline))}\n${stub}\n`,
    "yoyo.ini": "",
    "changes/a.sql": "",
    chart: "",
  };
  return folderWith(files);
}

describe.skipIf(!available.shells)("in the real shell", () => {
  test.each([
    ["bash", ["--norc"], "source ./script"],
    ["zsh", ["-f"], "autoload -U compinit; compinit -u -D; source ./script"],
  ])("%s completes commands, actions, flags and their values", async (shell, flags, loading) => {
    const cwd = await scriptFor(shell);
    const pty = spawn(shell, flags, { cwd, cols: 200, env: { ...process.env, HOME: cwd, TERM: "xterm" } });
    cleanUp(() => pty.kill("SIGKILL"));
    let screen = "";
    pty.onData((data) => {
      screen += data;
    });
    pty.write(`${loading}; migrate ready\r`);
    await expect.poll(() => screen).toContain("<ready>");
    for (const [typed, words] of CASES) {
      screen = "";
      pty.write(`migrate ${typed}\t\r`);
      await expect.poll(() => /<(.*?)\/?>/.exec(stripVTControlCharacters(screen))?.[1]).toBe(words);
    }
  });

  test("fish offers the same", async () => {
    const cwd = await scriptFor("fish");
    const asking = CASES.map(([typed]) => `complete -C 'slinky-migrate ${typed}'`).join("; ");
    const output = execFileSync(
      "fish",
      ["--no-config", "-c", `source ./script; function slinky-migrate; end; ${asking}`],
      {
        cwd,
        env: { ...process.env, HOME: cwd },
        encoding: "utf8",
      },
    );
    expect(
      output
        .trim()
        .replace(/\/?\t.*|\/$/gm, "")
        .split("\n"),
    ).toEqual(CASES.map(([, words]) => words.split(" ").at(-1)));
  });
});
