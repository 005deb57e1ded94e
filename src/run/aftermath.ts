import type { Progress } from "../history/history.js";
import { readProgress } from "../history/read.js";
import type { Commits } from "./commits.js";
import { isUntouched } from "./progress.js";

/** What a failed attempt left. With none of the fields, the database is as it was. */
export interface Aftermath {
  progress?: Progress;
  leftovers?: string;
  /** What was done about changes that the script made to the history tables. */
  repair?: string;
}

/** Where a script has failed. */
export interface Stop {
  /** The index of the task that was running. */
  index: number;
  /** True if that task is known to have changed nothing. */
  didNothing: boolean;
}

/** Undoes what can be undone after a failure, and makes the history say exactly what is left. */
export async function settle(commits: Commits, stop: Stop): Promise<Aftermath> {
  const { database, script, watch, committed } = commits;
  const { tables, writer } = database;
  const { id } = script.migration;
  await commits.undo();
  await tables.backend.reset?.();
  const repair = await watch.repair();
  if (repair) {
    // The script may have removed its own progress row, so the row is written anew from what this attempt saw.
    const reached = Math.min(stop.index + 1, script.tasks.length);
    const progress = commits.progress(committed, committed < reached ? reached : undefined);
    const saving = tables.transaction(() => commits.save(progress));
    return saving.then(() => ({ progress, repair })).catch(() => ({ repair }));
  }
  const { undone } = commits;
  const stored = await readProgress(tables, id);
  if (stored && stored.direction !== script.direction && undone) return { progress: stored };
  const leftovers = await leftoversAt(commits, stop.index);
  const progress = undone ? settleDoubt(commits, stop, stored) : commits.progress(committed, stop.index + 1);
  if (progress && isUntouched(id, progress, database.history) && !leftovers) {
    await tables.transaction(() => writer.clearProgress(id));
    return {};
  }
  if (progress && progress !== stored) await tables.transaction(() => commits.save(progress));
  return { progress, leftovers };
}

/** Rolls back after a failure. Resolves to true if the script can safely be tried again from its last commit. */
export async function rewind(commits: Commits, stop: Stop): Promise<boolean> {
  const { tables } = commits.database;
  const nothingEscaped = commits.open && tables.backend.dialect.transactionalDdl;
  await commits.undo();
  if (!commits.undone || (await leftoversAt(commits, stop.index))) return false;
  if (nothingEscaped) return true;
  const stored = await tables.transaction(() => commits.stored());
  if (settleDoubt(commits, stop, stored)?.inDoubt) return false;
  // Even DDL that fails commits what came before it, along with the row that put its task in doubt.
  if (stored?.inDoubt?.ifDone.done === stop.index + 1) commits.committed = stop.index;
  return true;
}

/** Describes what an earlier, failed try of a task has left in the database. */
export async function leftoversAt({ database, script }: Commits, index: number): Promise<string | undefined> {
  const task = script.tasks[index];
  return task?.type === "statement" ? database.tables.backend.leftovers?.(task.statement.text) : undefined;
}

/** Takes a task out of doubt if this attempt saw how the task ended. */
function settleDoubt(commits: Commits, stop: Stop, stored: Progress | undefined): Progress | undefined {
  if (!stored?.inDoubt) return stored;
  const { ifDone } = stored.inDoubt;
  if (ifDone.done <= commits.committed) return commits.progress(commits.committed);
  return ifDone.done === stop.index + 1 && stop.didNothing ? { ...stored, inDoubt: undefined } : stored;
}
