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
  summary: "after a crash, record whether the interrupted statement took effect",
  flags: [
    new Option("--done", "the statement took effect, so the next run continues after it").conflicts("notDone"),
    new Option("--not-done", "the statement had no effect, so the next run repeats it"),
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
    else
      print(
        `Resolved ${printable(result.id)}. ` +
          `The next run ${done ? "continues after" : "repeats"} the interrupted statement.`,
      );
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
  const answer = await pickOne("Did this statement take effect in the database?", [
    ["unsure", "I need to check first"],
    ["done", "Yes, completely: continue after the statement"],
    ["not-done", "No, not at all: run the statement again"],
  ]);
  return answer === "unsure" ? undefined : answer === "done";
}
