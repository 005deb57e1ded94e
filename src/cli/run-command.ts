import { isFleet } from "../api/fleet/options.js";
import { pending } from "../api/history.js";
import type { PlannedMigration, RunResult } from "../api/report.js";
import { MigrateError } from "../errors.js";
import type { Command } from "../plan/plan.js";
import { describeTarget } from "../run/connect.js";
import { printable } from "../text/phrases.js";
import type { Flags } from "./flags.js";
import { type Invocation, invoke, invokeOnAny, supervised } from "./invocation.js";
import { moduleOptions } from "./module-flags.js";
import { colours, harmless, note, print, printJson } from "./output.js";
import type { AnyRunOptions } from "./runs.js";
import { RUNS } from "./runs.js";
import { runInThread } from "./thread.js";

/** What the commands that change a history share: plan, perhaps ask, run, report. */
export async function runCommand(
  command: Command,
  flags: Flags,
  sources: string[],
  own: AnyRunOptions = {},
): Promise<number> {
  const invocation = await (["apply", "rollback"].includes(command) || own.one ? invokeOnAny : invoke)(flags, sources);
  const { match, revision, migration: ids, force, dryRun, strict, createSchema, dropSchema } = flags;
  let options: AnyRunOptions = {
    ...invocation.options,
    ...{ match, revision, ids, force, dryRun, strict, createSchema, dropSchema },
    ...moduleOptions(flags),
    count: flags.count,
    ...own,
  };
  if (isFleet(options)) return (await import("./fleet-run.js")).runOnFleet(command, options, flags, invocation);
  invocation.reporter.name(describeTarget(invocation.settings));
  const asks = invocation.interactive && !dryRun;
  // `apply -1` is one of two commands, and asks as that one does.
  const name = asks && options.one ? ((await pending(options)).length > 0 ? "apply" : "reapply") : command;
  if (asks && name !== "develop") {
    const chosen = await (await import("./choose.js")).choose(name, options, invocation.settings);
    if (!chosen) {
      note("Nothing was changed.");
      return 1;
    }
    options = { ...options, match: undefined, revision: undefined, count: -1, ids: chosen };
  }
  const result = await withJsonFailure(flags, () => call(name, options, invocation));
  if (flags.json) printJson(result);
  else if (result.plan?.length) printPlan(result.plan);
  else if (result.migrations.length === 0)
    print(`Nothing to ${name === "rollback" ? "roll back" : name === "develop" ? "apply" : name}.`);
  return 0;
}

/** With --json, a failed run still has a result: what committed, and the error. */
export async function withJsonFailure<T>(flags: Flags, run: () => Promise<T>): Promise<T> {
  try {
    return await run();
  } catch (error) {
    if (flags.json && error instanceof MigrateError) {
      const { code, message, migration = null, committed } = error;
      printJson({ migrations: committed, error: { code, message, migration } });
    }
    throw error;
  }
}

/** `Result` is what the command's function gives for these options. */
export async function call<Result = RunResult>(
  name: Command,
  options: AnyRunOptions,
  invocation: Invocation,
): Promise<Result> {
  // With memory to spare, V8 lets garbage grow to four times what is in use: 330 MB for 10,000 migrations.
  (await import("node:v8")).setFlagsFromString("--heap-growing-percent=30");
  const target = invocation.settings.target();
  const others = isFleet(options) ? (options.databases ?? []).map(String) : [];
  const schemes = ["url" in target ? target.url.scheme : "", ...others];
  const blocks = schemes.some((scheme) => /^sqlite/i.test(scheme)) && !options.dryRun;
  return supervised(invocation, ({ signal }, interruption) =>
    blocks
      ? runInThread<Result>({ name, options, showsStatements: invocation.reporter.showsStatements }, interruption)
      : (RUNS[name]({ ...options, signal }) as Promise<Result>),
  );
}

export function printPlan(plan: PlannedMigration[]): void {
  const parts = plan.map(({ id, operation, statements }) =>
    [colours.bold(`-- ${operation} ${printable(id)}`), ...statements.map(harmless)].join("\n"),
  );
  print(parts.join("\n\n"));
}
