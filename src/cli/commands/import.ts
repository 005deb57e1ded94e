import { Option } from "commander";
import {
  type ImportProjectOptions,
  type ImportProjectResult,
  type ImportResult,
  importableTools,
  importHistory,
  importProject,
} from "../../index.js";
import { plural, printable, shortPath } from "../../text/phrases.js";
import type { CliCommand } from "../command.js";
import { databaseFlags, type Flags } from "../flags.js";
import { type Invocation, invoke, supervised } from "../invocation.js";
import { parameterFlags } from "../module-flags.js";
import { advising, harmless, print, printJson, show, withStdoutOnStderr } from "../output.js";

type ImportFlags = Flags & Pick<ImportProjectOptions, "from" | "toolEnv" | "table" | "skipUnmatched" | "skipFiles">;

const MAX_LISTED = 10;

const sharedFlags = [
  new Option("--skip-unmatched", "continue even if the other tool's history has migrations that match no file"),
  new Option("--skip-files", "do not convert the Python migrations of a yoyo or pogo project"),
  new Option("--dry-run", "print what would change, and change nothing"),
  ...databaseFlags,
];

export const SWITCHING_COMMANDS: CliCommand[] = [
  {
    name: "import",
    operands: "[sources...]",
    summary:
      "switch from another migration tool: write a config and record what that tool has applied, " +
      "without running migrations",
    flags: [
      new Option("--from <tool>", "the tool to import from; detected by default").choices(importableTools),
      new Option("--tool-env <name>", "the environment to read from the other tool's config, such as production"),
      new Option("--table <name>", "the other tool's history table, if it does not have the default name"),
      ...parameterFlags,
      ...sharedFlags,
    ],
    run,
  },
  {
    name: "migrate-yoyo",
    operands: "[sources...]",
    summary: "switch from the Python tool yoyo-migrations; the same as import --from yoyo",
    flags: sharedFlags,
    run: (flags, sources) => run({ ...flags, from: "yoyo" }, sources),
  },
];

async function run(flags: ImportFlags, sources: string[]): Promise<number> {
  const { from, toolEnv, table, skipUnmatched, skipFiles, dryRun = false } = flags;
  const invocation = await invoke(flags, sources);
  // With both the tool and its folder known, there is nothing to find and no config to write.
  if (from === undefined || toolEnv !== undefined || invocation.config.sources.length === 0)
    return runOnProject(invocation, flags);
  const result = await supervised(invocation, (options) =>
    importHistory({ ...options, from, table, skipUnmatched, skipFiles, dryRun, parameters: flags.parameter }),
  );
  if (flags.json) printJson(result);
  else for (const line of describe(result, dryRun)) print(line);
  return 0;
}

async function runOnProject(invocation: Invocation, flags: ImportFlags): Promise<number> {
  const { from, toolEnv, table, skipUnmatched, skipFiles, dotenv, env, dryRun = false } = flags;
  let isShown = false;
  async function confirm(plan: ImportProjectResult): Promise<boolean> {
    invocation.reporter.stop();
    show([...describeFindings(plan), ...describeChanges(plan, true)].join("\n"));
    isShown = true;
    return (await import("../prompts.js")).askYesOrNo("Make these changes?");
  }
  const own = { from, toolEnv, table, skipUnmatched, skipFiles, dotenv, env, dryRun, parameters: flags.parameter };
  const work = (): Promise<ImportProjectResult> =>
    supervised(invocation, (options) =>
      importProject({ ...options, ...own, ...(invocation.interactive && { confirm }) }),
    );
  if (flags.json) {
    printJson(await withStdoutOnStderr(work));
    return 0;
  }
  const result = await work();
  const next = result.databaseExists ? ["Next: migrate apply"] : ["Next: migrate db create", "Then: migrate apply"];
  // With an existing config, a bare `apply` would not go to the database of --tool-env.
  const hasNext = !dryRun && (toolEnv === undefined || result.files.length > 0);
  const findings = isShown ? [] : describeFindings(result);
  for (const line of [...findings, ...describeChanges(result, dryRun), ...(hasNext ? next.map(advising) : [])])
    print(line);
  return 0;
}

function describeFindings({ tool, toolConfig, toolEnv, sources, database, table }: ImportProjectResult): string[] {
  return [
    `Tool:       ${tool}${toolConfig ? `, configured in ${shortPath(toolConfig)}` : ""}${toolEnv ? ` (environment ${toolEnv})` : ""}`,
    `Migrations: ${sources.map(shortPath).join(", ")}`,
    ...(database ? [`Database:   ${database}`] : []),
    ...(table ? [`History:    ${table}`] : []),
  ].map((line) => harmless(printable(line)));
}

function describeChanges(result: ImportProjectResult, dryRun: boolean): string[] {
  const { files, config, marked } = result;
  const [write, append] = dryRun ? ["Would write", "Would add to"] : ["Wrote", "Added to"];
  return [
    // The names of hundreds of migrations would push the findings off the screen.
    ...describe(result, dryRun, marked.length <= MAX_LISTED),
    ...files.flatMap(({ path, text }) => [
      `${path.endsWith(".gitignore") ? append : write} ${printable(shortPath(path))}:`,
      ...text
        .trim()
        .split("\n")
        .map((line) => `  ${harmless(line)}`),
    ]),
    ...(config && files.length === 0 ? [`${printable(shortPath(config))} exists, and stays as it is.`] : []),
  ];
}

function describe(
  { marked, known, unmatched, pending, python }: ImportResult,
  dryRun: boolean,
  namesEach = true,
): string[] {
  const [mark, write] = dryRun ? ["Would mark", "Would write"] : ["Marked", "Wrote"];
  const { converted = [], toPort = [] } = python ?? {};
  const section = (heading: string, items: string[]): string[] =>
    items.length === 0 ? [] : [heading, ...items.map((item) => `  ${harmless(printable(item))}`)];
  const counts = `${mark} ${plural(marked.length, "migration")}${known.length > 0 ? `; the history has ${known.length} already` : ""}.`;
  return [
    ...converted.map(({ path }) => `${write} ${printable(shortPath(path))}`),
    ...(namesEach ? marked.map((id) => `${mark} ${printable(id)}`) : []),
    // yoyo's history is the project's own, so a conversion usually has nothing to mark.
    ...(marked.length > 0 || !python ? [counts] : []),
    ...section("Skipped, because no migration file matches:", unmatched),
    ...section("Not applied yet, so migrate apply will run:", pending),
    ...(python ? [`${dryRun ? "Would convert" : "Converted"} ${plural(converted.length, "Python migration")}.`] : []),
    ...section(
      `${plural(toPort.length, "file")} to port by hand. Beside each is a TypeScript placeholder, which throws if it is run:`,
      toPort.map(({ original, reason }) => `${shortPath(original)}: ${reason}`),
    ),
  ];
}
