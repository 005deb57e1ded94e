import { Option } from "commander";
import { type ImportOptions, type ImportResult, importableTools, importHistory } from "../../index.js";
import { plural, printable, shortPath } from "../../text/phrases.js";
import type { CliCommand } from "../command.js";
import { databaseFlags, type Flags } from "../flags.js";
import { invoke, supervised } from "../invocation.js";
import { harmless, print, printJson } from "../output.js";

type ImportFlags = Flags & Partial<Pick<ImportOptions, "from" | "table" | "skipUnmatched" | "skipFiles">>;

const sharedFlags = [
  new Option("--skip-unmatched", "go on though the history has migrations that no file matches"),
  new Option("--skip-files", "for yoyo and pogo: do not convert Python migrations"),
  new Option("--dry-run", "say what would change, and change nothing"),
  ...databaseFlags,
];

export const SWITCHING_COMMANDS: CliCommand[] = [
  {
    name: "import",
    operands: "[sources...]",
    summary: "take over another tool's history: mark what it has applied, and run nothing",
    flags: [
      new Option("--from <tool>", "whose history").choices(importableTools).makeOptionMandatory(),
      new Option("--table <name>", "that tool's table, if it is not under the usual name"),
      ...sharedFlags,
    ],
    run,
  },
  {
    name: "migrate-yoyo",
    operands: "[sources...]",
    summary: "the same as import --from yoyo",
    flags: sharedFlags,
    run,
  },
];

async function run(flags: ImportFlags, sources: string[]): Promise<number> {
  const { from = "yoyo", table, skipUnmatched, skipFiles, dryRun = false } = flags;
  const result = await supervised(await invoke(flags, sources), (options) =>
    importHistory({ ...options, from, table, skipUnmatched, skipFiles, dryRun }),
  );
  if (flags.json) printJson(result);
  else for (const line of describe(result, dryRun)) print(line);
  return 0;
}

function describe({ marked, known, unmatched, pending, python }: ImportResult, dryRun: boolean): string[] {
  const [mark, write] = dryRun ? ["Would mark", "Would write"] : ["Marked", "Wrote"];
  const { converted = [], toPort = [] } = python ?? {};
  const section = (heading: string, items: string[]): string[] =>
    items.length === 0 ? [] : [heading, ...items.map((item) => `  ${harmless(printable(item))}`)];
  const counts = `${mark} ${plural(marked.length, "migration")}${known.length > 0 ? `; the history has ${known.length} already` : ""}.`;
  return [
    ...converted.map(({ path }) => `${write} ${printable(shortPath(path))}`),
    ...marked.map((id) => `${mark} ${printable(id)}`),
    ...(marked.length + known.length + pending.length > 0 || !python ? [counts] : []),
    ...section("Passed over, since no file matches:", unmatched),
    ...section("Not applied, and so left for migrate apply:", pending),
    ...(python ? [`${dryRun ? "Would convert" : "Converted"} ${plural(converted.length, "Python migration")}.`] : []),
    ...section(
      `${plural(toPort.length, "file")} to port by hand. Beside each is a TypeScript placeholder, which throws if it is run:`,
      toPort.map(({ original, reason }) => `${shortPath(original)}: ${reason}`),
    ),
  ];
}
