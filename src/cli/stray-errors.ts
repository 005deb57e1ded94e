import { messageOf } from "../errors.js";
import { MigrateError } from "../index.js";

/** A promise that a migration forgot to await would end the process with a stack trace, and no word on the state. */
export function abortOnStrayErrors(controller: AbortController): void {
  process.on("unhandledRejection", (cause) => {
    controller.abort(
      new MigrateError("MIGRATION_FAILED", `A promise that nothing awaited failed: ${messageOf(cause)}`, { cause }),
    );
  });
}
