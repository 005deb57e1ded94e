import { MigrateError } from "../../errors.js";

/** Resolves to the message if a migration fails. Any other error stops the validation. */
export function failureOf(work: Promise<unknown>): Promise<string | undefined> {
  return work.then(
    () => undefined,
    (error: unknown) =>
      error instanceof MigrateError && error.code === "MIGRATION_FAILED" ? error.message : Promise.reject(error),
  );
}
