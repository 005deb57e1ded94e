import type { Dialect } from "../engine/backend.js";
import { MigrateError } from "../errors.js";
import type { Checkpoint, History, Progress } from "../history/history.js";
import type { Direction } from "../migration.js";
import { finishChecksum, startChecksum } from "../text/checksum.js";
import { describeDoubt } from "../text/doubt.js";
import { plural, shellWord } from "../text/phrases.js";
import { redact } from "../text/redact.js";
import type { Statement } from "../text/sql/split.js";
import type { Script } from "./script.js";
import { kindOf, leavesOf, statementsOf, type Task, textOf } from "./task.js";

const DOUBT_TEXT_LENGTH = 2000;
const LISTED_AROUND = 10;

/**
 * Makes a function that gives the checkpoint after any number of a script's tasks. Asked in rising order, the function
 * hashes each task once.
 */
export function checkpointsOf(tasks: readonly Task[]): (done: number) => Checkpoint {
  let hash = startChecksum();
  let hashed = 0;
  return (done) => {
    if (done < hashed) [hash, hashed] = [startChecksum(), 0];
    for (const leaf of tasks.slice(hashed, done).flatMap(leavesOf)) {
      hash.update(leaf.type === "function" ? String(leaf.run).replace(/\s+/g, "") : textOf(leaf)).update("\0");
    }
    hashed = done;
    return { done, checksum: finishChecksum(hash.copy()) };
  };
}

/**
 * Returns the task at which to resume in order to run task `index`. Session statements just before that task run again.
 */
export function resumePoint(tasks: readonly Task[], index: number): number {
  let point = index;
  for (let task = tasks[point - 1]; task && ["session", "begin"].includes(kindOf(task)); task = tasks[point - 1])
    point--;
  return point;
}

export function doubtText(tasks: readonly Task[]): string {
  const text = tasks.slice(0, 100).map(textOf).join("\n");
  const shown = redact(text.slice(0, 2 * DOUBT_TEXT_LENGTH)).slice(0, DOUBT_TEXT_LENGTH);
  return shown.length < text.length ? `${shown.replace(/\p{Surrogate}$/u, "")}…` : shown;
}

/** Returns the statements that give a new session the state that the first `done` tasks left. */
export function sessionReplay({ tasks }: Script, done: number, dialect: Dialect): Statement[] {
  if (done === 0) return [];
  const earlier = statementsOf(tasks.slice(0, done));
  return dialect.replay?.(earlier, statementsOf(tasks.slice(done))) ?? earlier.filter(({ kind }) => kind === "session");
}

/** Says whether `progress` says no more than the history would without it. A forced change of direction says more. */
export function isUntouched(
  id: string,
  { direction, done, inDoubt, backfill }: Progress,
  { applied, partial }: History,
): boolean {
  const turnedAround = partial.has(id) && applied.has(id) !== (direction === "rollback");
  return done === 0 && !inDoubt && !backfill && !turnedAround;
}

/**
 * Returns the message for a partial migration whose file was edited. Only a person can say which of its statements the
 * database already has.
 */
export function describeEdit({ migration, tasks }: Script, { done }: Progress): string {
  const first = Math.max(0, Math.min(done, tasks.length) - LISTED_AROUND);
  const lines = tasks.slice(first, done + LISTED_AROUND).map((task, index) => {
    const text = redact(textOf(task).slice(0, DOUBT_TEXT_LENGTH)).replace(/\s+/g, " ");
    return `${String(first + index + 1).padStart(6)}  ${text.slice(0, 100)}`;
  });
  return [
    "The statements that have already run were edited afterwards. The file now has these statements:",
    ...lines,
    `Restore the file, or give the number of the first statement that still has to run (${tasks.length + 1} for none):`,
    `    migrate accept ${shellWord(migration.id)} --resume-at NUMBER`,
  ].join("\n");
}

/**
 * Returns the command that finishes a partial migration. A bare `migrate rollback` would undo whichever migration is
 * the newest.
 */
export function commandFor(direction: Direction, id: string): string {
  return direction === "apply" ? "migrate apply" : `migrate rollback -r ${shellWord(id)}`;
}

export function describeProgress({ direction, done, total, backfill }: Progress): string {
  const statements = `${done} of ${total} statements ${direction === "apply" ? "applied" : "of its rollback done"}`;
  if (!backfill) return statements;
  return `${statements}, with ${plural(backfill.position.updated, "row")} of ${backfill.position.table} backfilled`;
}

function describeEditedBackfill(word: string, { done }: Checkpoint): string {
  return [
    "The backfill was edited after it began. Restore the file, or choose what the edited backfill should do:",
    `    migrate accept ${word}  # continue with the remaining rows`,
    `    migrate accept ${word} --resume-at ${done}  # start over, and update the finished rows again`,
  ].join("\n");
}

/** Returns how many tasks of a partial migration to pass over. Throws if the migration cannot safely go on. */
export function resumeFrom(script: Script, progress: Progress | undefined, dialect: Dialect, force: boolean): number {
  if (!progress) return 0;
  const { id } = script.migration;
  const word = shellWord(id);
  const refuse = (advice: string): MigrateError =>
    new MigrateError("PARTIAL_MIGRATION", `${id} is partial: ${describeProgress(progress)}.\n${advice}`, {
      migration: id,
    });

  if (progress.direction !== script.direction) {
    if (force) return 0;
    // A rollback written for the whole could drop a table that the migration failed to create because it was there.
    const record = script.direction === "apply" ? "mark" : "unmark";
    const reach = progress.backfill ? ", also on the rows that the backfill has not reached" : "";
    throw refuse(
      `To finish the ${progress.direction === "apply" ? "migration" : "rollback"} first, run: ${commandFor(progress.direction, id)}\n` +
        `Or run the whole ${script.direction === "apply" ? "migration" : "rollback"}${reach}, ignoring errors: migrate ${script.direction} -r ${word} --force\n` +
        `Or repair the database by hand, and then run: migrate ${record} --migration ${word}`,
    );
  }
  if (progress.inDoubt) throw refuse(describeDoubt(id, progress.inDoubt.text));
  if (checkpointsOf(script.tasks)(progress.done).checksum !== progress.checksum) {
    // It is written to run from its start on a database that has seen it before.
    if (script.directives.repeatable && script.direction === "apply") return 0;
    throw refuse(describeEdit(script, progress));
  }
  const { ifDone } = progress.backfill ?? {};
  if (ifDone && checkpointsOf(script.tasks)(ifDone.done).checksum !== ifDone.checksum) {
    if (script.directives.repeatable && script.direction === "apply") return 0;
    throw refuse(describeEditedBackfill(word, ifDone));
  }
  if (progress.sessionChanged) {
    const problem =
      "In an earlier run, a function of this migration changed the session's settings, and those settings ended with that run.";
    throw refuse(
      `${problem} If the remaining steps need the settings, set them again in those steps. Then run: migrate accept ${word}`,
    );
  }
  // A dialect may refuse to rebuild the session, and it must do so before anything runs.
  sessionReplay(script, progress.done, dialect);
  return progress.done;
}
