import { MigrateError } from "../errors.js";
import type { Progress } from "../history/history.js";
import { readLockRow, readYoyoHolder } from "../history/lock-rows.js";
import { appendLog } from "../history/log.js";
import { readModuleState } from "../history/module-state.js";
import { type ResolvedMigrations, resolveSquashes } from "../plan/resolve-squashes.js";
import { findRevision } from "../plan/select.js";
import { acceptedBackfill } from "../run/backfill/accept.js";
import { withHistoryTables } from "../run/connect.js";
import { fillerOf } from "../run/filling.js";
import { describeHolder, sessionHolder } from "../run/lock.js";
import { type LockedDatabase, prepareToStore, withLockedDatabase } from "../run/locked-database.js";
import { resolveParameters } from "../run/parameters.js";
import { checkpointsOf, describeEdit, isUntouched } from "../run/progress.js";
import { bind, compile, type Script } from "../run/script.js";
import { captureAccepted } from "../run/stored/capture.js";
import type { Project } from "../sources/project.js";
import { earlierMembersOf } from "../sources/sql/squashed.js";
import { describeDoubt, nothingInDoubt } from "../text/doubt.js";
import { type Options, openContext, openProject, readView } from "./project.js";

interface RepairOptions extends Options {
  /** The migration's id, or a unique part of that id. */
  id: string;
}

export interface AcceptOptions extends RepairOptions {
  /**
   * The number of the statement to run next, counting from 1. Use this option for a partly applied migration whose
   * finished statements were edited.
   */
  resumeAt?: number | undefined;
  /** The values that a partial migration's placeholders were run with. */
  parameters?: Readonly<Record<string, unknown>> | undefined;
}

export interface ResolveOptions extends RepairOptions {
  /** True if the interrupted statement took effect, and false if it has to run again. */
  done: boolean;
}

/**
 * Records whether the statement that a crash interrupted took effect, so that the next run can resume the migration.
 */
export async function resolve(options: ResolveOptions): Promise<{ id: string }> {
  if (typeof options.done !== "boolean") throw new MigrateError("USAGE", '"done" must be true or false.');
  return repair(await openProject(options), options.id, (id, { history }) => {
    const progress = history.partial.get(id);
    if (!progress?.inDoubt) throw nothingInDoubt(id);
    const resolved = { ...progress, ...(options.done && progress.inDoubt.ifDone), inDoubt: undefined };
    return async ({ tables, writer }) => {
      await (isUntouched(id, resolved, history) ? writer.clearProgress(id) : writer.saveProgress(id, resolved));
      await appendLog(tables, { id, operation: "resolve", comment: options.done ? "done" : "not done" });
    };
  });
}

/**
 * Accepts an edit to an applied migration, by recording the file's current text in the history. The migration does not
 * run.
 */
export async function accept(options: AcceptOptions): Promise<{ id: string }> {
  const project = await openProject(options);
  return repair(project, options.id, (id, { migrations, history: { applied, partial } }) => {
    const migration = migrations.find((it) => it.id === id);
    const [record, progress] = [applied.get(id), partial.get(id)];
    if (!migration) throw new MigrateError("MISSING_MIGRATION", `${id} has no file, so there is no text to accept.`);
    if (!record && !progress) throw new MigrateError("USAGE", `${id} is not applied, so there is nothing to accept.`);
    if (!progress && options.resumeAt !== undefined)
      throw new MigrateError(
        "USAGE",
        `${id} is fully applied, so there is no statement to resume at. Leave out --resume-at.`,
      );
    if (progress?.inDoubt) throw new MigrateError("PARTIAL_MIGRATION", describeDoubt(id, progress.inDoubt.text));
    return async (database) => {
      const { tables, writer, history } = database;
      const squashed = await earlierMembersOf(migration);
      for (const member of squashed) {
        const held = history.applied.get(member.id);
        if (held) await writer.accept(member, held);
      }
      if (record) await writer.accept(migration, record, await captureAccepted(database, migration, squashed));
      if (progress) {
        const { dialect } = tables.backend;
        const parameters = resolveParameters(project, options.parameters, (await readModuleState(tables)).parameters);
        const filling = await fillerOf(project, tables.backend, parameters.values)(migration);
        const script = bind(await compile(migration, progress.direction, dialect, false, filling), parameters, dialect);
        await writer.saveProgress(id, realigned(script, progress, options.resumeAt));
      }
      await appendLog(tables, { id, operation: "accept" });
    };
  });
}

function realigned(script: Script, progress: Progress, resumeAt: number | undefined): Progress {
  const total = script.tasks.length;
  const done = resumeAt === undefined ? progress.done : resumeAt - 1;
  const checkpoint = checkpointsOf(script.tasks)(done);
  const valid =
    resumeAt === undefined
      ? checkpoint.checksum === progress.checksum
      : Number.isInteger(done) && done >= 0 && done <= total;
  if (!valid) throw new MigrateError("USAGE", describeEdit(script, progress));
  const backfill = acceptedBackfill(script, progress, done, resumeAt !== undefined);
  return { ...progress, ...checkpoint, total, sessionChanged: false, backfill };
}

/** `check` refuses or gives the write to make. It is asked before the lock, so that a refusal creates nothing, and again under it. */
async function repair(
  project: Project,
  revision: string,
  check: (id: string, view: ResolvedMigrations) => (database: LockedDatabase) => Promise<void>,
): Promise<{ id: string }> {
  const before = await readView(project);
  const { applied, partial } = before.history;
  const id = findRevision(revision, [...new Set([...project.ids, ...applied.keys(), ...partial.keys()])]);
  check(id, before);
  await withLockedDatabase(project, {}, async (database) => {
    const write = check(id, await resolveSquashes(project.catalog.migrations, database.history));
    await prepareToStore(database, false);
    await database.tables.transaction(() => write(database));
  });
  return { id };
}

/**
 * Removes a lock that is held in a table: a lease (see `lockMode`) that has not expired yet, or a lock that the Python
 * tool yoyo left behind. Resolves to the lock's holder, which is null if there was no lock. A lock that belongs to a
 * live database session cannot be broken, and is released when its process ends.
 */
export async function breakLock(options: Options = {}): Promise<{ holder: string | null }> {
  const context = await openContext(options);
  const existing = await withHistoryTables(context, "read", (tables) => tables.inspect());
  const present = (["yoyoLock", "lock"] as const).filter((table) => existing.has(table));
  if (present.length === 0) return { holder: null };
  return withHistoryTables(context, "write", async (tables) => {
    const ours = existing.has("lock") ? await readLockRow(tables) : undefined;
    if (ours?.state === "session" && (await sessionHolder(tables))) {
      const message =
        `The lock is held by a run that is still alive: ${await describeHolder(tables)}. ` +
        "The lock is released when that run ends.";
      throw new MigrateError("LOCK_HELD", message);
    }
    const yoyo = existing.has("yoyoLock") ? await readYoyoHolder(tables) : undefined;
    await tables.transaction(async () => {
      for (const table of present) await tables.delete(table, { locked: 1 });
    });
    return { holder: yoyo ?? ours?.holder ?? null };
  });
}
