import { relative } from "node:path";
import { Option } from "commander";
import { type Finding, validate } from "../../index.js";
import { plural, printable } from "../../text/phrases.js";
import type { CliCommand } from "../command.js";
import { summarise } from "../finding-summary.js";
import { databaseFlags, engineFlag, formatFlag, locationFlag, repeatedFlag, scratchFlag } from "../flags.js";
import { invoke, supervised } from "../invocation.js";
import { parameterFlags } from "../module-flags.js";
import { colours, harmless, print, printJson } from "../output.js";

export const validateCommand: CliCommand = {
  name: "validate",
  operands: "[sources...]",
  summary: "check the migrations without a server or, with --replay, by running them on scratch databases",
  flags: [
    new Option("--replay", "apply, roll back and reapply each migration, and try other valid orders"),
    new Option("--strict", "exit 1 for warnings too"),
    repeatedFlag("--ignore <rule>", "turn this rule off, like validate_ignore in the config"),
    formatFlag("--format <format>", ["text", "json", "github"]),
    ...[engineFlag, locationFlag, scratchFlag, ...parameterFlags, ...databaseFlags],
  ],
  async run(flags, sources) {
    const { replay, strict, engine, scratch } = flags;
    const ignore = flags.ignore?.flatMap((word) => word.split(","));
    const invocation = await invoke(flags, sources);
    const result = await supervised(invocation, (options) =>
      validate({ ...options, replay, strict, engine, scratch, ignore, parameters: flags.parameter }),
    );
    const count = (severity: string): string =>
      plural(result.findings.filter((it) => it.severity === severity).length, severity);
    // An error may have kept the replay from starting.
    const replayed = replay && result.findings.every(({ severity }) => severity !== "error");
    if (flags.json || flags.format === "json") printJson(result);
    else
      print(
        [
          ...(flags.format === "github"
            ? result.findings.map(annotation)
            : lines(result.findings, invocation.reporter.verbosity > 0)),
          `${replayed ? "Replayed: " : ""}${count("error")}, ${count("warning")}.`,
        ].join("\n"),
      );
    return result.ok ? 0 : 1;
  },
};

function lines(findings: Finding[], isVerbose: boolean): string[] {
  if (isVerbose) return findings.map(line);
  const { single, summaries } = summarise(findings);
  const advice = "To see each finding, pass -v. To turn a rule off, add it to validate_ignore in the config.";
  return [...single.map(line), ...summaries.map(line), ...(summaries.length > 0 ? [colours.dim(advice)] : [])];
}

function line({ severity, rule, file, line, column, message }: Finding): string {
  const paint = { error: colours.red, warning: colours.yellow, note: colours.cyan }[severity];
  const [headline, ...details] = harmless(message).split("\n");
  const place = file === null ? "" : `${printable(file)}:${line}:${column}: `;
  return [
    `${place}${paint(severity)}: ${headline} ${colours.dim(`[${rule}]`)}`,
    ...details.map((it) => `    ${it}`),
  ].join("\n");
}

/** A workflow command of GitHub Actions, which takes paths from the root of the checkout. */
function annotation({ severity, rule, file, line, column, message }: Finding): string {
  const escaped = (text: string, special: RegExp): string => text.replace(special, encodeURIComponent);
  const path = file && escaped(relative(process.env.GITHUB_WORKSPACE ?? ".", file), /[%\r\n:,]/g);
  const place = path ? `file=${path},line=${line},col=${column},` : "";
  return `::${severity === "note" ? "notice" : severity} ${place}title=${rule}::${escaped(harmless(message), /[%\r\n]/g)}`;
}
