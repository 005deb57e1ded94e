import { throwIfAborted } from "../abort.js";
import type { Bracket } from "../engine/backend.js";
import type { Commits } from "./commits.js";
import { isUntouched } from "./progress.js";
import type { Task } from "./task.js";
import type { Sender, TaskRunner } from "./task-runner.js";

/**
 * Sends the statement at `index` together with the progress row that puts it in doubt, and the row that says how it
 * ended. Resolves to false if the statement has run, and the caller has yet to record that.
 */
export async function runInBracket(commits: Commits, runner: TaskRunner, task: Task, index: number): Promise<boolean> {
  const { backend } = commits.database.tables;
  if (commits.open) await (runner.effects > 0 ? commits.commitAt(index) : commits.commit());
  commits.committed = index;
  const bracket: Bracket = { ...(await doubtWrites(commits, index)), afterSuccess: await doneWrites(commits, index) };
  let recorded = false;
  const sender: Sender = async (text, options) => {
    const outcome = await backend.queryInBracket?.(text, bracket, options);
    recorded = outcome === "recorded";
    if (outcome !== "not-run") return;
    throwIfAborted(options.signal);
    await commits.commitAt(index, commits.progress(index, index + 1));
    await backend.query(text, options);
  };
  await runner.perform(task, false, sender);
  return recorded;
}

/** Resolves to the writes that put the statement at `index` in doubt, and to those that record its failure. */
export async function doubtWrites(commits: Commits, index: number): Promise<Omit<Bracket, "afterSuccess">> {
  const { writer, history } = commits.database;
  const { id } = commits.script.migration;
  const inDoubt = commits.progress(index, index + 1);
  const notDone = { ...inDoubt, inDoubt: undefined };
  return {
    before: await writer.progressWrites(id, inDoubt),
    afterFailure: await writer.progressWrites(id, isUntouched(id, notDone, history) ? undefined : notDone),
  };
}

/** Resolves to the writes that record the statement at `index` as done. */
export function doneWrites(commits: Commits, index: number): Promise<string[]> {
  return commits.database.writer.progressWrites(commits.script.migration.id, commits.progress(index + 1));
}
