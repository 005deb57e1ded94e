import { MigrateError, type PlannedMigration } from "../index.js";
import { printable } from "../text/phrases.js";
import type { Flags } from "./flags.js";
import { colours, harmless, print, printJson } from "./output.js";

/** Runs a command and, with --json, prints a result even if the run fails: what committed, and the error. */
export async function withJsonFailure<T>(flags: Flags, run: () => Promise<T>): Promise<T> {
  try {
    return await run();
  } catch (error) {
    if (flags.json && error instanceof MigrateError) {
      const { code, message, migration = null, committed } = error;
      printJson({ migrations: committed, error: { code, message, migration } });
    }
    throw error;
  }
}

/** Prints the SQL of a dry run. */
export function printPlan(plan: PlannedMigration[]): void {
  const parts = plan.map(({ id, operation, statements }) =>
    [colours.bold(`-- ${operation} ${printable(id)}`), ...statements.map(harmless)].join("\n"),
  );
  print(parts.join("\n\n"));
}
