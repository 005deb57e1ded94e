import { MigrateError, messageOf, type Outcome } from "../../errors.js";
import { emitterFor, type MigrateEvent } from "../../events.js";
import { membersOf } from "../../sources/sql/squashed.js";
import { plural } from "../../text/phrases.js";
import { execute } from "../execute.js";
import { apply } from "../migrate.js";
import type { ApplyOptions } from "../migrate-options.js";
import { openProject, readView } from "../project.js";

type TestOptions = Omit<ApplyOptions, "dryRun">;

/** The warnings that this process has printed. A set-up hook runs for each test, and once is enough. */
const printed = new Set<string>();

/**
 * Applies the unapplied migrations, and resolves to a function that rolls back exactly those migrations. Use it in a
 * set-up hook that returns its own teardown. If a migration fails, the migrations before it are rolled back. A
 * migration without a rollback leaves its changes for the next test, and causes a warning. `freshDatabase` needs no
 * rollbacks.
 */
export async function applyMigrations(options: TestOptions = {}): Promise<() => Promise<void>> {
  const everything = { ...options, signal: undefined, match: undefined, revision: undefined, ids: undefined };
  const before = await readView(await openProject({ ...options, onEvent: undefined, logger: undefined }));
  async function undo(migrations: readonly Outcome[]): Promise<void> {
    // The originals of a squash are selected, since only some may have run here, and a squash that ran whole has applied all of them.
    const done = new Set(migrations.map(({ id }) => id));
    const originals = await Promise.all(before.migrations.filter(({ id }) => done.has(id)).map(membersOf));
    const ids = originals.flat().map(({ id }) => id);
    if (ids.length === 0) return;
    const gaps: string[] = [];
    function onEvent(event: MigrateEvent): void {
      if (event.type === "warning" && event.message.includes(" has no rollback")) gaps.push(event.message);
      options.onEvent?.(event);
    }
    await execute({ command: "rollback", count: -1, byOriginals: true }, { ...everything, ids, onEvent });
    const others =
      gaps.length > 1 ? ` A rollback is also missing from ${plural(gaps.length - 1, "other migration")}.` : "";
    if (gaps.length > 0) warnOfLeak(options, gaps[0] + others);
  }
  try {
    const { migrations } = await apply(options);
    return () => undo(migrations);
  } catch (error) {
    if (error instanceof MigrateError) await undoAfterFailure(options, () => undo(error.committed));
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
    await undoAfterFailure(options, undo);
    throw error;
  }
  await undo();
  return result;
}

/** The first failure is the one to throw, so a failure of the rollback becomes a warning. */
async function undoAfterFailure(options: TestOptions, undo: () => Promise<void>): Promise<void> {
  await undo().catch((error: unknown) =>
    warnOfLeak(options, `The rollback after a failure failed too: ${messageOf(error)}`),
  );
}

/**
 * Tests seldom pass a logger, so without one the warning goes to the process. It is not an error, because a suite
 * that throws its database away, or clears its tables by itself, works as it is.
 */
function warnOfLeak({ logger, onEvent }: TestOptions, cause: string): void {
  const advice =
    "Rows may leak from one test into the next. Give each test a database of its own with freshDatabase().";
  const message = `${cause}\n${advice}`;
  emitterFor({ logger, onEvent })({ type: "warning", message });
  if (logger?.warn || printed.has(message)) return;
  printed.add(message);
  process.emitWarning(message, "MigrateWarning");
}
