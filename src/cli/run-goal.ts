import type { RunResult } from "../api/execute.js";
import type { Options } from "../api/project.js";
import type { Flags } from "./flags.js";
import { invoke, supervised } from "./invocation.js";
import { print, printJson } from "./output.js";
import { printPlan, withJsonFailure } from "./run-command.js";

type Api = typeof import("../api/module.js");

/** What install, upgrade, app and baseline share. Like PUM's they never ask. `done` begins the last line. */
export async function runGoal(
  flags: Flags,
  sources: string[],
  done: string,
  call: (api: Api, options: Options & { dryRun?: boolean }) => Promise<RunResult>,
): Promise<number> {
  const api = await import("../api/module.js");
  const invocation = await invoke(flags, sources);
  const result = await withJsonFailure(flags, () =>
    supervised(invocation, (options) => call(api, { ...options, dryRun: flags.dryRun })),
  );
  if (flags.json) printJson(result);
  else if (result.plan) printPlan(result.plan);
  else {
    const { version } = await (await import("../api/info.js")).info(invocation.options);
    print(`${done}${version === null ? "" : `, at version ${version}`}.`);
  }
  return 0;
}
