import { inspectUrl, type RunResult } from "../index.js";
import { type Invocation, supervised } from "./invocation.js";
import { type AnyRunOptions, RUNS, type RunName } from "./runs.js";
import { runInThread } from "./thread.js";

/** Calls the command's function, in a worker if the driver would block this thread. `Result` is what the function gives. */
export async function startRun<Result = RunResult>(
  name: RunName,
  options: AnyRunOptions,
  invocation: Invocation,
): Promise<Result> {
  const { config, fleet, reporter } = invocation;
  const others = (fleet?.databases ?? []).filter(Boolean).map((url) => inspectUrl(String(url)));
  const blocks = [config.database(), ...others].some((url) => url?.blocksThread) && !options.dryRun;
  return supervised(invocation, ({ signal }, interruption) =>
    blocks
      ? runInThread<Result>({ name, options, showsStatements: reporter.showsStatements }, interruption)
      : (RUNS[name]({ ...options, signal }) as Promise<Result>),
  );
}
