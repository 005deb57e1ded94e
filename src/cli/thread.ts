import { Worker } from "node:worker_threads";
import type { RunResult } from "../api/execute.js";
import { type ErrorCode, MigrateError, type Outcome } from "../errors.js";
import type { MigrateEvent } from "../events.js";
import type { Command } from "../plan/plan.js";
import type { Interruption } from "./interrupt.js";
import type { AnyRunOptions } from "./runs.js";

export interface Assignment {
  name: Command;
  options: AnyRunOptions;
}

export type Report =
  | { event: MigrateEvent }
  | { heard: true }
  | { result: RunResult }
  | { failure: { code: ErrorCode; message: string; migration: string | undefined; committed: Outcome[] } };

const PATIENCE_MS = 2000;

/**
 * Runs a command in a worker thread. A synchronous driver blocks its thread for as long as a statement takes,
 * and this one has to stay free for signals and the progress line.
 */
export function runInThread({ name, options }: Assignment, { signal, giveUp }: Interruption): Promise<RunResult> {
  const { onEvent, ...data } = options;
  const worker = new Worker(new URL("./worker.js", import.meta.url), { workerData: { name, options: data } });
  let impatience: NodeJS.Timeout | undefined;
  signal.addEventListener("abort", () => {
    worker.postMessage("abort");
    impatience = setTimeout(giveUp, PATIENCE_MS);
  });
  return new Promise((resolve, reject) => {
    let settle = (): void =>
      reject(new MigrateError("MIGRATION_FAILED", "A migration ended the run by calling process.exit()."));
    worker.on("message", (report: Report) => {
      if ("event" in report) onEvent?.(report.event);
      else if ("heard" in report) clearTimeout(impatience);
      else if ("result" in report) settle = () => resolve(report.result);
      else {
        const { code, message, migration, committed } = report.failure;
        settle = () => reject(Object.assign(new MigrateError(code, message, { migration }), { committed }));
      }
    });
    worker.on("error", reject);
    // Only then has all that the migrations printed been passed on.
    worker.on("exit", () => settle());
  });
}
