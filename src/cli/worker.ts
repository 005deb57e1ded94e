import { parentPort, workerData } from "node:worker_threads";
import { FleetError, MigrateError, type MigrateEvent } from "../index.js";
import { RUNS } from "./runs.js";
import { abortOnStrayErrors } from "./stray-errors.js";
import type { WorkerMessage, WorkerTask } from "./thread.js";

const { name, options, showsStatements }: WorkerTask = workerData;
const controller = new AbortController();
const report = (message: WorkerMessage<unknown>): void => parentPort?.postMessage(message);

function onEvent(event: MigrateEvent): void {
  if (showsStatements || event.type !== "statement") report({ event });
}

abortOnStrayErrors(controller);
parentPort?.on("message", () => {
  report({ heard: true });
  controller.abort();
});

async function run(): Promise<WorkerMessage<unknown>> {
  try {
    return { result: await RUNS[name]({ ...options, signal: controller.signal, onEvent }) };
  } catch (error) {
    if (!(error instanceof MigrateError)) throw error;
    const { code, message, migration, committed } = error;
    const targets = error instanceof FleetError ? error.targets : undefined;
    return { failure: { code, message, migration, committed }, targets };
  }
}

run().then(
  (outcome) => {
    report(outcome);
    process.exit();
  },
  // An uncaught exception reaches the main thread as the worker's error. A rejection would only abort the run.
  (error: unknown) =>
    process.nextTick(() => {
      throw error;
    }),
);
