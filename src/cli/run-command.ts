import { pending } from "../index.js";
import type { Flags } from "./flags.js";
import { invoke, invokeOnAny, nameOfTarget } from "./invocation.js";
import { moduleOptions } from "./module-flags.js";
import { note, print, printJson } from "./output.js";
import { printPlan, withJsonFailure } from "./run-report.js";
import type { AnyRunOptions, RunName } from "./runs.js";
import { startRun } from "./start-run.js";

/** Runs a command that changes a history: it plans, perhaps asks, runs and reports. Resolves to the exit code. */
export async function runCommand(
  command: RunName,
  flags: Flags,
  sources: string[],
  own: AnyRunOptions = {},
): Promise<number> {
  const invocation = await (["apply", "rollback"].includes(command) || own.one ? invokeOnAny : invoke)(flags, sources);
  const { match, revision, migration: ids, force, dryRun, strict, createSchema, dropSchema, missing, stored } = flags;
  let options: AnyRunOptions = {
    ...invocation.options,
    ...{ match, revision, ids, force, dryRun, strict, createSchema, dropSchema, missing, stored },
    ...moduleOptions(flags),
    count: flags.count,
    ...own,
  };
  const { fleet } = invocation;
  if (fleet) return (await import("./fleet-run.js")).runOnFleet(command, { ...options, ...fleet }, flags, invocation);
  invocation.reporter.name(nameOfTarget(invocation));
  if (flags.watch) return (await import("./develop-watch.js")).watchAndDevelop(options, flags, invocation);
  const asks = invocation.interactive && !dryRun;
  if (asks && command === "develop" && !options.one) {
    const { missingFiles, undoIfWanted } = await import("./stored-rollbacks.js");
    // After a change of branch, the last migration that remains is not one that is being worked on.
    if (await undoIfWanted(await missingFiles(options), options, invocation)) options = { ...options, count: 0 };
  }
  // `apply -1` is one of two commands, and asks as that one does.
  const name = asks && options.one ? ((await pending(options)).length > 0 ? "apply" : "reapply") : command;
  if (asks && name !== "develop" && !missing) {
    const chosen = await (await import("./choose.js")).choose(name, options, nameOfTarget(invocation));
    if (!chosen) {
      note("Nothing was changed.");
      return 1;
    }
    options = { ...options, match: undefined, revision: undefined, count: -1, ids: chosen };
  }
  const result = await withJsonFailure(flags, async () => {
    if (name !== "rollback" || dryRun || !(missing || asks)) return startRun(name, options, invocation);
    const { rollBackMissing, rollBackOffering } = await import("./stored-rollbacks.js");
    return (missing ? rollBackMissing : rollBackOffering)(options, invocation);
  });
  if (flags.json) printJson(result);
  else if (result.plan?.length) printPlan(result.plan);
  else if (result.migrations.length === 0)
    print(`Nothing to ${name === "rollback" ? "roll back" : name === "develop" ? "apply" : name}.`);
  return 0;
}
