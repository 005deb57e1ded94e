import { info, type Options, type RunResult } from "../index.js";
import type { Flags } from "./flags.js";
import { invoke, supervised } from "./invocation.js";
import { print, printJson } from "./output.js";
import { printPlan, withJsonFailure } from "./run-report.js";

/** Runs install, upgrade, app or baseline, which never ask, as in PUM. `done` begins the last line of the output. */
export async function runGoal(
  flags: Flags,
  sources: string[],
  done: string,
  call: (options: Options & { dryRun?: boolean }) => Promise<RunResult>,
): Promise<number> {
  const invocation = await invoke(flags, sources);
  const result = await withJsonFailure(flags, () =>
    supervised(invocation, (options) => call({ ...options, dryRun: flags.dryRun })),
  );
  if (flags.json) printJson(result);
  else if (result.plan) printPlan(result.plan);
  else {
    const { version } = await info(invocation.options);
    print(`${done}${version === null ? "" : `, at version ${version}`}.`);
  }
  return 0;
}
