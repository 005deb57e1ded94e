import { messageOf } from "../errors.js";
import { type DevelopOptions, developOnChange, MigrateError, type ReapplyResult } from "../index.js";
import type { Flags } from "./flags.js";
import { type Invocation, supervised } from "./invocation.js";
import { note, noteColours, printError, printJson } from "./output.js";
import { withJsonFailure } from "./run-report.js";
import type { AnyRunOptions, RunName } from "./runs.js";
import { missingFiles, undoIfWanted } from "./stored-rollbacks.js";
import { runInThread } from "./thread.js";

/** Runs `develop` after each change of the files, until it is interrupted. Resolves to the exit code. */
export async function watchAndDevelop(options: AnyRunOptions, flags: Flags, invocation: Invocation): Promise<number> {
  const { reporter } = invocation;
  await supervised(invocation, ({ signal }, interruption) => {
    // Each run has a thread of its own, which loads edited code anew and keeps a migration from ending the process.
    const start = (name: RunName, own: AnyRunOptions): Promise<ReapplyResult> =>
      runInThread<ReapplyResult>({ name, options: own, showsStatements: reporter.showsStatements }, interruption)
        .catch((cause: unknown) => {
          if (cause instanceof MigrateError) throw cause;
          throw new MigrateError("MIGRATION_FAILED", `The run stopped at an uncaught error: ${messageOf(cause)}`, {
            cause,
          });
        })
        .finally(() => reporter.stop());
    const announce = (state: string): void =>
      note(noteColours.dim(`${state} Watching for changes. Press Ctrl-C to stop.`));
    let offered = "";

    async function run({ edited }: DevelopOptions): Promise<void> {
      reporter.forgetWarnings();
      const missing = invocation.interactive ? await missingFiles({ ...options, signal }) : [];
      // A person who has declined is not asked about the same migrations at each save.
      if (String(missing) !== offered) await undoIfWanted(missing, options, invocation, start);
      offered = String(missing);
      const result = await withJsonFailure(flags, () => start("develop", { ...options, edited }));
      if (flags.json) printJson(result);
      announce(result.migrations.length === 0 ? "Nothing to apply." : "Done.");
    }

    function onError(error: MigrateError): void {
      // Ctrl-C at a question raises no signal.
      if (error.code === "ABORTED") throw error;
      printError(error);
      announce("Failed.");
    }

    return developOnChange({ ...options, signal, run, onError });
  });
  return 0;
}
