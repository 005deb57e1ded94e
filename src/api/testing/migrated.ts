import { MigrateError, type Outcome } from "../../errors.js";
import { membersOf } from "../../sources/sql/squashed.js";
import { execute } from "../execute.js";
import { apply } from "../migrate.js";
import type { ApplyOptions } from "../migrate-options.js";
import { openProject, readView } from "../project.js";

type TestOptions = Omit<ApplyOptions, "dryRun">;

/**
 * Applies what the database lacks, and resolves to the function that rolls back exactly that. It suits a set-up
 * hook that returns its own teardown. If a migration fails, those before it are rolled back.
 */
export async function applyMigrations(options: TestOptions = {}): Promise<() => Promise<void>> {
  const everything = { ...options, signal: undefined, match: undefined, revision: undefined, ids: undefined };
  const before = await readView(await openProject({ ...options, onEvent: undefined, logger: undefined }));
  async function undo(migrations: readonly Outcome[]): Promise<void> {
    // The originals of a squash are selected, since only some may have run here, and a squash that ran whole has applied all of them.
    const done = new Set(migrations.map(({ id }) => id));
    const originals = await Promise.all(before.migrations.filter(({ id }) => done.has(id)).map(membersOf));
    const ids = originals.flat().map(({ id }) => id);
    if (ids.length > 0) await execute({ command: "rollback", count: -1, byOriginals: true }, { ...everything, ids });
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
