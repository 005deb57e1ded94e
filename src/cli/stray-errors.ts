import { messageOf } from "../errors.js";
import { MigrateError } from "../index.js";

/** Aborts the run when a promise that nothing awaits fails. Node would end the process with no word on the state. */
export function abortOnStrayErrors(controller: AbortController): void {
  process.on("unhandledRejection", (cause) => {
    controller.abort(
      new MigrateError("MIGRATION_FAILED", `A promise that nothing awaited failed: ${messageOf(cause)}`, { cause }),
    );
  });
}
