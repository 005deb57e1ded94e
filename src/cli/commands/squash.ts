import { Option } from "commander";
import { type SquashOptions, type SquashResult, squash } from "../../index.js";
import { plural, printable } from "../../text/phrases.js";
import type { CliCommand } from "../command.js";
import { printChanges } from "../file-changes.js";
import { databaseFlags, engineFlag, repeatedFlag, rewriteFlags, scratchFlag } from "../flags.js";
import { invoke, supervised } from "../invocation.js";
import { parameterFlags } from "../module-flags.js";
import { harmless, print, printJson, show } from "../output.js";

export const squashCommand: CliCommand = {
  name: "squash",
  operands: "[sources...]",
  summary: "merge consecutive SQL migrations into one",
  flags: [
    repeatedFlag("--exclude <id>", "leave this migration as it is"),
    new Option("--source", "add a comment above every statement that names its original migration"),
    new Option("--update-prompt", "ask whether new databases need each UPDATE"),
    new Option("--skip-prompt", "offer to remove each migration that cannot be merged"),
    new Option("--no-verify", "do not verify that the squashed migrations build the same database"),
    ...[...rewriteFlags, engineFlag, scratchFlag, ...parameterFlags, ...databaseFlags],
  ],
  async run(flags, sources) {
    const invocation = await invoke(flags, sources);
    const { exclude, backup, source, dryRun, verify, engine, scratch } = flags;
    const questions: SquashOptions = {
      keepUpdate: invocation.interactive && flags.updatePrompt ? keepUpdate : undefined,
      removeUnmergeable: invocation.interactive && flags.skipPrompt ? removeUnmergeable : undefined,
    };
    const result = await supervised(invocation, (options) =>
      squash({
        ...options,
        ...questions,
        exclude,
        backup,
        everySource: source,
        dryRun,
        verify,
        engine,
        scratch,
        parameters: flags.parameter,
      }),
    );
    if (flags.json) printJson(result);
    else printResult(result, dryRun);
    return 0;
  },
};

const keepUpdate: SquashOptions["keepUpdate"] = async ({ id, statement }) => {
  show(`\n${printable(id)}:\n${harmless(statement)}\n`);
  const { pickOne } = await import("../prompts.js");
  const choices = [
    ["yes", "Yes"],
    ["no", "No: run it only on existing databases"],
  ] as const;
  return (await pickOne("Does a new database need this UPDATE?", choices)) === "yes";
};

const removeUnmergeable: SquashOptions["removeUnmergeable"] = async ({ id, reason, text }) => {
  const { pickOne } = await import("../prompts.js");
  for (;;) {
    const choices = [
      ["keep", "Keep it"],
      ["view", "View it"],
      ["remove", "Delete it: a database that has not applied it never will"],
    ] as const;
    const answer = await pickOne(`${printable(id)} cannot be merged: ${reason}.`, choices);
    if (answer !== "view") return answer === "remove";
    show(harmless(text));
  }
};

function printResult({ squashes, kept, verified, files }: SquashResult, dryRun = false): void {
  for (const { id, reason } of kept) print(`Kept ${printable(id)}: ${reason}.`);
  printChanges(files, dryRun);
  for (const { id, replaces } of squashes) {
    print(`${dryRun ? "Would squash" : "Squashed"} ${plural(replaces.length, "migration")} into ${printable(id)}.`);
  }
  if (files.length === 0) print("Nothing to squash.");
  else if (verified)
    print(
      "Verified: the original and the squashed migrations build the same schema and rows, " +
        "with the same owners and grants.",
    );
}
