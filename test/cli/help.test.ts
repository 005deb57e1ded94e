import { parse } from "shell-quote";
import { afterEach, describe, expect, test, vi } from "vitest";
import { commonFlags } from "../../src/cli/flags.js";
import { COMMANDS, run } from "../../src/cli/program.js";

afterEach(() => void vi.restoreAllMocks());

/** In this process, since there are hundreds of cases. */
async function migrate(...argv: string[]) {
  let output = "";
  const spies = [process.stdout, process.stderr].map((stream) =>
    vi.spyOn(stream, "write").mockImplementation((text) => {
      output += text;
      return true;
    }),
  );
  const code = await run(argv);
  for (const spy of spies) spy.mockRestore();
  return { code, output };
}

const examplesIn = (help: string) =>
  [...help.matchAll(/^ {2}migrate (.*)$/gm)].map(([, use]) => parse(use).map(String));
/** With its last letter doubled. */
const mistyped = (word: string) => word + word.at(-1);

describe.each(COMMANDS)("$name", (command) => {
  const { name, operands, summary, flags } = command;
  const listed = operands.startsWith("<action>") ? summary.replace(/.*: /, "") : /^<([\w-]+\|.*?)>/.exec(operands)?.[1];
  const actions = listed?.split(/\||, /) ?? [];

  test("its help, and that of each action, has an example that the parser takes", async () => {
    expect(actions.length > 1, "The test cannot read the command's actions.").toBe(/<.*(action|\|)/.test(operands));
    const ran = vi.spyOn(command, "run").mockResolvedValue(0);
    for (const words of [[name], ...actions.map((action) => [name, action])]) {
      const examples = examplesIn((await migrate(...words, "--help")).output);
      expect(examples, words.join(" ")).not.toEqual([]);
      for (const example of examples) {
        ran.mockClear();
        expect([example.slice(0, words.length), await migrate(...example)]).toEqual([words, { code: 0, output: "" }]);
        expect(ran).toHaveBeenCalledOnce();
      }
    }
  });

  test("a slip in its name, an action or a flag suggests the right one", async () => {
    const suggests = (right: string) => ({
      code: 2,
      output: expect.stringMatching(new RegExp(`Did you mean.*[ "]${right}[",?]`)),
    });
    const slip = mistyped(name);
    for (const argv of [[slip], ["-b", "-d", "sqlite:///a.db", slip], [slip, "--help"], ["help", slip]]) {
      expect(await migrate(...argv), argv.join(" ")).toEqual(suggests(name));
    }
    for (const action of actions) expect(await migrate(name, mistyped(action))).toEqual(suggests(action));
    for (const { long } of [...flags, commonFlags[0]].filter((flag) => flag.long && !flag.hidden)) {
      expect(await migrate(name, mistyped(long)), long).toEqual(suggests(long));
    }
  });
});

test.each([
  ["status", 'Did you mean "history"?'],
  ["hist", 'Did you mean "history"?'],
  ["frobnicate", "See: migrate --help"],
  ["--databse sqlite:///a.db apply", "Did you mean --database?"],
  ["apply -dry-run", 'Did you mean "--dry-run"?'],
  ["apply --dry", "Did you mean --dry-run?"],
  ["mark --canary 1", "That flag belongs to: apply, rollback, history."],
  ["dump", "For example: migrate dump backup.sql"],
  ["postgresql://u:CANARY@localhost/d apply", '"postgresql://u:***@localhost/d"'],
])("migrate %s says: %s", async (line, hint) => {
  expect(await migrate(...line.split(" "))).toEqual({ code: 2, output: expect.stringContaining(hint) });
});

test.each([
  ["rollback --dry-run 2", "use --count 2."],
  ["rollback --dry-run 0003.orders", "use --revision ID."],
  ["apply --dry-run package.json", "use --revision ID."],
  ["new Create users", 'use -m "TEXT".'],
  ["history postgresql://u:CANARY@localhost/d", "use --database URL."],
])("migrate %s names the flag that was meant", async (line, hint) => {
  const { code, output } = await migrate(
    ...line.split(" "),
    "--no-config-file",
    "--no-dotenv",
    "-d",
    "sqlite:///:memory:",
  );
  expect([code, output]).toEqual([1, expect.stringContaining(hint)]);
  expect(output).not.toContain("CANARY");
});

test("a file that cannot be read is named once, with the reason in words", async () => {
  expect(await migrate("restore", "absent.sql", "--no-config-file", "--no-dotenv", "-d", "sqlite:///:memory:")).toEqual(
    {
      code: 1,
      output: "error: Cannot read absent.sql: no such file or directory.\n",
    },
  );
});

test("the help lists every command under a heading, and every help fits in 80 columns", async () => {
  const { output } = await migrate("--help");
  const listed = [...output.matchAll(/^ {2}([a-z-]+) {2}/gm)].map(([, name]) => name);
  expect(listed).toEqual(COMMANDS.map(({ name }) => name));
  const helps = [output];
  for (const { name } of COMMANDS) helps.push((await migrate("help", name)).output);
  const lines = helps.flatMap((help) => help.split("\n"));
  expect(lines.filter((line) => line.length > 80)).toEqual([]);
});
