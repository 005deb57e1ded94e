import { WouldBlock } from "../errors.js";
import { inspectUrl, type RunResult } from "../index.js";
import { type Invocation, supervised } from "./invocation.js";
import { type AnyRunOptions, RUNS, type RunName } from "./runs.js";
import { runInThread } from "./thread.js";

/** Calls the command's function, in a worker if it could block this thread for long. `Result` is what the function gives. */
export async function startRun<Result = RunResult>(
  name: RunName,
  options: AnyRunOptions,
  invocation: Invocation,
): Promise<Result> {
  const { config, fleet, reporter } = invocation;
  const others = (fleet?.databases ?? []).filter(Boolean).map((url) => inspectUrl(String(url)));
  const blocks = [config.database(), ...others].some((url) => url?.blocksThread) && !options.dryRun;
  return supervised(invocation, async ({ signal }, interruption) => {
    const here = (own: AnyRunOptions = {}) => RUNS[name]({ ...options, ...own, signal }) as Promise<Result>;
    if (!blocks) return here();
    // Starting a thread takes longer than most runs do.
    if (name === "apply" && !fleet) {
      try {
        return await here({ onlyIfQuick: true });
      } catch (error) {
        if (!(error instanceof WouldBlock)) throw error;
      }
    }
    return runInThread<Result>({ name, options, showsStatements: reporter.showsStatements }, interruption);
  });
}
