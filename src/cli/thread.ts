import { Worker } from "node:worker_threads";
import {
  type ErrorCode,
  FleetError,
  MigrateError,
  type MigrateEvent,
  type Outcome,
  type TargetResult,
} from "../index.js";
import type { Interruption } from "./interrupt.js";
import type { AnyRunOptions, RunName } from "./runs.js";

export interface WorkerTask {
  name: RunName;
  options: AnyRunOptions;
  /** Whether the worker passes on the event of each statement, which can take longer than the statement itself. */
  showsStatements: boolean;
}

export type WorkerMessage<Result> =
  | { event: MigrateEvent }
  | { heard: true }
  | { result: Result }
  | {
      failure: { code: ErrorCode; message: string; migration: string | undefined; committed: Outcome[] };
      targets?: TargetResult[];
    };

const PATIENCE_MS = 2000;

/**
 * Runs a command in a worker thread. A synchronous driver blocks its thread for as long as a statement takes,
 * and this one has to stay free for signals and the progress line.
 */
export function runInThread<Result>(
  { options, ...rest }: WorkerTask,
  { signal, giveUp }: Interruption,
): Promise<Result> {
  const { onEvent, ...data } = options;
  const worker = new Worker(new URL("../worker.cjs", import.meta.url), { workerData: { ...rest, options: data } });
  let impatience: NodeJS.Timeout | undefined;
  function abort(): void {
    worker.postMessage("abort");
    impatience = setTimeout(giveUp, PATIENCE_MS);
  }
  if (signal.aborted) abort();
  else signal.addEventListener("abort", abort);
  worker.on("exit", () => {
    signal.removeEventListener("abort", abort);
    clearTimeout(impatience);
  });
  return new Promise((resolve, reject) => {
    let settle = (): void =>
      reject(new MigrateError("MIGRATION_FAILED", "A migration ended the run by calling process.exit()."));
    worker.on("message", (report: WorkerMessage<Result>) => {
      if ("event" in report) onEvent?.(report.event);
      else if ("heard" in report) clearTimeout(impatience);
      else if ("result" in report) settle = () => resolve(report.result);
      else {
        const { code, message, migration, committed } = report.failure;
        const { targets } = report;
        const error = targets ? new FleetError(code, message, targets) : new MigrateError(code, message, { migration });
        settle = () => reject(Object.assign(error, { committed }));
      }
    });
    worker.on("error", reject);
    // Only then has all that the migrations printed been passed on.
    worker.on("exit", () => settle());
  });
}
