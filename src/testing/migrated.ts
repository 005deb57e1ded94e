import { history } from "../api/history.js";
import { type ApplyOptions, apply, rollback } from "../api/migrate.js";
import { MigrateError, type Outcome } from "../errors.js";

type TestOptions = Omit<ApplyOptions, "dryRun">;

/**
 * Applies what the database lacks, and resolves to the function that rolls back exactly that. It suits a set-up
 * hook that returns its own teardown. If a migration fails, those before it are rolled back.
 */
export async function applyMigrations(options: TestOptions = {}): Promise<() => Promise<void>> {
  const everything = { ...options, signal: undefined, match: undefined, revision: undefined, ids: undefined };
  async function undo(migrations: readonly Outcome[]): Promise<void> {
    // Migrations of a squash that ran one by one now stand as the squash alone.
    const standing = new Set((await history(everything)).map(({ id }) => id));
    const ids = migrations.map(({ id }) => id).filter((id) => standing.has(id));
    if (ids.length > 0) await rollback({ ...everything, count: -1, ids });
  }
  try {
    const { migrations } = await apply(options);
    return () => undo(migrations);
  } catch (error) {
    // The first failure is the one to report.
    if (error instanceof MigrateError) await undo(error.committed).catch(() => undefined);
    throw error;
  }
}

/** Runs `work` on a migrated database, and rolls back afterwards whether or not it throws. */
export async function withMigrations<T>(options: TestOptions, work: () => T | Promise<T>): Promise<T> {
  const undo = await applyMigrations(options);
  let result: T;
  try {
    result = await work();
  } catch (error) {
    await undo().catch(() => undefined);
    throw error;
  }
  await undo();
  return result;
}
