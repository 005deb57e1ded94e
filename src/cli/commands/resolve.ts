import { Option } from "commander";
import { history, MigrateError, type Options, resolve } from "../../index.js";
import { describeDoubt, nothingInDoubt } from "../../text/doubt.js";
import { printable } from "../../text/phrases.js";
import type { CliCommand } from "../command.js";
import { databaseFlags } from "../flags.js";
import { invoke } from "../invocation.js";
import { harmless, note, print, printJson, show } from "../output.js";

export const resolveCommand: CliCommand = {
  name: "resolve",
  operands: "<id> [sources...]",
  summary: "say what became of a statement that a crash left in doubt",
  flags: [
    new Option("--done", "it took effect").conflicts("notDone"),
    new Option("--not-done", "it did not, so run it again"),
    ...databaseFlags,
  ],
  async run(flags, [id = "", ...sources]) {
    const { options, interactive } = await invoke(flags, sources);
    const done = flags.done || flags.notDone ? flags.done === true : await ask(id, options, interactive);
    if (done === undefined) {
      note("Nothing was changed.");
      return 1;
    }
    const result = await resolve({ ...options, id, done });
    if (flags.json) printJson(result);
    else print(`Resolved ${printable(result.id)}. The next run goes on ${done ? "after" : "with"} that statement.`);
    return 0;
  },
};

async function ask(revision: string, options: Options, interactive: boolean): Promise<boolean | undefined> {
  // A revision comes after its ancestors.
  const { id = revision, progress } = (await history({ ...options, revision })).at(-1) ?? {};
  const statement = progress?.inDoubt;
  if (!statement) throw nothingInDoubt(id);
  if (!interactive) throw new MigrateError("USAGE", describeDoubt(id, statement));
  show(`${harmless(statement)}\n`);
  const { pickOne } = await import("../prompts.js");
  const answer = await pickOne("Did this take effect in the database?", [
    ["unsure", "I have to look first"],
    ["done", "Yes, all of it: go on after it"],
    ["not-done", "No, none of it: run it again"],
  ]);
  return answer === "unsure" ? undefined : answer === "done";
}
